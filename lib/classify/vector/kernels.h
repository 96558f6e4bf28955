/* SPDX-License-Identifier: BSD-3-Clause */
/* oh_classify() for each instruction set. `asked` is not empty. */
#pragma once

#include "lib/base/cpu.h"
#include "lib/classify/layout.h"

typedef oh_packet_set oh_classify_kernel(const struct oh_image *image,
					 const struct oh_classifier_root *root,
					 const struct oh_packets *packets, oh_packet_set asked,
					 uint32_t *values);

oh_classify_kernel oh_classify_portable, oh_classify_avx2, oh_classify_avx512;
