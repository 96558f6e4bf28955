/* SPDX-License-Identifier: BSD-3-Clause */
/* EHT's lookup. All keys go through a stage before any starts the next, so that misses overlap. */
#pragma once

#include "lib/table/eht/probe.h"
#include "lib/table/vector/lanes.h"

struct eht_stages {
	oh_column low, high; /* of the digest */
	/* The least counter so far, its bucket, and the hash that leads there. */
	oh_column counter, bucket, hash;
	oh_column index, found; /* what one hash leads to, and the counter or the word there */
	struct subset open;	/* the keys that the membership filter does not rule out */
} OH_ALIGNED;

struct eht_job {
	const struct oh_eht_header *header;
	const struct oh_hasher *hasher;
	const struct oh_columns *keys;
	unsigned size;
	bool far; /* the table is too large to stay in cache */
};

STEP uint64_t eht_digest_of(const struct eht_stages *stages, unsigned i)
{
	return (uint64_t)stages->high[i] << 32 | stages->low[i];
}

/* oh_eht_digest() */
STEP void eht_digest(unsigned words, const struct eht_job *job, struct eht_stages *restrict stages)
{
	const struct oh_columns *keys = job->keys;
	const struct oh_hasher *hasher = job->hasher;

	if (words < 2 || job->size < OH_EHT_HEAD_SIZE) {
		for (unsigned i = 0; i < keys->count; i++) {
			uint32_t key[] = {keys->word[0][i], words > 1 ? keys->word[1][i] : 0};
			uint64_t digest = oh_eht_short_digest(job->header, hasher, key, job->size);

			stages->low[i] = digest;
			stages->high[i] = digest >> 32;
		}
		return;
	}
	for (unsigned i = 0; i < keys->count; i += LANES) {
		struct wide x = widen(AT(keys->word[0], i), AT(keys->word[1], i));
		struct wide tail = sum_words(hasher, keys, 2, words, i);

		UNROLLED
		for (unsigned p = 0; p < 2; p++) {
			pairs y = (tail.part[p] & hasher->mask) ^ x.part[p] ^ hasher->secret[0];

			y *= hasher->secret[1] | 1;
			y = (y ^ y >> 32) * OH_EHT_STIR;
			x.part[p] = y ^ y >> 29;
		}
		AT(stages->low, i) = low_halves(x);
		AT(stages->high, i) = high_halves(x);
	}
}

/* oh_eht_index() of every key. */
STEP void eht_index(const struct eht_job *job, unsigned hash, struct eht_stages *restrict stages)
{
	uint32_t by_low = job->header->multipliers[hash],
		 by_high = job->header->multipliers[hash] >> 32;

	for (unsigned i = 0; i < job->keys->count; i += LANES) {
		lanes low = AT(stages->low, i);
		lanes top = reduce(low, by_low) + low * by_high + AT(stages->high, i) * by_low;

		AT(stages->index, i) = (top & (uint32_t)(job->hasher->mask >> 32)) >>
				       (32 - job->header->index_bits);
	}
}

/* oh_eht_may_hold() */
STEP void eht_sift(const struct eht_job *job, struct eht_stages *restrict stages, uint32_t *values)
{
	const uint32_t *members = oh_eht_part(job->header, job->header->members_at);
	unsigned count = job->keys->count;
	struct subset open = {0};

	eht_index(job, 0, stages);
	for (unsigned i = 0; job->far && i < count; i += LANES) {
		UNROLLED
		for (size_t lane = 0; lane < LANES; lane++)
			oh_prefetch_far(members + stages->index[i + lane] / OH_EHT_GROUP);
	}
	for (size_t i = 0; i < count; i += LANES) {
		UNROLLED
		for (size_t lane = 0; lane < LANES; lane++)
			stages->found[i + lane] = members[stages->index[i + lane] / OH_EHT_GROUP];
	}
	for (unsigned i = 0; i < count; i += LANES) {
		lanes dice = (AT(stages->low, i) ^ AT(stages->high, i)) * OH_EHT_DICE,
		      held = all(1);

		UNROLLED
		for (unsigned n = 1; n <= OH_EHT_MEMBER_BITS; n++)
			held &= AT(stages->found, i) >> (dice >> (32 - 5 * n) & 31);
		subset_add(&open, i, zeros_of(held - 1));
		AT(values, i) = all(OH_TABLE_MISS);
	}
	stages->open = open;
}

