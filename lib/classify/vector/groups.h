/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Groups. Each step runs over a list and writes the next, so that no branch depends on one packet
 * and the cache misses of many overlap: buckets, then the slots that passed, then their entries.
 */
#pragma once

#include "lib/classify/vector/entries.h"

#define GROUPS_AT_ONCE 8
#define PROBES_MAX (GROUPS_AT_ONCE * OH_PACKETS_MAX)
#define STRIDE 4 /* probes; it divides LANES, so that all have keys */
#define LINK_BIT (1U << OH_BUCKET_LINK)

/* A probe is one packet in one group. Its number is group * OH_PACKETS_MAX + packet. */
struct probes {
	uint32_t sketches[PROBES_MAX];
	const struct oh_group_bucket *buckets[PROBES_MAX];
	/* Lists of number << 8 | slots: probes with entries to test, and with a link to follow. */
	uint32_t open[PROBES_MAX + LANES], linked[PROBES_MAX + LANES];
	const struct oh_entry *entries[PROBES_MAX];
	key_array transports; /* OH_SKETCH_TRANSPORT */
	quad quads[OH_BOXES_MAX * OH_PACKETS_MAX];
} OH_ALIGNED;

/* Finds each key's bucket and sketch. */
STEP void hash_keys(const struct oh_image *image, const struct oh_group *shared,
		    const struct keys *keys, enum oh_family family, uint32_t words,
		    struct probes *restrict probes, size_t first)
{
	const struct oh_group group = *shared; /* so that no store seems to change it */
	uintptr_t table = (uintptr_t)oh_ref_at(image, group.table);
	const uint32_t *beyond[2];

	/* Every sketch ignores a word that no entry tests, so any other will do for it. */
	for (unsigned side = 0; side < 2; side++) {
		unsigned word = group.beyond[side].word;

		beyond[side] = keys->words[words >> word & 1 ? word : 0];
	}
	for (size_t i = 0, count = keys->count; i < count; i += LANES) {
		lanes sum = {0}, hash, offsets;

		UNROLLED
		for (unsigned word = 0; word < OH_GROUP_WORDS; word++)
			if (word < OH_WORD_KIND || (family == OH_IPV6 && group.masks[word]))
				sum += OH_GROUP_STIR(
					word_of(keys, words, word, i) & group.masks[word], word);
		hash = OH_GROUP_HASH(sum, group.salt);
		offsets = (hash >> group.shift) * (uint32_t)sizeof(struct oh_group_bucket);
		AT(probes->buckets, first + i) =
			(lanes)((pairs)zip(offsets, (lanes){0}, 0) + table);
		AT(probes->buckets, first + i + LANES / 2) =
			(lanes)((pairs)zip(offsets, (lanes){0}, 1) + table);
		AT(probes->sketches, first + i) =
			OH_SKETCH_ADDRESSES(AT(beyond[0], i) << group.beyond[0].shift,
					    AT(beyond[1], i) << group.beyond[1].shift) |
			AT(probes->transports, i) | OH_SKETCH_HASH(hash);
	}
}

/* Adds to a list those items that have some of these bits, among the first `left`. */
STEP size_t append(uint32_t *list, size_t count, lanes items, uint32_t bits, size_t left)
{
	unsigned wanted = ~zeros_of(items & bits) & ((1U << OH_MIN(left, LANES)) - 1);

	AT(list, count) = compress(items, wanted);
	return count + __builtin_popcount(wanted);
}

/* Tests the entry in the first slot of each open probe. */
STEP void test_entries(const struct oh_image *image, struct probes *restrict probes, size_t open,
		       struct keys *restrict keys, enum oh_family family)
{
	for (size_t n = 0; n < open; n++) {
		const struct oh_group_bucket *bucket = probes->buckets[probes->open[n] >> 8];

		probes->entries[n] = oh_ref_at(image, bucket->refs[__builtin_ctz(probes->open[n])]);
		__builtin_prefetch(probes->entries[n]);
	}
	for (size_t n = 0; n < open; n++) {
		const struct oh_entry *entry = probes->entries[n];
		size_t packet = (probes->open[n] >> 8) % OH_PACKETS_MAX;
		bool holds =
			entry_holds(entry, probes->quads + packet,
				    (const uint32_t *)keys->words + packet, OH_PACKETS_MAX, family);
		oh_verdict verdict = entry->verdict | ((oh_verdict)holds - 1);

		keys->verdicts[packet] = OH_MIN(keys->verdicts[packet], verdict);
	}
}

