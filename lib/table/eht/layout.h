/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Efficient Hash Table (Zink and Waldvogel, "Packet Forwarding using Efficient Hash Tables"),
 * as readers see it. A key hashes to k of m buckets, and each bucket has a counter of the keys that
 * hash to it. The key is stored once: in the bucket with the least counter, and the lowest number
 * among equals. Counters stop at chi, which lets the summary of them be compressed.
 *
 *   least counter   the key is
 *   0               absent
 *   up to `slots`   in that bucket, if anywhere
 *   below chi       in that bucket or, had it no room, in the CAM
 *   chi             in the CAM, if anywhere
 *
 * Counters let a third of all misses through to a bucket. So a Bloom filter, which is not in the
 * paper, may stand before them: a word for the keys whose first bucket is in one group.
 */
#pragma once

#include "lib/table/eht/cam.h"

#define OH_EHT_K_MAX 16
#define OH_EHT_CHI_MAX 8     /* so that no Huffman code is longer than a byte */
#define OH_EHT_HEAD_SIZE 8   /* the bytes of a key that go into its verifier */
#define OH_EHT_GROUP 8	     /* the buckets that share a word of the membership filter */
#define OH_EHT_MEMBER_BITS 4 /* of a key, in that word */
#define OH_EHT_STIR UINT64_C(0xbf58476d1ce4e5b9)
#define OH_EHT_DICE 0x9e3779b1U

typedef unsigned __int128 oh_eht_word;

enum oh_eht_coding {
	OH_EHT_PACKED,
	OH_EHT_HUFFMAN,	 /* a fixed rate; counters that overflow their word go to a CAM */
	OH_EHT_ADAPTIVE, /* Huffman codes at the highest rate at which no word overflows */
};

/* What the next 8 bits of a Huffman word hold. */
struct oh_eht_code {
	uint8_t counter, length;   /* the first code */
	uint8_t codes, all_length; /* all the complete ones */
};

/* Members that end in `_at` are offsets from the header. */
struct oh_eht_header {
	uint64_t summary_at, buckets_at, cam_at, spill_at;
	uint64_t members_at; /* 0 without that filter */
	uint64_t decoder_at; /* the powers of chi + 1 if packed, else 256 codes */
	uint64_t rate_inverse;
	uint64_t digest_mask, tag_mask;
	uint16_t rate; /* counters to a word */
	uint16_t bucket_size;
	uint8_t index_bits, digest_bits, id_bits;
	uint8_t k, chi, slots, slot_size, tag_size, coding, word_size;
	uint64_t multipliers[OH_EHT_K_MAX]; /* odd */
};

OH_INLINE const void *oh_eht_part(const struct oh_eht_header *header, uint64_t at)
{
	return (const char *)header + at;
}

/* oh_eht_digest() of a key that is shorter than a head. */
OH_INLINE uint64_t oh_eht_short_digest(const struct oh_eht_header *header,
				       const struct oh_hasher *hasher, const void *key,
				       unsigned size)
{
	uint64_t x = hasher->secret[0] & header->digest_mask;

	for (unsigned i = 0; i < size; i++)
		x ^= (uint64_t)((const uint8_t *)key)[i] << (56 - 8 * i);
	for (unsigned round = 0; round < 2; round++) {
		x *= hasher->secret[round] | 1;
		x ^= x >> header->digest_bits / 2 & header->digest_mask;
	}
	return x;
}

OH_INLINE uint64_t oh_eht_tail_sum(unsigned words, const struct oh_hasher *hasher, const void *key,
				   unsigned size)
{
	struct oh_words own = {0};

	oh_words_read(words, &own, key, size);
	return oh_words_sum(hasher, own.word + 2, OH_MAX(words, 2) - 2) & hasher->mask;
}

/*
 * A slot holds the inverse of the value, so that a zeroed one is free; a tag; and the bytes of the
 * key that follow its head.
 *
 * The digest is a permutation of the head, keyed by the rest, in the top `digest_bits` of a word.
 * Bucket i is the top of its product with multiplier i. Given i and the bucket, the low bits of the
 * digest fix its high bits: so the tag needs only those low bits, the paper's verifier, and i.
 */