STEP uint32_t eht_fetch(unsigned words, const struct eht_job *job, const struct eht_stages *stages,
			unsigned i, oh_eht_choice choice)
{
	struct oh_words key = {0};

	oh_words_pick(&key, job->keys, words, i);
	return oh_eht_fetch(job->header, &key, job->size, eht_digest_of(stages, i), choice);
}

/* When nearly all keys miss. */
STEP bool eht_finish_few(unsigned words, const struct eht_job *job, const struct eht_stages *stages,
			 uint32_t *values)
{
	oh_eht_choice choices[OH_FIELDS_KEYS_MAX];
	uint8_t list[SUBSET_LIST_SIZE];
	unsigned kept = 0;

	subset_list(&stages->open, job->keys->count, list);
	for (unsigned n = 0; n < stages->open.count; n++) {
		choices[kept] =
			oh_eht_choose(job->header, job->hasher, eht_digest_of(stages, list[n]));
		list[kept] = list[n];
		kept += oh_eht_chosen_counter(choices[kept]) != 0;
	}
	for (unsigned n = 0; n < kept; n++)
		oh_eht_prefetch(job->header, oh_eht_chosen_bucket(choices[n]));
	for (unsigned n = 0; n < kept; n++)
		values[list[n]] = eht_fetch(words, job, stages, list[n], choices[n]);
	return kept;
}

STEP void eht_read_counters(const struct eht_job *job, struct eht_stages *restrict stages)
{
	const struct oh_eht_header *header = job->header;
	unsigned count = job->keys->count;

	for (unsigned i = 0; job->far && i < count; i++)
		oh_prefetch_far(oh_eht_word_at(header, stages->index[i]));
	if (oh_eht_is_narrow(header))
		for (unsigned i = 0; i < count; i++)
			stages->found[i] = oh_eht_narrow_counter(header, stages->index[i]);
	else
		for (unsigned i = 0; i < count; i++)
			stages->found[i] = oh_eht_counter(header, stages->index[i]);
}

/* oh_eht_choose(). A key whose least counter is 0 gets bucket 0, which then stays in cache. */
STEP void eht_choose(const struct eht_job *job, struct eht_stages *restrict stages)
{
	unsigned count = job->keys->count;

	for (unsigned i = 0; i < count; i += LANES)
		AT(stages->counter, i) = AT(stages->bucket, i) = AT(stages->hash, i) =
			all(UINT32_MAX);
	for (unsigned hash = 0; hash < job->header->k; hash++) {
		eht_index(job, hash, stages);
		eht_read_counters(job, stages);
		for (unsigned i = 0; i < count; i += LANES) {
			lanes counter = AT(stages->found, i), least = AT(stages->counter, i);
			lanes index = AT(stages->index, i) & (lanes)(counter != 0);
			lanes wins =
				(lanes)(counter < least) | ((lanes)(counter == least) &
							    (lanes)(index < AT(stages->bucket, i)));

			AT(stages->counter, i) = PICK(wins, counter, least);
			AT(stages->bucket, i) = PICK(wins, index, AT(stages->bucket, i));
			AT(stages->hash, i) = PICK(wins, all(hash), AT(stages->hash, i));
		}
	}
}

/* The slot that has each key's tag. */
struct eht_slots {
	lanes value; /* inverted, as it is stored: 0 if there is no such slot */
	lanes offset;
};

