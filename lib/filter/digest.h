/* SPDX-License-Identifier: BSD-3-Clause */
/* A key of any size as the 64 bits that probe.h hashes. */
#pragma once

#include <string.h>

#include "lib/filter/probe.h"

PROBE uint64_t digest_key(const struct oh_filter *filter, const uint8_t *key, unsigned size)
{
	uint64_t digest = filter->seed, word = 0;

	if (size == sizeof(uint32_t)) {
		memcpy(&word, key, sizeof(uint32_t));
		return word;
	}
	for (; size >= sizeof(word); size -= sizeof(word), key += sizeof(word)) {
		memcpy(&word, key, sizeof(word));
		digest = digest_word(digest, word);
	}
	if (size == 0)
		return digest;
	word = 0;
	memcpy(&word, key, size);
	return digest_word(digest, word);
}
