/* SPDX-License-Identifier: BSD-3-Clause */
/* Choosing the mask of a new group. */
#pragma once

#include "lib/classify/entry.h"

#define OH_CHOOSE_SAMPLE 768

struct oh_choice {
	uint32_t masks[OH_GROUP_WORDS];
	unsigned fitting; /* entries of the sample */
	unsigned merit;	  /* 1 for each key among those, and 1/3 for each other with room */
};

/* The best mask for a sample. Its `merit` is 0 if none reaches `least`, and without memory. */
struct oh_choice oh_choose_mask(const struct oh_space *space, const oh_ref *entries, unsigned count,
				unsigned least);
