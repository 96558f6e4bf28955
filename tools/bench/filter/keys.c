/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/filter/keys.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"

/* A Feistel network: a bijection, so distinct numbers give distinct addresses. */
static uint32_t address_of(uint32_t number)
{
	for (uint64_t round = 1; round <= 4; round++) {
		uint16_t right = number, left = number >> 16 ^ oh_mix64(round << 32 | right);

		number = (uint32_t)right << 16 | left;
	}
	return number;
}

int keys_make(struct keys *keys, size_t count, bool attack, struct oh_error *error)
{
	struct oh_rng rng = {count};

	*keys = (struct keys){
		.members = oh_alloc_array(count, sizeof(uint32_t)),
		.count = count,
		.trace = oh_pages_alloc(TRACE_KEYS * sizeof(uint32_t), OH_PAGES_HOT),
		.listed = oh_alloc_array(TRACE_KEYS / 64, sizeof(uint64_t)),
	};
	if (!keys->members || !keys->trace || !keys->listed) {
		keys_free(keys);
		return oh_fail_memory(error);
	}
	for (size_t i = 0; i < count; i++)
		keys->members[i] = address_of(i);
	for (size_t i = 0; i < TRACE_KEYS; i++) {
		if (attack && i % 64 == 0)
			keys->listed[i / 64] = oh_rng_next(&rng);
		keys->trace[i] =
			address_of(keys_is_listed(keys, i) ? oh_rng_below(&rng, count) : count + i);
	}
	return 0;
}

void keys_free(struct keys *keys)
{
	free(keys->members);
	oh_pages_free(keys->trace, TRACE_KEYS * sizeof(uint32_t), OH_PAGES_HOT);
	free(keys->listed);
}
