/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/feature.h"

int kernel_verify(struct request *request, const struct vrf *vrf, uint64_t scratch[VERIFY_SCRATCH]);
