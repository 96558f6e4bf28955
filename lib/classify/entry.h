/* SPDX-License-Identifier: BSD-3-Clause */
/* Turning a match into entries, and what the writer asks about one. */
#pragma once

#include "lib/classify/heap.h"
#include "lib/classify/match.h"

/*
 * Makes the entry of a valid match for one family. `*ref` is 0 if no packet of that family can
 * match. Returns 0 or -ENOMEM.
 */
int oh_entry_make(struct oh_space *space, const struct oh_match *match, enum oh_family family,
		  oh_verdict verdict, oh_ref *ref);

/* The bits of the key that are the same in all packets of an entry's boxes. */
struct oh_cover {
	uint32_t masks[OH_GROUP_WORDS], values[OH_GROUP_WORDS];
};

struct oh_cover oh_entry_cover(const struct oh_entry *entry);

/* The range of a column, as a clause. Its span is UINT16_MAX if the boxes leave the column open. */
struct oh_term oh_entry_range(const struct oh_entry *entry, unsigned column);

/* A bit for each word that it tests. */
uint32_t oh_entry_words(const struct oh_entry *entry);

struct oh_classifier_needs oh_entry_needs(const struct oh_entry *entry);
