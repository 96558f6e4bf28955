/* SPDX-License-Identifier: BSD-3-Clause */
/* Which VRF follows which of Linux's tables: vrf_of_table(), but quick enough for each route. */
#pragma once

#include "app/host/mirror.h"

/* NULL if none does. */
struct vrf *table_follower(uint32_t table);
/* For a VRF that came, went or changed. Returns whether that changes any answer. */
bool tables_follow(const struct vrf *vrf);

/* " in VRF red", for a message; nothing for the default one, or NULL. */
struct whereabouts {
	char s[sizeof(" in VRF ") + IF_NAMESIZE];
};

struct whereabouts table_whereabouts(const struct vrf *vrf);
