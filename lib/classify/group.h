/* SPDX-License-Identifier: BSD-3-Clause */
/* Changing a group's table, which has a fixed size. It does not own its entries. */
#pragma once

#include "lib/classify/entry.h"

/* Entries in a chain of buckets, so that a packet reads at most three. The caller sees to it. */
#define OH_GROUP_CROWD_MAX (3 * OH_BUCKET_LINK)

/* Makes an empty table of at least that many buckets. False without memory. */
bool oh_group_init(struct oh_space *space, struct oh_group *group,
		   const uint32_t masks[OH_GROUP_WORDS], uint8_t salt, size_t buckets);

static inline uint32_t oh_group_buckets(const struct oh_group *group)
{
	return 1U << (32 - group->shift);
}

/* Whether the entry tests every bit of the group's mask. The next three need that. */
bool oh_group_fits(const struct oh_group *group, const struct oh_cover *cover);

/* The number of entries in the bucket where it would go, and in those that follow that. */
unsigned oh_group_crowd(const struct oh_space *space, const struct oh_group *group,
			const struct oh_cover *cover);

/* False without memory; nothing has then changed. */
bool oh_group_add(struct oh_space *space, struct oh_group *group, const struct oh_cover *cover,
		  oh_ref entry);

/* False if it is not there. The caller counts it out. */
bool oh_group_remove(struct oh_space *space, const struct oh_group *group,
		     const struct oh_cover *cover, oh_ref entry);

/* An entry of that bucket, or 0. */
oh_ref oh_group_any(const struct oh_space *space, const struct oh_group *group, uint32_t bucket);

/* Frees the buckets that follow that one, before the table itself is freed. */
void oh_group_free_chain(struct oh_space *space, const struct oh_group *group, uint32_t bucket);
