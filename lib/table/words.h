/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keys as 32-bit words, the last padded with zeros: the form in which vectors hash and compare
 * them, a key to a lane.
 */
#pragma once

#include "lib/table/fields.h"
#include "lib/table/hash.h"

/* The most lanes that any vector has. */
#define OH_LANES_MAX 16

struct oh_words {
	uint32_t word[OH_KEY_WORDS];
};

/* Word j of key i is `word[j][i]`. `count` is a multiple of OH_LANES_MAX. */
struct oh_columns {
	const uint32_t *word[OH_KEY_WORDS];
	unsigned count;
};

typedef uint32_t oh_column[OH_FIELDS_KEYS_MAX];

OH_INLINE unsigned oh_words_in(unsigned size)
{
	return (size + 3) / 4;
}

/* The bits of a key's last word that are not padding. */
OH_INLINE uint32_t oh_last_word_mask(unsigned size)
{
	return htole32(UINT32_MAX >> 8 * (-size % 4));
}

/* `count` is oh_words_in(size). */
OH_INLINE void oh_words_read(unsigned count, struct oh_words *words, const void *key, unsigned size)
{
	const uint8_t *bytes = key;
	uint32_t last = 0;

#pragma GCC unroll 9
	for (unsigned j = 0; j + 1 < count; j++)
		words->word[j] = oh_key_word(bytes + 4 * j, 4, 0);
	if (size >= 4)
		last = le32toh(oh_key_word(bytes + size - 4, 4, 0)) >> 8 * (-size % 4);
	else
		for (unsigned at = 0; at < size; at++)
			last |= bytes[at] << 8 * at;
	words->word[count - 1] = htole32(last);
}

OH_INLINE void oh_words_pick(struct oh_words *words, const struct oh_columns *keys, unsigned count,
			     unsigned i)
{
#pragma GCC unroll 10
	for (unsigned j = 0; j < count; j++)
		words->word[j] = keys->word[j][i];
}

/*
 * NH, from UMAC (RFC 4418, 5.2.2): the words, each plus a secret, are multiplied in pairs and the
 * products summed. Any two keys collide under at most one seed in 2^32. The sum is almost linear in
 * each word, so it must be mixed before use.
 */
OH_INLINE uint64_t oh_words_sum(const struct oh_hasher *hasher, const uint32_t *word,
				unsigned count)
{
	uint64_t sum = 0;

#pragma GCC unroll 5
	for (unsigned j = 0; j < count; j += 2)
		sum += (uint64_t)(word[j] + hasher->addend[j]) *
		       ((j + 1 < count ? word[j + 1] : 0) + hasher->addend[j + 1]);
	return sum;
}

/*
 * Calls the inline `kernel(words, ...)` from a branch of its own for the keys that workers look up:
 * an address, with or without an interface, and 5-tuples.
 */
#define OH_BY_WORDS(words, kernel, ...)            \
	((words) == 1	 ? kernel(1, __VA_ARGS__)  \
	 : (words) == 2	 ? kernel(2, __VA_ARGS__)  \
	 : (words) == 4	 ? kernel(4, __VA_ARGS__)  \
	 : (words) == 5	 ? kernel(5, __VA_ARGS__)  \
	 : (words) == 10 ? kernel(10, __VA_ARGS__) \
			 : kernel(OH_MAX(OH_MIN(words, OH_KEY_WORDS), 1), __VA_ARGS__))
