/* SPDX-License-Identifier: BSD-3-Clause */
/* EHT's lookup of one key. lib/table/vector/eht.h does the same for many. */
#include "lib/table/eht/probe.h"
#include "lib/table/vector/kernels.h"

/* As oh_eht_narrow_counter(), in words of 128 bits. */
static unsigned unpack_wide(const struct oh_eht_header *header, uint32_t index)
{
	const oh_eht_word *powers = oh_eht_part(header, header->decoder_at);
	oh_eht_word rest = *(const oh_eht_word *)oh_eht_word_at(header, index) *
			   powers[oh_eht_place_in_word(header, index)];
	oh_eht_word carry = (oh_eht_word)(uint64_t)rest * (header->chi + 1U) >> 64;

	return ((rest >> 64) * (header->chi + 1U) + carry) >> 64;
}

/* Codes run from the low bit up. A counter whose code does not end in the word has spilled. */
static unsigned decode(const struct oh_eht_header *header, uint32_t index)
{
	const struct oh_eht_code *codes = oh_eht_part(header, header->decoder_at), *next;
	const void *at = oh_eht_word_at(header, index);
	oh_eht_word word =
		header->word_size == 8 ? *(const uint64_t *)at : *(const oh_eht_word *)at;
	unsigned skip = oh_eht_place_in_word(header, index), used = 0;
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
	return header->word_size == 8 ? oh_eht_narrow_counter(header, index)
				      : unpack_wide(header, index);
}

OH_INLINE void search(unsigned size, const struct oh_eht_header *header, const void *key,
		      uint64_t digest, oh_eht_choice choice, uint32_t *value)
{
	uint64_t tag = oh_eht_tag(header, digest, oh_eht_chosen_hash(choice));
	const uint8_t *slot = oh_eht_bucket(header, oh_eht_chosen_bucket(choice));

	for (unsigned i = 0; i < header->slots; i++, slot += header->slot_size)
		*value &= oh_eht_slot_value(slot) |
			  (oh_eht_slot_holds(header, slot, tag, key, size) - 1U);
}

uint32_t oh_eht_fetch(const struct oh_eht_header *header, const void *key, unsigned size,
		      uint64_t digest, oh_eht_choice choice)
{
	unsigned counter = oh_eht_chosen_counter(choice);
	uint32_t value = OH_TABLE_MISS;

	if (OH_LIKELY(counter < header->chi)) {
		OH_BY_KEY_SIZE(size, search, header, key, digest, choice, &value);
		if (OH_LIKELY(counter <= header->slots) || value != OH_TABLE_MISS)
			return value;
	}
	return oh_cam_get(oh_eht_part(header, header->cam_at), key);
}

uint32_t oh_eht_find(const struct oh_image *image, const struct oh_table_root *root,
		     const void *key, struct oh_table_reads *reads)
{
	const struct oh_eht_header *header = oh_image_segment(image, root->segment);
	uint64_t digest = oh_eht_digest(header, &root->hasher, key, root->key_size);
	oh_eht_choice choice;

	if (header->members_at) {
		reads->summary++;
		if (!oh_eht_may_hold(header, &root->hasher, digest))
			return OH_TABLE_MISS;
	}
	choice = oh_eht_choose(header, &root->hasher, digest);
	reads->summary += header->k;
	if (!oh_eht_chosen_counter(choice))
		return OH_TABLE_MISS;
	reads->buckets += oh_eht_chosen_counter(choice) < header->chi;
	return oh_eht_fetch(header, key, root->key_size, digest, choice);
}

bool oh_eht_lookup(const struct oh_image *image, const struct oh_table_root *root,
		   const struct oh_columns *keys, uint32_t *values)
{
	return oh_table_kernels()->eht(image, root, keys, values);
}
