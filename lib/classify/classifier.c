/* SPDX-License-Identifier: BSD-3-Clause */
/* A rule is a list of entries, one for each match and family, whose first is in the index. */
#include "lib/classify/classifier.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "lib/base/chore.h"
#include "lib/base/mem.h"
#include "lib/classify/entry.h"
#include "lib/classify/index.h"
#include "lib/classify/part.h"

#define MARKS 32
#define FREES 1024 /* rules in one step */

struct oh_classifier_pool {
	struct oh_heap heap;
	LIST_HEAD(, oh_classifier) dying;
};

struct oh_classifier {
	struct oh_chore chore; /* of freeing it */
	struct oh_classifier_pool *pool;
	struct oh_space space;
	oh_ref root, index;
	size_t rules, expected;
	struct oh_part_writer parts[OH_FAMILIES];
	uint32_t detail_users, mark_users[MARKS]; /* entries */

	/* Once it is destroyed. */
	LIST_ENTRY(oh_classifier) link;
	struct oh_index_walk walk;
	uint32_t cursor;
};

struct oh_classifier_pool *oh_classifier_pool_create(struct oh_store *store)
{
	struct oh_classifier_pool *pool = oh_alloc(sizeof(*pool));

	if (pool) {
		pool->heap.store = store;
		pool->heap.staging = oh_store_staging(store);
	}
	return pool;
}

struct oh_classifier *oh_classifier_create(struct oh_classifier_pool *pool, size_t expected)
{
	struct oh_classifier *classifier = oh_alloc(sizeof(*classifier));

	if (!classifier)
		return NULL;
	classifier->pool = pool;
	classifier->space.heap = &pool->heap;
	classifier->expected = expected;
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		classifier->parts[family].space = &classifier->space;
	classifier->root = oh_space_alloc(&classifier->space, sizeof(struct oh_classifier_root));
	if (classifier->root)
		return classifier;
	free(classifier);
	return NULL;
}

static const struct oh_entry *entry_at(const struct oh_classifier *classifier, oh_ref ref)
{
	return oh_space_at(&classifier->space, ref);
}

static void free_rule(struct oh_classifier *classifier, oh_ref rule)
{
	while (rule) {
		oh_ref next = entry_at(classifier, rule)->sibling;

		oh_space_free(&classifier->space, rule);
		rule = next;
	}
}

/* Returns false once it holds nothing of its pool. */
static bool free_some(struct oh_classifier *classifier)
{
	if (!classifier->pool)
		return false;
	for (unsigned n = 0; n < FREES && classifier->walk.depth; n++)
		free_rule(classifier, oh_index_next(&classifier->space, &classifier->walk));
	if (classifier->walk.depth)
		return true;
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		if (oh_part_free_some(&classifier->parts[family], &classifier->cursor))
			return true;
	oh_space_free(&classifier->space, classifier->root);
	LIST_REMOVE(classifier, link);
	classifier->pool = NULL;
	return false;
}

static bool step_chore(struct oh_chore *chore)
{
	if (free_some((struct oh_classifier *)chore))
		return true;
	free(chore);
	return false;
}

void oh_classifier_destroy(struct oh_classifier *classifier)
{
	if (!classifier)
		return;
	classifier->walk = (struct oh_index_walk){{classifier->index}, classifier->index != 0};
	LIST_INSERT_HEAD(&classifier->pool->dying, classifier, link);
	oh_chore_add(&classifier->chore, step_chore);
}

void oh_classifier_pool_destroy(struct oh_classifier_pool *pool)
{
	while (pool && !LIST_EMPTY(&pool->dying))
		free_some(LIST_FIRST(&pool->dying));
	free(pool);
}

oh_classifier_id oh_classifier_id_of(const struct oh_classifier *classifier)
{
	return classifier->root;
}

static void count_needs(struct oh_classifier *classifier, const struct oh_entry *entry, int step)
{
	struct oh_classifier_needs needs = oh_entry_needs(entry);

	classifier->detail_users += needs.details ? step : 0;
	for (; needs.marks; needs.marks &= needs.marks - 1)
		classifier->mark_users[__builtin_ctz(needs.marks)] += step;
}

static void write_root(struct oh_classifier *classifier)
{
	struct oh_classifier_root *root =
		OH_EDIT(struct oh_classifier_root, &classifier->space, classifier->root, 0);

	root->needs = (struct oh_classifier_needs){.details = classifier->detail_users != 0};
	for (unsigned mark = 0; mark < MARKS; mark++)
		root->needs.marks |= (uint32_t)(classifier->mark_users[mark] != 0) << mark;
	for (unsigned family = 0; family < OH_FAMILIES; family++)
		root->parts[family] = classifier->parts[family].online;
}

