/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A generated table, for machines that have no real one. It has the prefix lengths of the Internet
 * in 2024, and imitates what matters as much to a lookup structure: long prefixes crowd into few
 * of the registries' allocations.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/routes/source.h"

#define SEEN_BITS (1u << 27)
#define IPV4_BLOCKS 36000 /* /16s in use */
#define IPV6_BLOCKS 60000 /* /32s in use */

/* How many prefixes have each length. */
static const uint32_t ipv4_census[33] = {
	[8] = 16,     [9] = 13,	     [10] = 38,	   [11] = 100,	 [12] = 300,
	[13] = 580,   [14] = 1200,   [15] = 2100,  [16] = 13500, [17] = 8200,
	[18] = 13800, [19] = 24900,  [20] = 42600, [21] = 50800, [22] = 108600,
	[23] = 96500, [24] = 537700, [25] = 20,	   [26] = 3,	 [27] = 10,
	[28] = 20,    [29] = 20,     [30] = 3,	   [31] = 3,	 [32] = 890,
};
static const uint32_t ipv6_census[129] = {
	[20] = 16,    [21] = 3,	   [22] = 7,	 [23] = 8,    [24] = 30,    [25] = 8,
	[26] = 15,    [27] = 20,   [28] = 190,	 [29] = 4400, [30] = 650,   [31] = 280,
	[32] = 22500, [33] = 2900, [34] = 2600,	 [35] = 1000, [36] = 6000,  [37] = 880,
	[38] = 1600,  [39] = 1400, [40] = 13400, [41] = 900,  [42] = 2300,  [43] = 1000,
	[44] = 14400, [45] = 1600, [46] = 3000,	 [47] = 3200, [48] = 75500, [56] = 25,
	[64] = 180,   [127] = 40,
};
static const uint32_t *const census[OH_FAMILIES] = {ipv4_census, ipv6_census};

/* The first 16 bits of the registries' busiest IPv6 ranges. */
static const uint16_t ipv6_ranges[] = {
	0x2001, 0x2400, 0x2401, 0x2402, 0x2403, 0x2404, 0x2405, 0x2406, 0x2407, 0x2408,
	0x2409, 0x240e, 0x2600, 0x2602, 0x2604, 0x2605, 0x2606, 0x2607, 0x2620, 0x2800,
	0x2803, 0x2804, 0x2806, 0x2a00, 0x2a01, 0x2a02, 0x2a03, 0x2a04, 0x2a05, 0x2a06,
	0x2a07, 0x2a09, 0x2a0a, 0x2a0b, 0x2a0c, 0x2a0d, 0x2a0e, 0x2a0f, 0x2a10, 0x2c0f,
};

/* Below `n`, and the more often small the higher `skew` is. */
static uint32_t draw_skewed(struct oh_rng *rng, uint32_t n, unsigned skew)
{
	double unit = oh_rng_unit(rng), share = 1;

	while (skew--)
		share *= unit;
	return (uint32_t)(share * n);
}

static void place_ipv4(struct oh_rng *rng, struct oh_prefix *prefix)
{
	bool crowds = prefix->length > 20;
	uint64_t block = oh_mix64(1 + draw_skewed(rng, IPV4_BLOCKS, crowds ? 2 : 1));
	unsigned first = 1 + block % 222; /* unicast space, less 127/8 */

	prefix->addr.bytes[0] = first + (first >= 127);
	prefix->addr.bytes[1] = block >> 32;
}

static void place_ipv6(struct oh_rng *rng, struct oh_prefix *prefix)
{
	bool crowds = prefix->length > 32;
	uint64_t block = oh_mix64(1 + (crowds ? draw_skewed(rng, IPV6_BLOCKS / 8, 4)
					      : oh_rng_below(rng, IPV6_BLOCKS)));
	uint16_t range = ipv6_ranges[block % OH_COUNT(ipv6_ranges)];

	prefix->addr.bytes[0] = range >> 8;
	prefix->addr.bytes[1] = range;
	prefix->addr.bytes[2] = block >> 32;
	prefix->addr.bytes[3] = block >> 40;
	if (prefix->length > 40) /* an allocation is used from its start */
		prefix->addr.bytes[4] = oh_rng_below(rng, 1 + (block >> 48) % 5);
}

/* `seen` has a bit for each hash of a prefix. A collision only costs another draw. */
static struct oh_prefix draw_new(struct oh_rng *rng, enum oh_family family, unsigned length,
				 uint8_t *seen)
{
	for (;;) {
		struct oh_prefix prefix = {.addr.family = family, .length = length};
		uint64_t words[2];
		uint32_t bit;

		oh_rng_fill(rng, prefix.addr.bytes, oh_family_bits(family) / 8);
		(family == OH_IPV4 ? place_ipv4 : place_ipv6)(rng, &prefix);
		oh_prefix_mask(&prefix);
		memcpy(words, prefix.addr.bytes, sizeof(words));
		bit = oh_mix64(oh_mix64(oh_mix64(length) ^ words[0]) ^ words[1]) % SEEN_BITS;
		if (!(seen[bit / 8] >> bit % 8 & 1)) {
			seen[bit / 8] |= 1 << bit % 8;
			return prefix;
		}
	}
}

int routes_from_model(struct route_sink *sink)
{
	uint8_t *seen = oh_alloc(SEEN_BITS / 8);
	struct oh_rng rng = {2024};
	int rc = seen ? 0 : -ENOMEM;

	snprintf(sink->workload->origin, sizeof(sink->workload->origin),
		 "a generated table, not a real one (install libloc-database, or give --routes)");
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		for (unsigned length = 0; length <= oh_family_bits(family); length++) {
			for (uint32_t i = 0; rc == 0 && i < census[family][length]; i++) {
				struct oh_prefix prefix = draw_new(&rng, family, length, seen);

				rc = route_sink_add(sink, &prefix, ROUTE_ANY_HOP);
			}
		}
	}
	free(seen);
	return rc;
}
