/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's lookup with tags. All keys go through a stage before any starts the next, so that their
 * cache misses overlap. Summary words are read by plain loads, which overlap as well as a gather's
 * and are cheaper on AMD's cores.
 */
#pragma once

#include "lib/table/emoma/tagged.h"
#include "lib/table/vector/lanes.h"

struct emoma_stages {
	oh_column buckets, tags, cells;
	uint64_t words[OH_FIELDS_KEYS_MAX];
	struct subset open; /* the keys that one summary word does not rule out */
	bool far;	    /* the table is too large to stay in cache */
} OH_ALIGNED;

STEP void emoma_prefetch_words(const struct oh_emoma_header *header,
			       const struct emoma_stages *stages, unsigned i)
{
	const uint64_t *summary = oh_emoma_summary(header);

	if (!stages->far)
		return;
	UNROLLED
	for (size_t lane = 0; lane < LANES; lane++)
		oh_prefetch_far(summary + stages->buckets[i + lane]);
}

/* oh_tagged_hash(), as far as the first bucket and the tag. */
STEP void emoma_hash(unsigned words, const struct oh_emoma_header *header,
		     const struct oh_hasher *hasher, const struct oh_columns *keys,
		     struct emoma_stages *restrict stages)
{
	for (unsigned i = 0; i < keys->count; i += LANES) {
		struct wide sum = sum_words(hasher, keys, 0, words, i);
		lanes place = low_halves(sum) ^ high_halves(sum), dice;

		place = (place ^ place >> 16) * OH_TAGGED_STIR_1;
		place = (place ^ place >> 15) * OH_TAGGED_STIR_2;
		dice = (place + low_halves(sum)) * OH_TAGGED_STIR_1 & (uint32_t)hasher->mask;
		AT(stages->buckets, i) =
			reduce(place & (uint32_t)(hasher->mask >> 32), header->buckets);
		AT(stages->tags, i) = dice >> (32 - OH_EMOMA_TAG_BITS);
		emoma_prefetch_words(header, stages, i);
	}
}

STEP void emoma_read_words(const uint64_t *summary, unsigned count,
			   struct emoma_stages *restrict stages)
{
	for (size_t i = 0; i < count; i += OH_LANES_MAX) {
		UNROLLED
		for (size_t lane = 0; lane < OH_LANES_MAX; lane++)
			stages->words[i + lane] = summary[stages->buckets[i + lane]];
	}
}

/* 1 where the word has all of the key's choice bits, else 0. */
STEP lanes emoma_positive(const struct emoma_stages *stages, unsigned i)
{
	lanes word = load_halves(stages->words + i, 0), tag = AT(stages->tags, i);

	return word >> (tag & 15) & word >> (tag >> 4 & 15) & word >> (tag >> 8) & 1;
}

#define EMOMA_TAG_TOP (1U << (OH_EMOMA_TAG_BITS - 1))

/* oh_emoma_tag_matches() of cells 0 and 1, or of cells 2 and 3. */
STEP lanes emoma_matches(const struct emoma_stages *stages, unsigned i, unsigned pair)
{
	const uint32_t ones = 1U << OH_EMOMA_TAG_BITS | 1;
	lanes low = load_halves(stages->words + i, 0), high = load_halves(stages->words + i, 1);
	lanes stored[] = {high << 16 | low >> 16, high >> 8}, tag = AT(stages->tags, i);
	lanes differences = stored[pair] ^ (tag << OH_EMOMA_TAG_BITS | tag);

	return (differences - ones) & ~differences & ones * EMOMA_TAG_TOP;
}

STEP void emoma_sift(unsigned count, struct emoma_stages *restrict stages, uint32_t *values)
{
	struct subset open = {0};

	for (unsigned i = 0; i < count; i += LANES) {
		lanes hope = emoma_positive(stages, i) | emoma_matches(stages, i, 0) |
			     emoma_matches(stages, i, 1);

		subset_add(&open, i, zeros_of(hope) ^ ((1U << LANES) - 1));
		AT(values, i) = all(OH_TABLE_MISS);
	}
	stages->open = open;
}

