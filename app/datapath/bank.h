/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Counters for a feature's numbered things, such as rules or lists. Each slot has `width` of them
 * for each worker. They lie in chunks that never move, in which no two workers share a line.
 */
#pragma once

#include "app/datapath/counters.h"

#define BANK_SLOTS_MAX (UINT32_C(1) << 26)
#define BANK_CHUNK_SLOTS 4096

/* Starts zeroed. Every call on one bank gives the same `width`, a constant. */
struct bank {
	counter *chunks[BANK_SLOTS_MAX / BANK_CHUNK_SLOTS];
};

OH_INLINE counter *bank_at(const struct bank *bank, unsigned width, uint32_t slot, unsigned worker)
{
	return bank->chunks[slot / BANK_CHUNK_SLOTS] +
	       (size_t)(worker * BANK_CHUNK_SLOTS + slot % BANK_CHUNK_SLOTS) * width;
}

/* The rest is for the control lcore. Reserve a slot before the image names it: 0 or -ENOMEM. */
int bank_reserve(struct bank *bank, unsigned width, uint32_t slot);
/* Counter `which` of a slot, summed over the workers. */
uint64_t bank_sum(const struct bank *bank, unsigned width, uint32_t slot, unsigned which);

/* For both, no worker may still be counting there. */
void bank_clear(struct bank *bank, unsigned width, uint32_t slot);
void bank_free(struct bank *bank, unsigned width);
