/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The bulk query, for any vector width. Beside what probe.h needs, the includer defines
 *
 *	lanes_zeros(x)                  a bit for each lane that is 0
 *	line_test(line, &low, &high)    line_holds(), as fast as it can be done
 */
#pragma once

#include "lib/filter/digest.h"

#define LANES (sizeof(lanes) / sizeof(uint32_t))

/* A word for each key of a burst. */
union column {
	uint32_t words[OH_BURST];
	lanes vectors[OH_BURST / LANES];
};

struct burst {
	union column low, high;
	unsigned count, vectors;
};

PROBE void digest_keys(const struct oh_filter *filter, const uint8_t *keys, unsigned size,
		       struct burst *burst)
{
	for (unsigned i = 0; i < burst->count; i++) {
		uint64_t digest = digest_key(filter, keys + i * size, size);

		burst->low.words[i] = digest;
		burst->high.words[i] = digest >> 32;
	}
}

/* Spare lanes of the last vector hold the key 0. Addresses get loops of their own size. */
PROBE void read_keys(const struct oh_filter *filter, const uint8_t *keys, unsigned count,
		     struct burst *burst)
{
	unsigned whole = count / LANES;

	burst->count = count;
	burst->vectors = (count + LANES - 1) / LANES;
	if (whole < burst->vectors)
		burst->low.vectors[whole] = burst->high.vectors[whole] = (lanes){0};
	if (filter->key_size == 4 && count == OH_BURST) {
		memcpy(&burst->low, keys, sizeof(burst->low));
		for (unsigned v = 0; v < OH_BURST / LANES; v++)
			burst->high.vectors[v] = (lanes){0};
	} else if (filter->key_size == 4) {
		digest_keys(filter, keys, 4, burst);
	} else if (filter->key_size == 16) {
		digest_keys(filter, keys, 16, burst);
	} else {
		digest_keys(filter, keys, filter->key_size, burst);
	}
}

PROBE struct hash hash_vector(const struct oh_filter *filter, const struct burst *burst, unsigned v)
{
	return hash_of(filter, burst->low.vectors[v], burst->high.vectors[v]);
}

/* Hashing is across keys, and each test is across the words of one line, so nothing is gathered. */
PROBE uint64_t query_blocked(const struct oh_filter *filter, const struct burst *burst)
{
	const uint64_t(*lines)[LINE_WORDS] = (const void *)filter->bits;
	union column line, low, high;
	uint64_t hits = 0;

	for (unsigned v = 0; v < burst->vectors; v++) {
		struct line_bits bits = blocked_bits(filter, hash_vector(filter, burst, v));

		line.vectors[v] = bits.line;
		low.vectors[v] = bits.shifts[0];
		high.vectors[v] = bits.shifts[1];
#pragma GCC unroll 16
		for (unsigned i = 0; i < LANES; i++)
			__builtin_prefetch(lines[line.words[v * LANES + i]], 0,
					   2); /* L2 takes more at once */
	}
#pragma GCC unroll 4
	for (unsigned i = burst->count; i-- > 0;)
		hits += hits + line_test(lines[line.words[i]], &low.words[i], &high.words[i]);
	return hits;
}

PROBE uint64_t query_burst(const struct oh_filter *filter, const void *keys, unsigned count)
{
	struct burst burst;
	uint64_t hits = 0;

	read_keys(filter, keys, count, &burst);
	if (filter->kind == OH_FILTER_BLOCKED)
		return query_blocked(filter, &burst);
	for (unsigned v = 0; v < burst.vectors; v++) {
		struct hash hash = hash_vector(filter, &burst, v);
		lanes misses;

		if (filter->kind == OH_FILTER_BLOOM)
			misses = bloom_misses(filter, filter->bits, hash);
		else if (filter->kind == OH_FILTER_CUCKOO)
			misses = cuckoo_misses(filter, filter->bits, hash);
		else
			misses = xor_misses(filter, filter->bits, hash);
		hits |= (uint64_t)lanes_zeros(misses) << v * LANES;
	}
	return count == OH_BURST ? hits : hits & ((UINT64_C(1) << count) - 1);
}