/* Compares key `i` with each cell of its bucket that has its tag. */
STEP uint32_t emoma_search(unsigned words, const struct oh_emoma_header *header,
			   const struct oh_columns *keys, const struct emoma_stages *stages,
			   unsigned i)
{
	struct oh_words key = {0};

	oh_words_pick(&key, keys, words, i);
	return oh_tagged_search(header, stages->buckets[i],
				oh_emoma_tag_matches(stages->words[i], stages->tags[i]), key.word,
				words);
}

/* When nearly all keys miss. Most of the open ones do too, by their second bucket's tags. */
STEP bool emoma_finish_few(unsigned words, const struct oh_emoma_header *header,
			   const struct oh_columns *keys, struct emoma_stages *restrict stages,
			   uint32_t *values)
{
	const uint64_t *summary = oh_emoma_summary(header);
	uint8_t list[SUBSET_LIST_SIZE];
	unsigned kept = 0;

	subset_list(&stages->open, keys->count, list);
	for (unsigned n = 0; n < stages->open.count; n++) {
		unsigned i = list[n];
		struct oh_emoma_hash hash =
			oh_emoma_tagged(stages->buckets[i], stages->tags[i], header->buckets);
		uint32_t bucket = hash.choice & ~stages->words[i] ? hash.first : hash.second;
		uint64_t matches = oh_emoma_tag_matches(summary[bucket], hash.tag);

		if (!matches)
			continue;
		oh_tagged_prefetch(
			oh_tagged_cell(header, oh_tagged_first_match(bucket, matches), words),
			words);
		stages->buckets[i] = bucket;
		stages->words[i] = summary[bucket];
		list[kept++] = i;
	}
	for (unsigned n = 0; n < kept; n++)
		values[list[n]] = emoma_search(words, header, keys, stages, list[n]);
	return kept;
}

/* Sends the positive keys to their second bucket, as oh_emoma_tagged() finds it. */
STEP void emoma_choose(const struct oh_emoma_header *header, unsigned count,
		       struct emoma_stages *restrict stages)
{
	uint32_t buckets = header->buckets;

	for (unsigned i = 0; i < count; i += LANES) {
		lanes dice = AT(stages->tags, i) * OH_EMOMA_HOP_1, bucket;

		dice = (dice ^ dice >> 15) * OH_EMOMA_HOP_2;
		bucket = AT(stages->buckets, i) +
			 (reduce(dice, buckets) & -emoma_positive(stages, i));
		AT(stages->buckets, i) = bucket - ((lanes)(bucket >= buckets) & buckets);
		emoma_prefetch_words(header, stages, i);
	}
}

/* The first cell with each key's tag. Without one it is cell 0, which then stays in cache. */
STEP void emoma_locate(unsigned words, const struct oh_emoma_header *header, unsigned count,
		       struct emoma_stages *restrict stages)
{
	for (unsigned i = 0; i < count; i += LANES) {
		lanes early = emoma_matches(stages, i, 0), late = emoma_matches(stages, i, 1);
		lanes pair = PICK(early == 0, late, early);
		lanes slot = ((lanes)(early == 0) & 2) | (~pair / EMOMA_TAG_TOP & 1);

		AT(stages->cells, i) =
			(AT(stages->buckets, i) * OH_EMOMA_CELLS + slot) & (lanes)(pair != 0);
		if (!stages->far)
			continue;
		UNROLLED
		for (size_t lane = 0; lane < LANES; lane++)
			oh_tagged_prefetch(oh_tagged_cell(header, stages->cells[i + lane], words),
					   words);
	}
}

