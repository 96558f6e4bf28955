/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/multipath.h"

#include <math.h>

#include "lib/base/random.h"

static bool same_path(const struct nexthop *a, const struct nexthop *b)
{
	return a->iface == b->iface && oh_addr_equal(&a->via, &b->via);
}

/* A path that is listed twice draws twice. */
static uint64_t identity(const struct hop_group *group, unsigned index)
{
	const struct nexthop *member = &group->members[index];
	uint64_t hash = oh_mix64(load64(member->via.bytes) + member->via.family);

	hash = oh_mix64(oh_mix64(hash ^ load64(member->via.bytes + 8)) ^ member->iface);
	for (unsigned i = 0; i < index; i++)
		if (same_path(&group->members[i], member))
			hash = oh_mix64(hash);
	return hash;
}

void multipath_share(const struct hop_group *group, uint64_t usable, uint8_t buckets[FLOW_BUCKETS])
{
	float best[FLOW_BUCKETS];

	for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket++)
		best[bucket] = INFINITY;
	for (; usable; usable &= usable - 1) {
		unsigned member = __builtin_ctzll(usable);
		struct oh_rng draws = {identity(group, member)};

		/* The least of exponential variables is each one's in proportion to its rate. */
		for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket++) {
			float score =
				-logf(1 - oh_rng_unit(&draws)) / group->members[member].weight;

			if (score < best[bucket]) {
				best[bucket] = score;
				buckets[bucket] = member;
			}
		}
	}
}
