/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Where each kind of filter keeps a key, and how it is tested, written once for all who must agree
 * on it: the builders, the vector kernels and the XDP program. All arithmetic is on 32-bit lanes,
 * without comparisons, so that it means the same on a number and on a vector. The includer defines
 *
 *	PROBE                the functions' attributes
 *	lanes                uint32_t, or a vector of them
 *	probe_source         where the filter's bits are
 *	lanes_load(s, at)    four bytes from each byte offset
 *	lanes_reduce(x, n)   the high half of each x * n
 *	lanes_all(x)         whether every lane is non-zero
 *
 * Each *_misses() function gives 0 in the lanes whose key may be in the filter.
 */
#pragma once

#include "lib/base/random.h"
#include "lib/filter/layout.h"

/* A load starts at a byte, so up to 7 of its 32 bits come before the field. */
#define ONE_LOAD_BITS 25
#define LINE_WORDS 8

struct hash {
	lanes a, b;
};

/* Keys of other sizes than 4 are first folded to 64 bits, eight bytes at a time, from the seed. */
PROBE uint64_t digest_word(uint64_t digest, uint64_t word)
{
	return oh_mix64(digest ^ word);
}

/* A bijection with good avalanche; the constants are from Chris Wellons's hash prospector. */
PROBE lanes mix(lanes x)
{
	x = (x ^ x >> 16) * 0x7feb352dU;
	x = (x ^ x >> 15) * 0x846ca68bU;
	return x ^ x >> 16;
}

/* From a 4-byte key and 0, or from the halves of a digest. Distinct inputs stay distinct. */
PROBE struct hash hash_of(const struct oh_filter *filter, lanes low, lanes high)
{
	lanes a = mix(low ^ (uint32_t)filter->seed);

	return (struct hash){a, mix((a + (uint32_t)(filter->seed >> 32)) ^ high)};
}

/* Further hashes, for n from 1. The thesis rotates the key instead, which soon repeats itself. */
PROBE lanes draw(struct hash hash, uint32_t n)
{
	return mix(hash.a + hash.b * n);
}

PROBE uint32_t low_bits(uint32_t width)
{
	return UINT32_MAX >> (32 - width);
}

/* `bit` is a multiple of `width`, so a field of 32 bits is aligned. */
PROBE lanes field(probe_source source, lanes bit, uint32_t width)
{
	lanes value = lanes_load(source, bit >> 3) >> (bit & 7);

	if (width > ONE_LOAD_BITS && width < 32)
		value |= lanes_load(source, (bit >> 3) + 1) << (8 - (bit & 7));
	return value & low_bits(width);
}

/* Blocked Bloom: one line, and in each of its eight words the bit that one byte of a hash names. */

struct line_bits {
	lanes line;
	lanes shifts[2]; /* eight bytes: how far to shift each word left to make its bit the top */
};

PROBE struct line_bits blocked_bits(const struct oh_filter *filter, struct hash hash)
{
	return (struct line_bits){
		lanes_reduce(hash.a, filter->places),
		{hash.b & 0x3f3f3f3fU, draw(hash, 1) & 0x3f3f3f3fU},
	};
}

PROBE bool line_holds(const uint64_t *line, uint32_t low_shifts, uint32_t high_shifts)
{
	uint64_t all = UINT64_MAX;

#pragma GCC unroll 4
	for (unsigned i = 0; i < LINE_WORDS / 2; i++) {
		all &= line[i] << (low_shifts >> 8 * i & 63);
		all &= line[LINE_WORDS / 2 + i] << (high_shifts >> 8 * i & 63);
	}
	return all >> 63;
}

/* Split Bloom: one bit in each table. */

PROBE lanes bloom_bit(const struct oh_filter *filter, struct hash hash, uint32_t table)
{
	return table * filter->places + lanes_reduce(draw(hash, table + 1), filter->places);
}

PROBE lanes bloom_misses(const struct oh_filter *filter, probe_source source, struct hash hash)
{
	lanes misses = {0};

	for (uint32_t table = 0; table < OH_FILTER_HASHES_MAX; table++) {
		if (table >= filter->hashes || lanes_all(misses))
			break;
		misses |= field(source, bloom_bit(filter, hash, table), 1) ^ 1;
	}
	return misses;
}

/* Cuckoo: the fingerprint is in one bucket of the first table, or in one of the second. */

/* Never 0, which marks an empty cell. */
PROBE lanes cuckoo_fingerprint(const struct oh_filter *filter, struct hash hash)
{
	return lanes_reduce(hash.b, low_bits(filter->fingerprint_bits)) + 1;
}

/*
 * The bucket in the other table: hash(fingerprint) - bucket, modulo the table's size. That is its
 * own inverse, like the usual xor, and does not need a size that is a power of two.
 */
PROBE lanes cuckoo_partner(const struct oh_filter *filter, lanes bucket, lanes fingerprint)
{
	lanes other = lanes_reduce(mix(fingerprint), filter->places) - bucket;

	return other + (filter->places & -(other >> 31));
}

PROBE lanes cuckoo_misses(const struct oh_filter *filter, probe_source source, struct hash hash)
{
	uint32_t bucket_bits = filter->bucket_size * filter->fingerprint_bits;
	uint32_t tops = filter->ones << (filter->fingerprint_bits - 1);
	lanes fingerprint = cuckoo_fingerprint(filter, hash);
	lanes first = lanes_reduce(hash.a, filter->places);
	lanes second = filter->places + cuckoo_partner(filter, first, fingerprint);
	lanes wanted = fingerprint * filter->ones, found = {0};

	for (uint32_t load = 0; load < OH_FILTER_BUCKET_MAX; load++) {
		uint32_t at = load * filter->load_bits;
		lanes x, y;

		if (at >= bucket_bits)
			break;
		x = field(source, first * bucket_bits + at, filter->load_bits) ^ wanted;
		y = field(source, second * bucket_bits + at, filter->load_bits) ^ wanted;
		/* Taking 1 from each fingerprint borrows into its top bit only if one is 0. */
		found |= (((x - filter->ones) & ~x) | ((y - filter->ones) & ~y)) & tops;
	}
	return ~(found | -found) >> 31;
}

/* Xor and binary fuse: three cells, whose xor is the fingerprint. */

struct triple {
	lanes cells[3];
};

PROBE struct triple xor_cells(const struct oh_filter *filter, struct hash hash)
{
	uint32_t places = filter->places, segment = filter->segment;
	lanes first = lanes_reduce(hash.a, places);

	if (filter->kind == OH_FILTER_FUSE)
		return (struct triple){{
			first,
			(first + segment) ^ (hash.b & (segment - 1)),
			(first + 2 * segment) ^ (draw(hash, 1) & (segment - 1)),
		}};
	return (struct triple){{
		first,
		places + lanes_reduce(hash.b, places),
		2 * places + lanes_reduce(draw(hash, 1), places),
	}};
}

PROBE lanes xor_misses(const struct oh_filter *filter, probe_source source, struct hash hash)
{
	struct triple triple = xor_cells(filter, hash);
	uint32_t width = filter->fingerprint_bits;

	return (draw(hash, 2) & low_bits(width)) ^ field(source, triple.cells[0] * width, width) ^
	       field(source, triple.cells[1] * width, width) ^
	       field(source, triple.cells[2] * width, width);
}
