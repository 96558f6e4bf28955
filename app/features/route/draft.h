/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/change.h"
#include "app/features/vrf/vrf.h"

/* The RIB that a command changes: for a line of a file, a draft; or else the VRF's own. */
int rib_of(struct request *request, struct vrf *vrf, struct oh_lpm **rib);
