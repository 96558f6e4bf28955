/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What lookups read. docs/lpm.md has the whole picture.
 *
 * Prefixes collapse into nodes. The node of *depth* d is keyed by the first d bytes of an address,
 * holds the prefixes of lengths 8d + 1 to 8d + 8, and answers by byte d, the *slot*. Depths 0 and 1
 * are expanded into the root array. The others form two *tiers*: the near one has the lengths that
 * the Internet uses (to /24 and /48), and the far one is searched only where a near node says so.
 * Each tier has an index, from key to node, and an arena, which holds the nodes.
 */
#pragma once

#include <string.h>

#include "lib/base/addr.h"
#include "lib/base/random.h"
#include "lib/table/emoma/layout.h"
#include "lpm/lookup.h"

#define OH_SLOTS 256
#define OH_ROOT_ENTRIES 65536
#define OH_NEAR_DEPTH 2 /* the first that is hashed */

/* A slot holds a next-hop number or one of these. */
enum {
	/* Nothing else in this tier matches: ask the root, or the near node that led here. */
	OH_ASK_FLOOR = OH_HOP_MAX + 1,
	/* A shorter node of this tier may match: go on searching. */
	OH_ASK_SHORTER,
	/* OH_ASK_FAR + n: search the far tier, whose floor is the entry n places after this one. */
	OH_ASK_FAR,
};

_Static_assert(OH_ASK_FAR + OH_SLOTS <= UINT16_MAX, "every code fits in an oh_hop");

/*
 * The near arena starts with the root. Then come the answers of depth 0 alone, by first byte: all
 * longer IPv4 prefixes are pushed, so there these can stand in for the root after OH_ASK_FLOOR.
 * Then one run that says OH_ASK_SHORTER.
 */
#define OH_TOP_RUNS OH_ROOT_ENTRIES
#define OH_RUN_ASK_SHORTER (OH_TOP_RUNS + OH_SLOTS)

enum oh_tier {
	OH_NEAR,
	OH_FAR,
	OH_TIERS,
};

enum oh_index_kind {
	OH_INDEX_NONE,	  /* the tier is empty */
	OH_INDEX_NARROW,  /* EMOMA, near IPv4: a 16-bit key over a 16-bit value */
	OH_INDEX_DIRECT,  /* near IPv4: an array of 65,536 values */
	OH_INDEX_COMPACT, /* EMOMA, near IPv6: a 41-bit key over a 23-bit value */
	OH_INDEX_WIDE,	  /* EMOMA, far: a whole key, then a 32-bit value */
	OH_INDEX_GENERIC, /* any engine of lib/table, with whole keys */
};

struct oh_tier_view {
	uint16_t kind;
	oh_segment_id index;
	oh_segment_id arena;
};

/* The segment that oh_lpm_id() names holds one for each family. */
struct oh_fib_view {
	struct oh_tier_view tiers[OH_TIERS];
	oh_segment_id bitmaps; /* of near IPv4 nodes */
};

/* A family's fixed binary search on depths, shaped by where prefixes are. 0 ends a branch. */
struct oh_search_tree {
	uint8_t first[OH_TIERS];
	uint8_t deepest[OH_TIERS];
	uint8_t longer[16], shorter[16];
};

static const struct oh_search_tree oh_search_trees[OH_FAMILIES] = {
	[OH_IPV4] = {.first = {2, 3}, .deepest = {2, 3}},
	[OH_IPV6] =
		{.first = {4, 7},
		 .deepest = {5, 15},
		 .longer = {[4] = 5, [7] = 15, [9] = 10, [11] = 13, [13] = 14},
		 .shorter = {[3] = 2, [4] = 3, [7] = 6, [9] = 8, [11] = 9, [13] = 12, [15] = 11}},
};

/*
 * Nodes. Each is an array of runs, one oh_hop for each stretch of slots with one answer, and a map
 * from slots to runs in one of two forms.
 *
 * - A bitmap: eight words, each for 32 slots. The low half marks the slots that start a run; the
 *   high half is the place in the arena, counted in oh_hops, of the last run before them.
 * - A list, for at most nine runs: one word with the last slot of each, padded with 255.
 *
 * The map comes just before the runs, and the index's value is 2 * block + (1 for a bitmap).
 * Near IPv4 is the exception: to fit 16 bits, its value numbers a bitmap in a segment of bitmaps.
 */
#define OH_BLOCK 16 /* bytes; nodes are allocated in these */
#define OH_BITMAP_WORDS 8
#define OH_BITMAP_BYTES (OH_BITMAP_WORDS * sizeof(uint64_t))
#define OH_LIST_RUNS 9

/* `a` if `condition`, else `b`. Compilers make a branch of ?: that traffic would mispredict. */
OH_INLINE uint64_t oh_pick(bool condition, uint64_t a, uint64_t b)
{
	return b ^ ((a ^ b) & -(uint64_t)condition);
}

OH_INLINE uint32_t oh_word_run(uint64_t word, unsigned slot)
{
	return (word >> 32) + __builtin_popcount((uint32_t)word << (~slot % 32));
}

OH_INLINE uint32_t oh_bitmap_run(const uint64_t *bitmap, unsigned slot)
{
	return oh_word_run(bitmap[slot / 32], slot);
}

