/* SPDX-License-Identifier: BSD-3-Clause */
/* Choosing the mask of a new group. */
#pragma once

#include "lib/classify/entry.h"

#define OH_CHOOSE_SAMPLE 512

struct oh_choice {
	uint32_t masks[OH_GROUP_WORDS];
	unsigned fitting; /* entries of the sample */
	unsigned keys;	  /* different ones among those, roughly */
};

/*
 * The mask that spreads a sample of entries over the most keys, among those that no group has.
 * Its `keys` are 0 if none reaches `least`, and without memory.
 */
struct oh_choice oh_choose_mask(const struct oh_space *space, const oh_ref *entries, unsigned count,
				const struct oh_part *part, unsigned least);
