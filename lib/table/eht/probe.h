/* SPDX-License-Identifier: BSD-3-Clause */
/* The steps of one key's lookup in an EHT. */
#pragma once

#include "lib/table/eht/layout.h"

OH_INLINE bool oh_eht_may_hold(const struct oh_eht_header *header, const struct oh_hasher *hasher,
			       uint64_t digest)
{
	const uint32_t *members = oh_eht_part(header, header->members_at);

	return !(oh_eht_member_bits(digest) &
		 ~members[oh_eht_index(header, hasher, digest, 0) / OH_EHT_GROUP]);
}

OH_INLINE uint32_t oh_eht_word_number(const struct oh_eht_header *header, uint32_t index)
{
	return (oh_eht_word)index * header->rate_inverse >> 64;
}

OH_INLINE const void *oh_eht_word_at(const struct oh_eht_header *header, uint32_t index)
{
	return oh_eht_part(header, header->summary_at + (size_t)oh_eht_word_number(header, index) *
								header->word_size);
}

OH_INLINE unsigned oh_eht_place_in_word(const struct oh_eht_header *header, uint32_t index)
{
	return index - oh_eht_word_number(header, index) * header->rate;
}

/* Packed into words of 64 bits, as the presets have it. */
OH_INLINE bool oh_eht_is_narrow(const struct oh_eht_header *header)
{
	return header->coding == OH_EHT_PACKED && header->word_size == 8;
}

/*
 * A packed word is a binary fraction whose digits in base chi + 1 are the counters. One
 * multiplication drops the digits before ours and another lifts it out, where the paper's integer
 * would take two divisions.
 */
OH_INLINE unsigned oh_eht_narrow_counter(const struct oh_eht_header *header, uint32_t index)
{
	const oh_eht_word *powers = oh_eht_part(header, header->decoder_at);
	const uint64_t *summary = oh_eht_part(header, header->summary_at);
	uint64_t rest = summary[oh_eht_word_number(header, index)] *
			(uint64_t)powers[oh_eht_place_in_word(header, index)];

	return (oh_eht_word)rest * (header->chi + 1U) >> 64;
}

OH_INLINE oh_eht_choice oh_eht_choose(const struct oh_eht_header *header,
				      const struct oh_hasher *hasher, uint64_t digest)
{
	oh_eht_choice least = UINT64_MAX;

	for (unsigned i = 0; i < header->k; i++) {
		uint32_t index = oh_eht_index(header, hasher, digest, i);
		unsigned counter = oh_eht_is_narrow(header) ? oh_eht_narrow_counter(header, index)
							    : oh_eht_counter(header, index);
		oh_eht_choice choice = oh_eht_choice_of(counter, index, i);

		least = OH_MIN(least, choice);
	}
	return least;
}

OH_INLINE const uint8_t *oh_eht_bucket(const struct oh_eht_header *header, uint32_t index)
{
	return oh_eht_part(header, header->buckets_at + (size_t)index * header->bucket_size);
}

OH_INLINE void oh_eht_prefetch(const struct oh_eht_header *header, uint32_t index)
{
	const uint8_t *bucket = oh_eht_bucket(header, index);

	oh_prefetch_far(bucket);
	if (header->bucket_size > OH_CACHE_LINE) {
		oh_prefetch_far(bucket + OH_CACHE_LINE);
		oh_prefetch_far(bucket + header->bucket_size - 1);
	}
}

/* The value of a key whose least counter is not 0, from its bucket or the CAM. */
uint32_t oh_eht_fetch(const struct oh_eht_header *header, const void *key, unsigned size,
		      uint64_t digest, oh_eht_choice choice);