/* Probes each key's bucket, and adds those that pass a slot to the `open` that there are. */
STEP size_t probe_group(const struct oh_image *image, const struct oh_group *group, size_t first,
			uint32_t words, struct probes *restrict probes, size_t open,
			const struct keys *keys, enum oh_family family)
{
	uint8_t slots[OH_PACKETS_MAX] OH_ALIGNED;
	size_t count = keys->count;
	lanes numbers;

	hash_keys(image, group, keys, family, words, probes, first);
	for (size_t i = 0; i < count; i += STRIDE) {
		UNROLLED
		for (size_t j = 0; j < STRIDE; j++) {
			slots[i + j] = passed_slots(probes->buckets[first + i + j],
						    probes->sketches[first + i + j]);
			/* Or gcc gathers them in a register, slowly. */
			__asm__("" : "+m"(slots[i + j]));
		}
	}
	UNROLLED
	for (unsigned lane = 0; lane < LANES; lane++)
		numbers[lane] = lane << 8;
	numbers += (uint32_t)first << 8;
	for (size_t i = 0; i < count; i += LANES, numbers += LANES << 8)
		open = append(probes->open, open, numbers | load_bytes(slots + i), UINT8_MAX,
			      count - i);
	return open;
}

/* Moves the linked probes on to their next buckets, and makes them the open ones. */
STEP void follow_links(const struct oh_image *image, struct probes *restrict probes, size_t linked)
{
	for (size_t n = 0; n < linked; n++) {
		uint32_t number = probes->linked[n] >> 8;
		const struct oh_group_bucket *next =
			oh_ref_at(image, probes->buckets[number]->refs[OH_BUCKET_LINK]);

		probes->buckets[number] = next;
		probes->open[n] = number << 8 | passed_slots(next, probes->sketches[number]);
	}
}

/* Tests every entry that the open probes passed, and returns how many passed a link too. */
STEP size_t close_probes(const struct oh_image *image, struct probes *restrict probes, size_t open,
			 struct keys *restrict keys, enum oh_family family)
{
	size_t linked = 0, kept = 0;

	for (size_t n = 0; n < open; n += LANES) {
		lanes items = AT(probes->open, n);

		linked = append(probes->linked, linked, items, LINK_BIT, open - n);
		kept = append(probes->open, kept, items, LINK_BIT - 1, open - n);
	}
	while (kept) {
		open = kept;
		kept = 0;
		test_entries(image, probes, open, keys, family);
		for (size_t n = 0; n < open; n += LANES) {
			lanes items = AT(probes->open, n);

			kept = append(probes->open, kept, items & (items - 1), LINK_BIT - 1,
				      open - n);
		}
	}
	return linked;
}

STEP void ask_some_groups(const struct oh_image *image, const struct oh_group *groups,
			  unsigned count, uint32_t words, struct probes *restrict probes,
			  struct keys *restrict keys, enum oh_family family)
{
	size_t open = 0;

	for (size_t g = 0; g < count; g++)
		open = probe_group(image, &groups[g], g * OH_PACKETS_MAX, words, probes, open, keys,
				   family);
	while (open) {
		open = close_probes(image, probes, open, keys, family);
		follow_links(image, probes, open);
	}
}

STEP void ask_groups_of(const struct oh_image *image, const struct oh_part *part,
			struct keys *restrict keys, enum oh_family family)
{
	const struct oh_group *groups = oh_ref_at(image, part->groups);
	struct probes probes;

	for (unsigned box = 0; box < oh_box_count(family); box++)
		for (unsigned i = 0; i < keys->count; i += LANES)
			store_quads(probes.quads + box * OH_PACKETS_MAX + i,
				    word_of(keys, part->words, 4 * box, i),
				    word_of(keys, part->words, 4 * box + 1, i),
				    word_of(keys, part->words, 4 * box + 2, i),
				    word_of(keys, part->words, 4 * box + 3, i));
	for (unsigned i = 0; i < keys->count; i += LANES)
		AT(probes.transports, i) = OH_SKETCH_TRANSPORT(AT(keys->words[OH_WORD_HEAD], i),
							       AT(keys->words[OH_WORD_KIND], i), ^);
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
