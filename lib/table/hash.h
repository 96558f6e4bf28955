/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The engines' hash. A key of one word goes through a mixer that vector units can run. A longer key
 * takes one wide multiplication for each 16 bytes, and one to finish. Secret bits go in before the
 * first multiplication, so keys that collide under one seed part under the next, unlike a CRC's.
 */
#pragma once

#include <endian.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/table/lookup.h"

#define OH_KEY_WORDS (OH_KEY_MAX / 4)

struct oh_hasher {
	uint64_t secret[2];
	uint64_t mask;		       /* all ones; tests clear bits to make the hash terrible */
	uint32_t addend[OH_KEY_WORDS]; /* the secrets of words.h */
};

static inline struct oh_hasher oh_hasher_from_seed(uint64_t seed)
{
	struct oh_rng rng = {seed};
	struct oh_hasher hasher = {.mask = UINT64_MAX};

	for (unsigned i = 0; i < OH_COUNT(hasher.secret); i++)
		hasher.secret[i] = oh_rng_next(&rng);
	for (unsigned j = 0; j < OH_KEY_WORDS; j++)
		hasher.addend[j] = oh_rng_next(&rng);
	return hasher;
}

/* The two halves of the 128-bit product, XORed. */
OH_INLINE uint64_t oh_hash_fold(uint64_t a, uint64_t b)
{
	return a * b ^ (uint64_t)((unsigned __int128)a * b >> 64);
}

/* The 8 bytes at `at`. Near the key's end it takes the last 8, so that no byte beyond is read. */
OH_INLINE uint64_t oh_key_word(const void *key, unsigned size, unsigned at)
{
	const uint8_t *bytes = key;
	uint32_t low, high;
	uint64_t word;

	if (size >= 8) {
		memcpy(&word, bytes + OH_MIN(at, size - 8), 8);
		return word;
	}
	if (size < 4)
		return bytes[0] | bytes[size / 2] << 8 | bytes[size - 1] << 16;
	memcpy(&low, bytes, 4);
	memcpy(&high, bytes + size - 4, 4);
	return size == 4 ? low : (uint64_t)high << 32 | low;
}

OH_INLINE uint64_t oh_hash(const struct oh_hasher *hasher, const void *key, unsigned size)
{
	uint64_t state = hasher->secret[1];

	if (size <= 8)
		return oh_mix64(oh_key_word(key, size, 0) ^ hasher->secret[0]) & hasher->mask;
#pragma GCC unroll 3
	for (unsigned at = 0; at < size; at += 16) {
		uint64_t other = size - at > 8 ? oh_key_word(key, size, at + 8) : 0;

		state = oh_hash_fold(oh_key_word(key, size, at) ^ hasher->secret[0], other ^ state);
	}
	return oh_hash_fold(state, UINT64_C(0x9e3779b97f4a7c15)) & hasher->mask;
}

/* The `i`th of any number of further hashes of a key whose oh_hash() is `hash`. */
OH_INLINE uint64_t oh_hash_nth(uint64_t hash, unsigned i)
{
	return oh_mix64(hash + (i + 1) * UINT64_C(0x9e3779b97f4a7c15));
}

/*
 * For a line that is probably in no cache. It goes to L2 only, which can wait for several times as
 * many lines at once as L1 can.
 */
OH_INLINE void oh_prefetch_far(const void *line)
{
	__builtin_prefetch(line, 0, 2);
}

/* Without a branch or a call, where memcmp() would have both. */
OH_INLINE bool oh_key_equal(const void *a, const void *b, unsigned size)
{
	uint64_t difference = 0;

#pragma GCC unroll 5
	for (unsigned at = 0; at < size; at += 8)
		difference |= oh_key_word(a, size, at) ^ oh_key_word(b, size, at);
	return difference == 0;
}

/* `size` itself, in a form that tells the compiler that it takes `words` words. */
OH_INLINE unsigned oh_size_in_words(unsigned size, unsigned words)
{
	return (words - 1) * 8 + 1 + (size - 1) % 8;
}

/*
 * Calls the inline `kernel(size, ...)` from a branch for each class of key size, in which the loops
 * above unroll.
 */
#define OH_BY_KEY_SIZE(size, kernel, ...)                               \
	do {                                                            \
		if ((size) == 4)                                        \
			kernel(4, __VA_ARGS__);                         \
		else if ((size) == 8)                                   \
			kernel(8, __VA_ARGS__);                         \
		else if ((size) < 8)                                    \
			kernel(size, __VA_ARGS__);                      \
		else if ((size) <= 16)                                  \
			kernel(oh_size_in_words(size, 2), __VA_ARGS__); \
		else if ((size) <= 24)                                  \
			kernel(oh_size_in_words(size, 3), __VA_ARGS__); \
		else if ((size) <= 32)                                  \
			kernel(oh_size_in_words(size, 4), __VA_ARGS__); \
		else                                                    \
			kernel(oh_size_in_words(size, 5), __VA_ARGS__); \
	} while (0)
