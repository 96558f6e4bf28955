/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/random.h"

#include <string.h>
#include <sys/random.h>

#include "lib/base/clock.h"

uint64_t oh_entropy(void)
{
	uint64_t seed = 0;

	/* Where a sandbox denies the call, the clock and the stack's address must do. */
	if (getrandom(&seed, sizeof(seed), 0) != sizeof(seed))
		seed = oh_mix64(oh_now() ^ (uintptr_t)&seed);
	return seed ? seed : 1;
}

void oh_rng_fill(struct oh_rng *rng, void *buffer, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
		uint64_t word = oh_rng_next(rng);

		memcpy((char *)buffer + done, &word, OH_MIN(sizeof(word), size - done));
	}
}
