/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of a classifier: an ordered list of rules, of which the first that matches
 * decides. The store's writer makes every call here, and readers see the changes with the next
 * publish. No call takes long, however many rules there are.
 *
 * To replace a list at once, fill a new classifier and hand readers its id. Commit the store every
 * millisecond or so meanwhile, so that no one publish has to copy it all.
 */
#pragma once

#include "lib/classify/lookup.h"
#include "lib/classify/match.h"
#include "lib/publish/store.h"

#define OH_CLASSIFIER_VALUE_MAX (UINT32_MAX - 1)

/* Classifiers share segments, since there may be more of them than an image has. */
struct oh_classifier_pool;
struct oh_classifier;

struct oh_classifier_stats {
	size_t rules;
	size_t online_bytes; /* of one copy */
	size_t offline_bytes;
	/* What a lookup costs, summed over the families. */
	size_t groups;	/* hash tables, each of which it asks */
	size_t scanned; /* matches that are in none of them */
};

/* NULL without memory. An empty pool has no segment. */
struct oh_classifier_pool *oh_classifier_pool_create(struct oh_store *store);
/* After its classifiers, and before its store. Accepts NULL. */
void oh_classifier_pool_destroy(struct oh_classifier_pool *pool);

/* NULL without memory. `expected` rules, or 0, is a hint that makes filling it quicker. */
struct oh_classifier *oh_classifier_create(struct oh_classifier_pool *pool, size_t expected);
/* Take its id from readers in the same publish, or an earlier one. Accepts NULL. */
void oh_classifier_destroy(struct oh_classifier *classifier);

/* It never changes. */
oh_classifier_id oh_classifier_id_of(const struct oh_classifier *classifier);

/*
 * Adds the rule of that priority, or replaces it. It matches a packet for which any of the matches
 * holds; they are copied. On -EINVAL or -ENOMEM nothing has changed.
 */
int oh_classifier_set(struct oh_classifier *classifier, uint32_t priority, uint32_t value,
		      const struct oh_match *matches, unsigned count, struct oh_error *error);

/* False if there is no such rule. Cannot fail otherwise. */
bool oh_classifier_remove(struct oh_classifier *classifier, uint32_t priority);

struct oh_classifier_stats oh_classifier_stats(const struct oh_classifier *classifier);
