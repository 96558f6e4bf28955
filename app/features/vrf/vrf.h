/* SPDX-License-Identifier: BSD-3-Clause */
/* How other features' commands name a VRF. */
#pragma once

#include "app/control/request.h"
#include "app/router/vrf.h"

extern const struct kind vrf_kind;

/* The VRF that the user may mean by a name: in a file, one that an earlier line adds. Or NULL. */
struct vrf *request_find_vrf(const struct request *request, const char *name);
/* The same, with an error where there is none. */
int request_vrf_named(struct request *request, const char *name, struct vrf **vrf);
/* The one after the word `vrf`; without that, the default one. */
int request_vrf(struct request *request, struct vrf **vrf);
