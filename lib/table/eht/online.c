/* SPDX-License-Identifier: BSD-3-Clause */
/* EHT's lookups. A burst goes through three stages, so that its cache misses overlap. */
#include "lib/base/cpu.h"
#include "lib/table/eht/burst.h"

OH_INLINE uint32_t word_number(const struct oh_eht_header *header, uint32_t index)
{
	return (oh_eht_word)index * header->rate_inverse >> 64;
}

OH_INLINE const void *word_at(const struct oh_eht_header *header, uint32_t index)
{
	return oh_eht_part(header, header->summary_at +
					   (size_t)word_number(header, index) * header->word_size);
}

OH_INLINE unsigned place_in_word(const struct oh_eht_header *header, uint32_t index)
{
	return index - word_number(header, index) * header->rate;
}

/*
 * A packed word is a binary fraction whose digits in base chi + 1 are the counters. One
 * multiplication drops the digits before ours and another lifts it out, where the paper's integer
 * would take two divisions.
 */
OH_INLINE unsigned unpack_narrow(const struct oh_eht_header *header, uint32_t index)
{
	const oh_eht_word *powers = oh_eht_part(header, header->decoder_at);
	uint64_t rest = *(const uint64_t *)word_at(header, index) *
			(uint64_t)powers[place_in_word(header, index)];

	return (oh_eht_word)rest * (header->chi + 1U) >> 64;
}

static unsigned unpack_wide(const struct oh_eht_header *header, uint32_t index)
{
	const oh_eht_word *powers = oh_eht_part(header, header->decoder_at);
	oh_eht_word rest =
		*(const oh_eht_word *)word_at(header, index) * powers[place_in_word(header, index)];
	oh_eht_word carry = (oh_eht_word)(uint64_t)rest * (header->chi + 1U) >> 64;

	return ((rest >> 64) * (header->chi + 1U) + carry) >> 64;
}

/* Codes run from the low bit up. A counter whose code does not end in the word has spilled. */
static unsigned decode(const struct oh_eht_header *header, uint32_t index)
{
	const struct oh_eht_code *codes = oh_eht_part(header, header->decoder_at), *next;
	const void *at = word_at(header, index);
	oh_eht_word word =
		header->word_size == 8 ? *(const uint64_t *)at : *(const oh_eht_word *)at;
	unsigned skip = place_in_word(header, index), used = 0;
	uint32_t spilled;

	for (next = &codes[(uint8_t)word]; skip; next = &codes[(uint8_t)word]) {
		bool all = next->codes <= skip;
		unsigned length = all ? next->all_length : next->length;

		skip -= all ? next->codes : 1;
		used += length;
		word >>= length;
	}
	if (OH_LIKELY(used + next->length <= 8U * header->word_size))
		return next->counter;
	spilled = oh_cam_get(oh_eht_part(header, header->spill_at), &index);
	return spilled == OH_TABLE_MISS ? 0 : spilled;
}

unsigned oh_eht_counter(const struct oh_eht_header *header, uint32_t index)
{
	if (header->coding != OH_EHT_PACKED)
		return decode(header, index);
	return header->word_size == 8 ? unpack_narrow(header, index) : unpack_wide(header, index);
}

/* What the presets give, which gets a kernel of its own. */
static bool is_usual(const struct oh_eht_header *header)
{
	return header->coding == OH_EHT_PACKED && header->word_size == 8 && header->k == 2 &&
	       header->slots == 3;
}

OH_INLINE oh_eht_choice choose(const struct oh_eht_header *header, const struct oh_hasher *hasher,
			       uint64_t digest, bool usual)
{
	oh_eht_choice least = UINT64_MAX;
	unsigned k = usual ? 2 : header->k;

#pragma GCC unroll 2
	for (unsigned i = 0; i < k; i++) {
		uint32_t index = oh_eht_index(header, hasher, digest, i);
		unsigned counter =
			usual ? unpack_narrow(header, index) : oh_eht_counter(header, index);
		oh_eht_choice choice = oh_eht_choice_of(counter, index, i);

		least = OH_MIN(least, choice);
	}
	return least;
}

OH_INLINE const uint8_t *bucket_of(const struct oh_eht_header *header, oh_eht_choice choice)
{
	return oh_eht_part(header, header->buckets_at + (size_t)oh_eht_chosen_bucket(choice) *
								header->bucket_size);
}