static void tend(struct oh_classifier *classifier, enum oh_family family)
{
	oh_part_tend(&classifier->parts[family], classifier->expected / (classifier->rules + 1));
}

/* Takes a rule's entries out of their parts, and frees them. */
static void withdraw(struct oh_classifier *classifier, oh_ref rule)
{
	for (oh_ref ref = rule; ref; ref = entry_at(classifier, ref)->sibling) {
		const struct oh_entry *entry = entry_at(classifier, ref);

		if (entry->family == OH_FAMILIES)
			continue;
		oh_part_remove(&classifier->parts[entry->family], ref);
		count_needs(classifier, entry, -1);
		tend(classifier, entry->family);
	}
	free_rule(classifier, rule);
}

/* Puts the match's entry for one family into its part, and at the front of `*rule`. */
static int enter(struct oh_classifier *classifier, const struct oh_match *match,
		 enum oh_family family, oh_verdict verdict, oh_ref *rule)
{
	oh_ref ref;
	int rc = oh_entry_make(&classifier->space, match, family, verdict, &ref);

	if (!ref)
		return rc;
	if (!oh_part_add(&classifier->parts[family], ref)) {
		oh_space_free(&classifier->space, ref);
		return -ENOMEM;
	}
	OH_EDIT(struct oh_entry, &classifier->space, ref, 0)->sibling = *rule;
	*rule = ref;
	count_needs(classifier, entry_at(classifier, ref), 1);
	tend(classifier, family);
	return 0;
}

/* A rule that nothing can match still needs an entry, to be found by. */
static int enter_nowhere(struct oh_classifier *classifier, oh_verdict verdict, oh_ref *rule)
{
	*rule = oh_space_alloc(&classifier->space, sizeof(struct oh_entry));
	if (!*rule)
		return -ENOMEM;
	*OH_EDIT(struct oh_entry, &classifier->space, *rule, 0) =
		(struct oh_entry){verdict, .family = OH_FAMILIES};
	return 0;
}

static int check_rule(uint32_t value, const struct oh_match *matches, unsigned count,
		      struct oh_error *error)
{
	int rc = 0;

	if (value > OH_CLASSIFIER_VALUE_MAX)
		return oh_fail(error, EINVAL, "a rule's value is at most %u",
			       OH_CLASSIFIER_VALUE_MAX);
	if (!count)
		return oh_fail(error, EINVAL, "a rule needs a match");
	for (unsigned i = 0; !rc && i < count; i++)
		rc = oh_match_check(&matches[i], error);
	return rc;
}

int oh_classifier_set(struct oh_classifier *classifier, uint32_t priority, uint32_t value,
		      const struct oh_match *matches, unsigned count, struct oh_error *error)
{
	oh_verdict verdict = (oh_verdict)priority << 32 | value;
	int rc = check_rule(value, matches, count, error);
	oh_ref rule = 0;

	if (rc)
		return rc;
	for (unsigned i = 0; !rc && i < count; i++)
		for (unsigned family = 0; !rc && family < OH_FAMILIES; family++)
			rc = enter(classifier, &matches[i], family, verdict, &rule);
	if (!rc && !rule)
		rc = enter_nowhere(classifier, verdict, &rule);
	if (!rc) {
		rule = oh_index_put(&classifier->space, &classifier->index, rule);
		classifier->rules += !rule;
	}
	withdraw(classifier, rule); /* what was replaced, or what could not be completed */
	write_root(classifier);
	return rc ? oh_fail_memory(error) : 0;
}

bool oh_classifier_remove(struct oh_classifier *classifier, uint32_t priority)
{
	oh_ref rule = oh_index_take(&classifier->space, &classifier->index, priority);

	if (!rule)
		return false;
	classifier->rules--;
	withdraw(classifier, rule);
	write_root(classifier);
	return true;
}

struct oh_classifier_stats oh_classifier_stats(const struct oh_classifier *classifier)
{
	struct oh_classifier_stats stats = {classifier->rules, classifier->space.bytes,
					    sizeof(*classifier)};

	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		stats.groups += classifier->parts[family].online.group_count;
		stats.scanned += classifier->parts[family].on_sheets;
	}
	return stats;
}