/* Counts the bytes below `slot`, four at a time, by the carry out of slot + 255 - byte. */
OH_INLINE unsigned oh_list_rank(uint64_t list, unsigned slot)
{
	const uint64_t ones = UINT64_C(0x0001000100010001);
	uint64_t even = (slot + 255) * ones - (list & 0xff * ones);
	uint64_t odd = (slot + 255) * ones - (list >> 8 & 0xff * ones);

	return __builtin_popcountll((even & 0x100 * ones) | (odd & 0x100 * ones) << 1);
}

/* The place in `arena` of the run that holds `slot`, in the node that `value` names. */
OH_INLINE uint32_t oh_node_run(const void *arena, uint32_t value, unsigned slot)
{
	bool is_bitmap = value & 1;
	uint32_t map = value - is_bitmap; /* in words, of which a block has two */
	uint64_t word = ((const uint64_t *)arena)[map + is_bitmap * (slot / 32)];

	return oh_pick(is_bitmap, oh_word_run(word, slot),
		       4 * (map + 1) + oh_list_rank(word, slot));
}

/* Keys. A whole key is the node's bytes, then zeros, and the depth in its last byte. */
struct oh_whole_key {
	uint8_t bytes[16];
};

OH_INLINE unsigned oh_whole_key_size(enum oh_family family, enum oh_tier tier)
{
	return oh_search_trees[family].deepest[tier] + 1;
}

OH_INLINE struct oh_whole_key oh_whole_key(const uint8_t *addr, unsigned depth, unsigned size)
{
	struct oh_whole_key key;

	for (unsigned i = 0; i < sizeof(key.bytes); i++)
		key.bytes[i] = addr[i] & -(i < depth);
	key.bytes[size - 1] = depth;
	return key;
}

#define OH_COMPACT_VALUE_BITS 23

/* Four bytes of prefix over a 9-bit tag: 1 and the fifth byte, or else 0 and the depth. */
OH_INLINE uint64_t oh_compact_key(const uint8_t *addr, unsigned depth)
{
	uint32_t prefix, tag = depth == 5 ? 0x100 | addr[4] : depth;

	memcpy(&prefix, addr, sizeof(prefix));
	prefix = le32toh(prefix) & (depth < 4 ? (UINT32_C(1) << 8 * depth) - 1 : UINT32_MAX);
	return (uint64_t)prefix << 32 | tag << OH_COMPACT_VALUE_BITS;
}

/*
 * Hashes. They use only what vectors do cheaply in 32-bit lanes: multiplications by a table's four
 * random odd factors, and a byte shuffle that turns nibbles into the bits of a summary word. Bytes
 * 0 and 1 of a word hold EMOMA's choice bits; each of the other six holds one membership bit.
 */
#define OH_FACTORS 4
#define OH_CHOICE_MASK 0xffff

static const uint8_t oh_nibble_bits[16] = {1, 2,  4,  8,   16, 32, 64, 128,
					   3, 12, 48, 192, 17, 34, 68, 136};

OH_INLINE uint32_t oh_factor(const struct oh_emoma_header *table, unsigned i)
{
	return table->user[i];
}

OH_INLINE uint64_t oh_choice_bits(uint32_t x)
{
	return oh_nibble_bits[x & 15] | oh_nibble_bits[x >> 8 & 15] << 8;
}

OH_INLINE uint64_t oh_member_bits(uint32_t x)
{
	return UINT64_C(1) << (16 + (x >> 16 & 7)) | UINT64_C(1) << (24 + (x >> 24 & 7)) |
	       UINT64_C(1) << (32 + (x >> 4 & 7)) | UINT64_C(1) << (40 + (x >> 12 & 7)) |
	       UINT64_C(1) << (48 + (x >> 20 & 7)) | UINT64_C(1) << (56 + (x >> 28 & 7));
}

/* For a narrow table, which has fewer than 65,536 buckets and, with one depth, no members. */
OH_INLINE struct oh_emoma_hash oh_narrow_hash(const struct oh_emoma_header *table, uint32_t key)
{
	uint32_t x = key * oh_factor(table, 0), y;

	x ^= x >> 16;
	y = x * oh_factor(table, 1);
	return (struct oh_emoma_hash){(y >> 16) * table->buckets >> 16,
				      (y & 0xffff) * table->buckets >> 16, oh_choice_bits(x), 0};
}

OH_INLINE struct oh_emoma_hash oh_pair_hash(const struct oh_emoma_header *table, uint32_t a,
					    uint32_t b)
{
	uint32_t x = a * oh_factor(table, 0) + b * oh_factor(table, 1);

	x ^= x >> 16;
	return (struct oh_emoma_hash){oh_reduce32(x * oh_factor(table, 2), table->buckets),
				      oh_reduce32(x * oh_factor(table, 3), table->buckets),
				      oh_choice_bits(x), oh_member_bits(x)};
}

OH_INLINE struct oh_emoma_hash oh_compact_hash(const struct oh_emoma_header *table, uint64_t key)
{
	return oh_pair_hash(table, key >> 32, (uint32_t)key >> OH_COMPACT_VALUE_BITS);
}

OH_INLINE struct oh_emoma_hash oh_wide_hash(const struct oh_emoma_header *table, const void *key,
					    unsigned size)
{
	uint64_t words[2] = {0}, h;

	memcpy(words, key, size);
	h = oh_mix64(oh_mix64(words[0] + oh_factor(table, 0)) ^ words[1]);
	return oh_pair_hash(table, h, h >> 32);
}
