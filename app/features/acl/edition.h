/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One edition of an access list: what a load made, and the changes since. A load builds a new
 * edition aside, and the list then switches to it whole.
 */
#pragma once

#include <bsd/sys/tree.h>

#include "app/features/acl/uses.h"
#include "lib/base/chore.h"
#include "lib/classify/classifier.h"

struct entry {
	RB_ENTRY(entry) by_seq, by_text;
	uint32_t seq, hash, slot;
	uint32_t heir; /* the `number` of the last edition that took over its slot */
	char text[];
};

struct acl_edition {
	struct oh_chore chore; /* that frees it */
	RB_HEAD(seq_tree, entry) by_seq;
	RB_HEAD(text_tree, entry) by_text;
	struct oh_classifier *classifier;
	struct uses uses;
	uint32_t number;
	uint32_t rules, steering, testing[SECRETS]; /* how many rules there are, and that do so */
	uint64_t digest;			    /* the sum of their hashes, with their seqs */
};

/* An empty one, or NULL without memory. A learnt one is no part of the configuration. */
struct acl_edition *acl_edition_create(struct router *router, struct oh_classifier_pool *pool,
				       size_t expected, bool learnt);
/* Accepts NULL. */
void acl_edition_destroy(struct acl_edition *edition);

/* The first rule from that seq on, the one with it, and the next; or NULL. */
struct entry *acl_edition_seek(struct acl_edition *edition, uint64_t seq);
struct entry *acl_edition_find(struct acl_edition *edition, uint32_t seq);
struct entry *entry_next(struct entry *entry);
/* NULL if the slot is none of its rules'. */
struct entry *acl_edition_find_slot(struct acl_edition *edition, uint32_t slot);

/* Gives a rule without a seq the next multiple of 10. */
int acl_edition_number(struct acl_edition *edition, struct rule *rule, struct oh_error *error);
/*
 * Adds a rule, or replaces the one with its seq. If `elder`, which may be NULL, has the same rule
 * under any seq, they share their counters.
 */
int acl_edition_put(struct acl_edition *edition, struct request *request, const struct rule *rule,
		    struct acl_edition *elder);
void acl_edition_remove(struct acl_edition *edition, struct entry *entry);

struct dp_acl acl_edition_online(const struct acl_edition *edition);