STEP struct eht_slots eht_find_tags(const struct oh_eht_header *header, const uint8_t *const *rows,
				    const struct eht_stages *stages, unsigned i)
{
	struct wide tag = widen(AT(stages->low, i), AT(stages->high, i));
	uint32_t low_mask = header->tag_mask, high_mask = header->tag_mask >> 32;
	struct eht_slots found = {0};
	lanes low, high, quad[4];

	UNROLLED
	for (unsigned p = 0; p < 2; p++)
		tag.part[p] = tag.part[p] >> (64 - header->digest_bits) << header->id_bits;
	low = low_halves(tag) | (AT(stages->hash, i) & ((1U << header->id_bits) - 1));
	high = high_halves(tag);
	for (unsigned slot = 0, at = 0; slot < header->slots; slot++, at += header->slot_size) {
		lanes difference, holds;

		/* From a word early, if there is one, lest the last slot's read leave the line. */
		transpose(rows, slot ? at - sizeof(uint32_t) : 0, quad);
		if (slot) {
			quad[0] = quad[1];
			quad[1] = quad[2];
			quad[2] = quad[3];
		}
		difference = ((quad[1] ^ low) & low_mask) | ((quad[2] ^ high) & high_mask);
		holds = (lanes)(difference == 0) & (lanes)(quad[0] != 0);
		found.value = PICK(holds, quad[0], found.value);
		found.offset = PICK(holds, all(at), found.offset);
	}
	return found;
}

/* Not 0 where the rest of a key, behind its head, differs from what the row has. */
STEP lanes eht_compare_tails(unsigned words, const struct eht_job *job, const uint8_t *const *rows,
			     unsigned i)
{
	lanes quad[4], difference = {0};

	UNROLLED
	for (unsigned j = 2; j < words; j += 4) {
		transpose(rows, sizeof(uint32_t) * (j - 1) + job->header->tag_size, quad);
		UNROLLED
		for (unsigned k = 0; k < 4; k++)
			if (j + k < words)
				difference |= (quad[k] ^ AT(job->keys->word[j + k], i)) &
					      (j + k + 1 < words ? UINT32_MAX
								 : oh_last_word_mask(job->size));
	}
	return difference;
}

STEP void eht_finish_all(unsigned words, const struct eht_job *job,
			 struct eht_stages *restrict stages, uint32_t *values)
{
	const struct oh_eht_header *header = job->header;
	unsigned sure_below = OH_MIN(header->slots + 1, header->chi);

	eht_choose(job, stages);
	for (unsigned i = 0; job->far && i < job->keys->count; i++)
		oh_eht_prefetch(header, stages->bucket[i]);
	for (unsigned i = 0; i < job->keys->count; i += LANES) {
		lanes counter = AT(stages->counter, i), difference, value;
		const uint8_t *rows[LANES];
		struct eht_slots slots;
		unsigned doubtful;

		UNROLLED
		for (unsigned lane = 0; lane < LANES; lane++)
			rows[lane] = oh_eht_bucket(header, stages->bucket[i + lane]);
		slots = eht_find_tags(header, rows, stages, i);
		slots.value &= (lanes)(counter != 0);
		UNROLLED
		for (unsigned lane = 0; lane < LANES; lane++)
			rows[lane] += slots.offset[lane];
		difference = eht_compare_tails(words, job, rows, i);
		value = slots.value & (lanes)(difference == 0);
		AT(values, i) = ~value;
		/* Another slot may have the tag too, or the key may be in the CAM. */
		doubtful =
			zeros_of(value) & ~zeros_of(slots.value | (lanes)(counter >= sure_below));
		for (; OH_UNLIKELY(doubtful); doubtful &= doubtful - 1) {
			unsigned key = i + __builtin_ctz(doubtful);

			values[key] =
				eht_fetch(words, job, stages, key,
					  oh_eht_choice_of(stages->counter[key],
							   stages->bucket[key], stages->hash[key]));
		}
	}
}

STEP bool eht_lookup_words(unsigned words, const struct eht_job *job, uint32_t *values)
{
	struct eht_stages stages;

	eht_digest(words, job, &stages);
	if (job->header->members_at) {
		eht_sift(job, &stages, values);
		if (is_sparse(&stages.open, job->keys->count))
			return eht_finish_few(words, job, &stages, values);
	}
	eht_finish_all(words, job, &stages, values);
	return true;
}

TARGET static bool eht_lookup(const struct oh_image *image, const struct oh_table_root *root,
			      const struct oh_columns *keys, uint32_t *values)
{
	const struct oh_eht_header *header = oh_image_segment(image, root->segment);
	struct oh_columns own = *keys;
	struct eht_job job = {header, &root->hasher, &own, root->key_size,
			      header->cam_at > CACHED_BYTES};

	return OH_BY_WORDS(oh_words_in(root->key_size), eht_lookup_words, &job, values);
}
