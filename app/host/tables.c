/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/tables.h"

#include <stdio.h>
#include <stdlib.h>

struct follower {
	uint32_t table;
	vrf_id vrf;
};

/* Sorted when they are next asked for, since a reload changes thousands at once. */
static struct follower followers[VRF_IDS];
static size_t count; /* 0: they are out of date */

static int compare(const void *a, const void *b)
{
	const struct follower *left = a, *right = b;

	return (left->table > right->table) - (left->table < right->table);
}

struct vrf *table_follower(uint32_t table)
{
	const struct follower *found;

	if (!count) {
		VRF_FOREACH(vrf, mirror.router)
			if (vrf->table)
				followers[count++] = (struct follower){vrf->table, vrf->id};
		qsort(followers, count, sizeof(*followers), compare);
	}
	found = bsearch(&(struct follower){table}, followers, count, sizeof(*followers), compare);
	return found ? vrf_get(mirror.router, found->vrf) : NULL;
}

bool tables_follow(const struct vrf *vrf)
{
	static uint32_t followed[VRF_IDS];
	uint32_t table = vrf_is_in_service(vrf) ? vrf->table : 0;

	if (table == followed[vrf->id])
		return false;
	followed[vrf->id] = table;
	count = 0;
	return true;
}

struct whereabouts table_whereabouts(const struct vrf *vrf)
{
	struct whereabouts text = {""};

	if (vrf && vrf->id != VRF_DEFAULT)
		snprintf(text.s, sizeof(text.s), " in VRF %s", vrf->name);
	return text;
}
