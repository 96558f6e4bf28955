/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/multipath.h"

#include <math.h>

#include "lib/base/random.h"

/* The members that take part in a draw. */
struct field {
	unsigned count;
	struct runner {
		uint64_t seed;
		float weight;
		unsigned member;
	} runners[MULTIPATH_MEMBERS_MAX];
};

uint32_t multipath_identity(const char *iface, const struct oh_addr *gateway)
{
	uint64_t hash = oh_mix64(load64(gateway->bytes) + gateway->family);

	hash = oh_mix64(hash ^ load64(gateway->bytes + 8));
	while (*iface)
		hash = oh_mix64(hash ^ (uint8_t)*iface++);
	return oh_mix64(hash);
}

uint64_t multipath_usable(const uint32_t *members, unsigned count,
			  const struct dp_adjacency *adjacencies)
{
	uint64_t by_health[HEALTH_GOOD + 1] = {0};
	enum health best = HEALTH_GOOD;

	for (unsigned i = 0; i < count; i++)
		by_health[adjacencies[members[i]].health] |= UINT64_C(1) << i;
	while (best > HEALTH_DEAD && !by_health[best])
		best--;
	return by_health[best];
}

static void line_up(struct field *field, const struct dp_multipath *paths, uint64_t usable,
		    const struct dp_adjacency *adjacencies)
{
	for (field->count = 0; usable; usable &= usable - 1) {
		unsigned member = __builtin_ctzll(usable);
		uint64_t seed = oh_mix64(adjacencies[paths->adjacencies[member]].identity);

		/* A path that is listed twice draws twice. */
		for (unsigned earlier = 0; earlier < member; earlier++)
			if (paths->adjacencies[earlier] == paths->adjacencies[member])
				seed = oh_mix64(seed);
		field->runners[field->count++] =
			(struct runner){seed, paths->weights[member], member};
	}
}

/* The least of exponential variables is each one's in proportion to its rate. */
static unsigned draw(const struct field *field, unsigned bucket)
{
	float best = INFINITY;
	unsigned winner = 0;

	for (unsigned i = 0; i < field->count; i++) {
		const struct runner *runner = &field->runners[i];
		struct oh_rng rng = {runner->seed + bucket};
		float score = field->count > 1 ? -logf(1 - oh_rng_unit(&rng)) / runner->weight : 0;

		winner = score < best ? runner->member : winner;
		best = score < best ? score : best;
	}
	return winner;
}

void multipath_share(struct dp_multipath *paths, uint64_t usable,
		     const struct dp_adjacency *adjacencies)
{
	struct field field;
	unsigned bits = 1;

	while (paths->count > 1U << bits)
		bits *= 2;
	paths->bits = bits;
	paths->mask = (1 << bits) - 1;
	line_up(&field, paths, usable, adjacencies);
	memset(paths->buckets, 0, sizeof(paths->buckets));
	for (unsigned bucket = 0; bucket < FLOW_BUCKETS; bucket++)
		paths->buckets[bucket * bits / 8] |= draw(&field, bucket) << bucket * bits % 8;
}

uint32_t multipath_choose(const struct dp_multipath *paths, unsigned bucket,
			  const struct dp_adjacency *adjacencies)
{
	uint64_t usable = multipath_usable(paths->adjacencies, paths->count, adjacencies);
	uint32_t chosen = multipath_adjacency(paths, bucket);
	struct field field;

	for (unsigned i = 0; i < paths->count; i++)
		if (usable >> i & 1 && paths->adjacencies[i] == chosen)
			return chosen;
	line_up(&field, paths, usable, adjacencies);
	return paths->adjacencies[draw(&field, bucket)];
}