/* oh_tagged_value() of the keys from `i` on. */
STEP lanes emoma_compare(unsigned words, const struct oh_emoma_header *header,
			 const struct oh_columns *keys, const uint32_t *cells, unsigned i)
{
	const uint8_t *rows[LANES];
	lanes quad[4], value, difference = {0};

	UNROLLED
	for (unsigned lane = 0; lane < LANES; lane++)
		rows[lane] = oh_tagged_cell(header, cells[i + lane], words);
	transpose(rows, 0, quad);
	value = quad[0];
	UNROLLED
	for (unsigned j = 0; j < OH_MIN(words, 3); j++)
		difference |= quad[1 + j] ^ AT(keys->word[j], i);
	UNROLLED
	for (unsigned next = 3; next < words; next += 4) {
		/* The last four words overlap those before, so as not to leave the cell. */
		unsigned j = OH_MIN(next, words - 4);

		transpose(rows, sizeof(uint32_t) * (1 + j), quad);
		UNROLLED
		for (unsigned k = next - j; k < 4; k++)
			difference |= quad[k] ^ AT(keys->word[j + k], i);
	}
	return value | (lanes)(difference != 0);
}

STEP void emoma_finish_all(unsigned words, const struct oh_emoma_header *header,
			   const struct oh_columns *keys, struct emoma_stages *restrict stages,
			   uint32_t *values)
{
	emoma_choose(header, keys->count, stages);
	emoma_read_words(oh_emoma_summary(header), keys->count, stages);
	emoma_locate(words, header, keys->count, stages);
	for (unsigned i = 0; i < keys->count; i += LANES) {
		lanes value = emoma_compare(words, header, keys, stages->cells, i);
		unsigned doubtful;

		AT(values, i) = value;
		/* About one key in a thousand has the tag of another in its bucket. */
		doubtful = zeros_of(~value) &
			   ~zeros_of(emoma_matches(stages, i, 0) | emoma_matches(stages, i, 1));
		for (; OH_UNLIKELY(doubtful); doubtful &= doubtful - 1) {
			unsigned key = i + __builtin_ctz(doubtful);

			values[key] = emoma_search(words, header, keys, stages, key);
		}
	}
}

STEP bool emoma_search_stash(unsigned words, const struct oh_emoma_header *header,
			     const struct oh_columns *keys, uint32_t *values)
{
	size_t stash = (size_t)header->buckets * OH_EMOMA_CELLS;
	lanes found = {0};

	for (unsigned n = 0; n < header->stashed; n++) {
		const uint32_t *cell = (const uint32_t *)oh_tagged_cell(header, stash + n, words);

		for (unsigned i = 0; i < keys->count; i += LANES) {
			lanes difference = {0};

			UNROLLED
			for (unsigned j = 0; j < words; j++)
				difference |= AT(keys->word[j], i) ^ cell[1 + j];
			AT(values, i) &= (lanes)(difference != 0) | cell[0];
			found |= (lanes)(difference == 0);
		}
	}
	return zeros_of(~found);
}

STEP bool emoma_lookup_words(unsigned words, const struct oh_emoma_header *header,
			     const struct oh_hasher *hasher, const struct oh_columns *keys,
			     uint32_t *values)
{
	struct emoma_stages stages;
	bool found = true;

	stages.far = header->buckets * (OH_EMOMA_CELLS * oh_tagged_cell_size(words)) > CACHED_BYTES;
	emoma_hash(words, header, hasher, keys, &stages);
	emoma_read_words(oh_emoma_summary(header), keys->count, &stages);
	emoma_sift(keys->count, &stages, values);
	if (is_sparse(&stages.open, keys->count))
		found = emoma_finish_few(words, header, keys, &stages, values);
	else
		emoma_finish_all(words, header, keys, &stages, values);
	if (OH_UNLIKELY(header->stashed))
		found |= emoma_search_stash(words, header, keys, values);
	return found;
}

TARGET static bool emoma_lookup(const struct oh_image *image, const struct oh_table_root *root,
				const struct oh_columns *keys, uint32_t *values)
{
	/* A copy, which the compiler knows that no store changes. */
	struct oh_columns own = *keys;

	return OH_BY_WORDS(oh_words_in(root->key_size), emoma_lookup_words,
			   oh_image_segment(image, root->segment), &root->hasher, &own, values);
}
