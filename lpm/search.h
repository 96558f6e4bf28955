/* SPDX-License-Identifier: BSD-3-Clause */
/* The whole search for one address. The bulk kernels leave to it whatever is rare. */
#pragma once

#include "lpm/layout.h"

/* The family must have a near tier. */
oh_hop oh_search4(const struct oh_image *image, const struct oh_fib_view *view, uint32_t addr);
oh_hop oh_search6(const struct oh_image *image, const struct oh_fib_view *view,
		  const uint8_t addr[16]);
