/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Groups. Each step runs over a list and writes the next, so that no branch depends on one packet
 * and the cache misses of many overlap: buckets, then the slots that passed, then their entries.
 */
#pragma once

#include "lib/classify/vector/keys.h"

#define GROUPS_AT_ONCE 8
#define PROBES_MAX (GROUPS_AT_ONCE * OH_PACKETS_MAX)

/* A probe is one packet in one group. Its number is group * OH_PACKETS_MAX + packet. */
struct probes {
	uint32_t sketches[PROBES_MAX];
	/* Those with slots left to look at. */
	const struct oh_group_bucket *buckets[PROBES_MAX + 1];
	uint32_t open[PROBES_MAX + 1]; /* number << 8 | slots */
	/* What one slot of each of those refers to. */
	uint64_t entries[PROBES_MAX + 1], links[PROBES_MAX + 1]; /* reference << 32 | number */
	quad quads[3][OH_PACKETS_MAX];
} OH_ALIGNED;

STEP void hash_keys(const struct oh_group *group, const struct keys *keys, enum oh_family family,
		    uint32_t words, uint32_t *restrict offsets, uint32_t *restrict sketches)
{
	for (unsigned i = 0; i < keys->count; i += LANES) {
		lanes sum = {0}, next[2], hash;

		UNROLLED
		for (unsigned word = 0; word < OH_WORD_KIND; word++)
			sum += OH_GROUP_STIR(AT(keys->words[word], i) & group->masks[word], word);
		for (unsigned word = OH_WORD_IPV6; family == OH_IPV6 && word < OH_GROUP_WORDS;
		     word++)
			if (group->masks[word])
				sum += OH_GROUP_STIR(
					word_of(keys, words, word, i) & group->masks[word], word);
		UNROLLED
		for (unsigned side = 0; side < 2; side++)
			next[side] = word_of(keys, words, group->beyond[side].word, i)
				     << group->beyond[side].shift;
		hash = OH_GROUP_HASH(sum);
		AT(offsets, i) = (hash >> group->shift) * (uint32_t)sizeof(struct oh_group_bucket);
		AT(sketches, i) = OH_SKETCH(next[0], next[1], AT(keys->words[OH_WORD_HEAD], i),
					    AT(keys->words[OH_WORD_KIND], i), ^) |
				  OH_SKETCH_PRINT(hash);
	}
}

/* Returns the number of open probes, of which there were `open`. */
STEP size_t probe(struct probes *restrict probes, size_t open, const struct oh_group_bucket *bucket,
		  size_t number)
{
	unsigned slots = passed_slots(bucket, probes->sketches[number]);

	probes->buckets[open] = bucket;
	probes->open[open] = number << 8 | slots;
	return open + (slots != 0);
}

TARGET static OH_NOINLINE bool meets_clauses(const struct oh_term *terms, unsigned count,
					     const struct keys *keys, size_t packet)
{
	bool met = false;

	for (const struct oh_term *term = terms; term < terms + count; term++) {
		uint16_t column = keys->words[term->column / 2][packet] >> term->column % 2 * 16;

		met |= (uint16_t)((column & term->mask) - term->first) <= term->span;
		if (term->ends_clause && !met)
			return false;
		met &= !term->ends_clause;
	}
	return true;
}

STEP void test_entries(const struct oh_image *image, const struct probes *probes, size_t count,
		       struct keys *restrict keys, enum oh_family family)
{
	for (size_t n = 0; n < count; n++) {
		const struct oh_entry *entry = oh_ref_at(image, probes->entries[n] >> 32);
		size_t packet = probes->entries[n] % OH_PACKETS_MAX;
		bool holds = true;
		oh_verdict verdict;

		UNROLLED
		for (unsigned box = 0; box < oh_box_count(family); box++)
			holds &= is_in_box(&entry->boxes[box], probes->quads[box][packet]);
		if (OH_UNLIKELY(entry->term_count) && holds)
			holds = meets_clauses(oh_entry_terms(entry, family), entry->term_count,
					      keys, packet);
		verdict = entry->verdict | ((oh_verdict)holds - 1);
		keys->verdicts[packet] = OH_MIN(keys->verdicts[packet], verdict);
	}
}

/* Tests the entries that the open probes passed, and returns the number of links that they did. */
STEP size_t close_probes(const struct oh_image *image, struct probes *restrict probes, size_t open,
			 struct keys *restrict keys, enum oh_family family)
{
	size_t links = 0;

	while (open) {
		size_t entries = 0, still = 0;

		for (size_t n = 0; n < open; n++) {
			const struct oh_group_bucket *bucket = probes->buckets[n];
			uint32_t state = probes->open[n];
			unsigned slot = __builtin_ctz(state);
			uint64_t found = (uint64_t)bucket->refs[slot] << 32 | state >> 8;
			bool is_link = slot == OH_BUCKET_LINK;

			probes->entries[entries] = probes->links[links] = found;
			entries += !is_link;
			links += is_link;
			state &= state - 1;
			probes->buckets[still] = bucket;
			probes->open[still] = state;
			still += (uint8_t)state != 0;
		}
		test_entries(image, probes, entries, keys, family);
		open = still;
	}
	return links;
}

STEP void ask_some_groups(const struct oh_image *image, const struct oh_group *groups,
			  unsigned count, uint32_t words, struct probes *restrict probes,
			  struct keys *restrict keys, enum oh_family family)
{
	size_t open = 0, packets = keys->count;

	for (size_t g = 0; g < count; g++) {
		const char *table = oh_ref_at(image, groups[g].table);
		key_array offsets OH_ALIGNED;

		hash_keys(&groups[g], keys, family, words, offsets,
			  probes->sketches + g * OH_PACKETS_MAX);
		_Pragma("GCC unroll 4") for (size_t i = 0; i < packets; i++) open = probe(
			probes, open, (const void *)(table + offsets[i]), g * OH_PACKETS_MAX + i);
	}
	while (open) {
		size_t links = close_probes(image, probes, open, keys, family);

		open = 0;
		for (size_t n = 0; n < links; n++)
			open = probe(probes, open, oh_ref_at(image, probes->links[n] >> 32),
				     (uint32_t)probes->links[n]);
	}
}

STEP void ask_groups_of(const struct oh_image *image, const struct oh_part *part,
			struct keys *restrict keys, enum oh_family family)
{
	const struct oh_group *groups = oh_ref_at(image, part->groups);
	struct probes probes;

	for (unsigned box = 0; box < oh_box_count(family); box++)
		for (unsigned i = 0; i < keys->count; i += LANES)
			store_quads(probes.quads[box] + i, word_of(keys, part->words, 4 * box, i),
				    word_of(keys, part->words, 4 * box + 1, i),
				    word_of(keys, part->words, 4 * box + 2, i),
				    word_of(keys, part->words, 4 * box + 3, i));
	for (unsigned g = 0; g < part->group_count; g += GROUPS_AT_ONCE)
		ask_some_groups(image, groups + g, OH_MIN(part->group_count - g, GROUPS_AT_ONCE),
				part->words, &probes, keys, family);
}

/* Lowers the keys' verdicts. The part has a group. */
TARGET static OH_NOINLINE void ask_groups(const struct oh_image *image, const struct oh_part *part,
					  struct keys *restrict keys, enum oh_family family)
{
	if (family == OH_IPV4)
		ask_groups_of(image, part, keys, OH_IPV4);
	else
		ask_groups_of(image, part, keys, OH_IPV6);
}