/* For a key whose least counter is not 0. */
OH_INLINE uint32_t fetch(const struct oh_eht_header *header, const uint8_t *key, unsigned size,
			 uint64_t digest, oh_eht_choice choice, unsigned slots)
{
	uint64_t tag = oh_eht_tag(header, digest, oh_eht_chosen_hash(choice));
	unsigned counter = oh_eht_chosen_counter(choice);
	const uint8_t *slot = bucket_of(header, choice);
	uint32_t value = OH_TABLE_MISS;

	if (OH_LIKELY(counter < header->chi)) {
#pragma GCC unroll 3
		for (unsigned i = 0; i < slots; i++, slot += header->slot_size)
			value &= oh_eht_slot_value(slot) |
				 (oh_eht_slot_holds(header, slot, tag, key, size) - 1U);
		if (OH_LIKELY(counter <= slots) || value != OH_TABLE_MISS)
			return value;
	}
	return oh_cam_get(oh_eht_part(header, header->cam_at), key);
}

uint32_t oh_eht_find(const struct oh_image *image, const struct oh_table_root *root,
		     const void *key, struct oh_table_reads *reads)
{
	const struct oh_eht_header *header = oh_image_segment(image, root->segment);
	uint64_t digest = oh_eht_digest(header, &root->hasher, key, root->key_size);
	oh_eht_choice choice = choose(header, &root->hasher, digest, false);
	unsigned counter = oh_eht_chosen_counter(choice);

	reads->summary += header->k;
	if (!counter)
		return OH_TABLE_MISS;
	reads->buckets += counter < header->chi;
	return fetch(header, key, root->key_size, digest, choice, header->slots);
}

OH_INLINE void digest_keys(unsigned size, struct oh_eht_burst *restrict burst)
{
	for (unsigned i = 0; i < burst->count; i++)
		burst->digests[i] =
			oh_eht_digest(burst->header, burst->hasher, burst->keys + i * size, size);
}

OH_INLINE void read_summary(struct oh_eht_burst *restrict burst, bool usual)
{
	const struct oh_eht_header *header = burst->header;
	unsigned kept = 0;

	for (unsigned i = 0; i < burst->count; i++)
		for (unsigned j = 0; j < (usual ? 2 : header->k); j++)
			__builtin_prefetch(word_at(
				header, oh_eht_index(header, burst->hasher, burst->digests[i], j)));
	for (unsigned i = 0; i < burst->count; i++) {
		burst->choices[kept] = choose(header, burst->hasher, burst->digests[i], usual);
		burst->positives[kept] = i;
		kept += oh_eht_chosen_counter(burst->choices[kept]) != 0;
	}
	burst->positive_count = kept;
}

static void read_usual_summary(struct oh_eht_burst *burst)
{
#ifdef __x86_64__
	if (oh_isa() == OH_ISA_AVX512) {
		oh_eht_read_summary_avx512(burst);
		return;
	}
	if (oh_isa() == OH_ISA_AVX2) {
		oh_eht_read_summary_avx2(burst);
		return;
	}
#endif
	read_summary(burst, true);
}

OH_INLINE void read_buckets(unsigned size, const struct oh_eht_burst *burst, unsigned slots,
			    uint32_t *restrict values)
{
	const struct oh_eht_header *header = burst->header;

	for (unsigned i = 0; i < burst->positive_count; i++) {
		const uint8_t *bucket = bucket_of(header, burst->choices[i]);

		__builtin_prefetch(bucket);
		if (header->bucket_size > OH_CACHE_LINE) {
			__builtin_prefetch(bucket + OH_CACHE_LINE);
			__builtin_prefetch(bucket + header->bucket_size - 1);
		}
	}
	for (unsigned i = 0; i < burst->positive_count; i++) {
		unsigned key = burst->positives[i];

		values[key] = fetch(header, burst->keys + key * size, size, burst->digests[key],
				    burst->choices[i], slots);
	}
}

void oh_eht_lookup(const struct oh_image *image, const struct oh_table_root *root, const void *keys,
		   unsigned count, uint32_t *values)
{
	struct oh_eht_burst burst;

	burst.header = oh_image_segment(image, root->segment);
	burst.hasher = &root->hasher;
	burst.keys = keys;
	burst.count = count;
	OH_BY_KEY_SIZE(root->key_size, digest_keys, &burst);
	memset(values, 0xff, count * sizeof(*values));
	if (is_usual(burst.header)) {
		read_usual_summary(&burst);
		OH_BY_KEY_SIZE(root->key_size, read_buckets, &burst, 3, values);
	} else {
		read_summary(&burst, false);
		read_buckets(root->key_size, &burst, burst.header->slots, values);
	}
}