OH_INLINE uint64_t oh_eht_digest(const struct oh_eht_header *header, const struct oh_hasher *hasher,
				 const uint8_t *key, unsigned size)
{
	uint64_t x;

	if (size < OH_EHT_HEAD_SIZE)
		return oh_eht_short_digest(header, hasher, key, size);
	x = OH_BY_WORDS(oh_words_in(size), oh_eht_tail_sum, hasher, key, size);
	x = (x ^ oh_key_word(key, size, 0) ^ hasher->secret[0]) * (hasher->secret[1] | 1);
	x = (x ^ x >> 32) * OH_EHT_STIR;
	return x ^ x >> 29;
}

OH_INLINE uint32_t oh_eht_member_bits(uint64_t digest)
{
	uint32_t dice = (uint32_t)(digest ^ digest >> 32) * OH_EHT_DICE, bits = 0;

#pragma GCC unroll 4
	for (unsigned n = 1; n <= OH_EHT_MEMBER_BITS; n++)
		bits |= 1U << (dice >> (32 - 5 * n) & 31);
	return bits;
}

OH_INLINE uint32_t oh_eht_index(const struct oh_eht_header *header, const struct oh_hasher *hasher,
				uint64_t digest, unsigned i)
{
	return (digest * header->multipliers[i] & hasher->mask) >> (64 - header->index_bits);
}

OH_INLINE uint64_t oh_eht_tag(const struct oh_eht_header *header, uint64_t digest, unsigned i)
{
	unsigned id = i & ((1U << header->id_bits) - 1);

	return (digest >> (64 - header->digest_bits) << header->id_bits | id) & header->tag_mask;
}

/* A counter, its bucket and which hash chose it, in one number: a key goes by its least. */
typedef uint64_t oh_eht_choice;
#define OH_EHT_COUNTER_SHIFT 40
#define OH_EHT_BUCKET_SHIFT 8

OH_INLINE oh_eht_choice oh_eht_choice_of(unsigned counter, uint32_t bucket, unsigned i)
{
	return (uint64_t)counter << OH_EHT_COUNTER_SHIFT | (uint64_t)bucket << OH_EHT_BUCKET_SHIFT |
	       i;
}

OH_INLINE unsigned oh_eht_chosen_counter(oh_eht_choice choice)
{
	return choice >> OH_EHT_COUNTER_SHIFT;
}

OH_INLINE uint32_t oh_eht_chosen_bucket(oh_eht_choice choice)
{
	return choice >> OH_EHT_BUCKET_SHIFT;
}

OH_INLINE unsigned oh_eht_chosen_hash(oh_eht_choice choice)
{
	return (uint8_t)choice;
}

/* Reads up to 7 bytes past the slot, which the segment allows for. */
OH_INLINE bool oh_eht_slot_holds(const struct oh_eht_header *header, const uint8_t *slot,
				 uint64_t tag, const uint8_t *key, unsigned size)
{
	const uint8_t *stored = slot + sizeof(uint32_t);
	bool same = (le64toh(oh_key_word(stored, 8, 0)) & header->tag_mask) == tag;

	if (size > OH_EHT_HEAD_SIZE)
		same &= oh_key_equal(stored + header->tag_size, key + OH_EHT_HEAD_SIZE,
				     size - OH_EHT_HEAD_SIZE);
	return same;
}

OH_INLINE uint32_t oh_eht_slot_value(const uint8_t *slot)
{
	return ~(uint32_t)oh_key_word(slot, sizeof(uint32_t), 0);
}

/* A counter, decoded from the summary. */
unsigned oh_eht_counter(const struct oh_eht_header *header, uint32_t index);

uint32_t oh_eht_find(const struct oh_image *image, const struct oh_table_root *root,
		     const void *key, struct oh_table_reads *reads);
oh_columns_lookup oh_eht_lookup;
