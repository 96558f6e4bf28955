/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/edition.h"

#include <stdlib.h>

#include <xxhash.h>

#include "app/features/acl/slots.h"
#include "lib/base/mem.h"

#define SEQ_STEP 10
#define FREES_A_STEP 2048

static int compare_seqs(const struct entry *a, const struct entry *b)
{
	return (a->seq > b->seq) - (a->seq < b->seq);
}

static int compare_hashes(const struct entry *a, const struct entry *b)
{
	return a->hash != b->hash ? (a->hash > b->hash) - (a->hash < b->hash) : compare_seqs(a, b);
}

/* Trees and not hash maps: they keep the order, and growing one is never a long step. */
RB_GENERATE_INTERNAL(seq_tree, entry, by_seq, compare_seqs, OH_UNUSED static)
RB_GENERATE_INTERNAL(text_tree, entry, by_text, compare_hashes, OH_UNUSED static)

struct acl_edition *acl_edition_create(struct router *router, struct oh_classifier_pool *pool,
				       size_t expected, bool learnt)
{
	static uint32_t numbers;
	struct acl_edition *edition = oh_alloc(sizeof(*edition));

	if (!edition)
		return NULL;
	edition->number = ++numbers;
	edition->uses = (struct uses){router, learnt};
	edition->classifier = oh_classifier_create(pool, expected);
	if (edition->classifier)
		return edition;
	free(edition);
	return NULL;
}

/* It takes the tree apart by rotations, which need neither a stack nor any balancing. */
static bool free_some(struct oh_chore *chore)
{
	struct acl_edition *edition = (struct acl_edition *)chore;
	struct entry **root = &RB_ROOT(&edition->by_seq);

	for (unsigned i = 0; *root && i < FREES_A_STEP; i++) {
		struct entry *entry = *root, *left = RB_LEFT(entry, by_seq);

		if (left) {
			RB_LEFT(entry, by_seq) = RB_RIGHT(left, by_seq);
			RB_RIGHT(left, by_seq) = entry;
			*root = left;
		} else {
			*root = RB_RIGHT(entry, by_seq);
			rule_slot_release(entry->slot);
			free(entry);
		}
	}
	if (*root)
		return true;
	free(edition);
	return false;
}

void acl_edition_destroy(struct acl_edition *edition)
{
	if (!edition)
		return;
	oh_classifier_destroy(edition->classifier);
	uses_free(&edition->uses);
	oh_chore_add(&edition->chore, free_some);
}

struct entry *acl_edition_seek(struct acl_edition *edition, uint64_t seq)
{
	struct entry key = {.seq = seq};

	return seq > UINT32_MAX ? NULL : RB_NFIND(seq_tree, &edition->by_seq, &key);
}

struct entry *acl_edition_find(struct acl_edition *edition, uint32_t seq)
{
	struct entry key = {.seq = seq};

	return RB_FIND(seq_tree, &edition->by_seq, &key);
}

struct entry *entry_next(struct entry *entry)
{
	return RB_NEXT(seq_tree, NULL, entry);
}

/* The first of that hash with that text or, if the text is NULL, with that slot. */
static struct entry *find_by_hash(struct acl_edition *edition, uint32_t hash, const char *text,
				  uint32_t slot)
{
	struct entry key = {.hash = hash};

	for (struct entry *entry = RB_NFIND(text_tree, &edition->by_text, &key);
	     entry && entry->hash == hash; entry = RB_NEXT(text_tree, NULL, entry))
		if (text ? strcmp(entry->text, text) == 0 : entry->slot == slot)
			return entry;
	return NULL;
}

struct entry *acl_edition_find_slot(struct acl_edition *edition, uint32_t slot)
{
	return find_by_hash(edition, rule_slot_hash(slot), NULL, slot);
}

int acl_edition_number(struct acl_edition *edition, struct rule *rule, struct oh_error *error)
{
	const struct entry *last = rule->has_seq ? NULL : RB_MAX(seq_tree, &edition->by_seq);
	uint64_t next = (last ? (uint64_t)last->seq / SEQ_STEP + 1 : 1) * SEQ_STEP;

	if (next > UINT32_MAX)
		return oh_fail(error, ENOSPC, "there is no room after seq %u; give the rule a seq",
			       last->seq);
	if (!rule->has_seq)
		rule->seq = next;
	return 0;
}

static uint32_t ruling_of(const struct rule *rule, uint32_t slot)
{
	static const uint32_t by_action[] = {
		[ACTION_PASS] = 0,
		[ACTION_DROP] = RULING_STOPS,
		[ACTION_REJECT] = RULING_STOPS | RULING_ANSWERS,
		[ACTION_VIA] = RULING_STEERS,
		[ACTION_VRF] = RULING_STEERS,
	};

	return RULING_MATCHED | slot | by_action[rule->action] | (rule->marks ? RULING_MARKS : 0) |
	       (*rule->policer ? RULING_POLICES : 0);
}

/* `sign` is 1 or -1. */
static void tally(struct acl_edition *edition, const struct entry *entry, const struct rule *rule,
		  int sign)
{
	edition->rules += sign;
	edition->steering += sign * rule_steers(rule);
	edition->testing[SECRET_PROTOCOL] += sign * (rule->fields[OH_MATCH_PROTOCOL].count > 0);
	edition->testing[SECRET_TRANSPORT] += sign * rule_tests_transport(rule);
	edition->digest +=
		sign * XXH3_64bits_withSeed(entry->text, strlen(entry->text), entry->seq);
}

/* All of a removal but the classifier's part. */
static void forget(struct acl_edition *edition, struct entry *entry)
{
	struct rule rule;

	rule_read_back(entry->text, &rule);
	tally(edition, entry, &rule, -1);
	uses_remove(&edition->uses, &rule);
	RB_REMOVE(seq_tree, &edition->by_seq, entry);
	RB_REMOVE(text_tree, &edition->by_text, entry);
	rule_slot_release(entry->slot);
	free(entry);
}

void acl_edition_remove(struct acl_edition *edition, struct entry *entry)
{
	oh_classifier_remove(edition->classifier, entry->seq);
	forget(edition, entry);
}

static struct entry *create_entry(const struct rule *rule)
{
	char text[RULE_TEXT_SIZE];
	int length = rule_write(rule, text);
	struct entry *entry = length < 0 ? NULL : oh_alloc(sizeof(*entry) + length + 1);

	if (entry) {
		entry->seq = rule->seq;
		entry->hash = XXH3_64bits(text, length);
		memcpy(entry->text, text, length);
	}
	return entry;
}

/* Its own seq is the likeliest place, and in a file the quickest to look at. */
static struct entry *find_alike(struct acl_edition *elder, const struct entry *entry)
{
	struct entry *same = acl_edition_find(elder, entry->seq);

	if (same && strcmp(same->text, entry->text) == 0)
		return same;
	return find_by_hash(elder, entry->hash, entry->text, 0);
}

static int take_slot(struct acl_edition *edition, struct entry *entry, union action action,
		     struct acl_edition *elder, struct oh_error *error)
{
	struct entry *same = elder ? find_alike(elder, entry) : NULL;

	/* A rule may stand twice. Its action differs if its VRF has gone, and another has the name.
	 */
	if (!same || same->heir == edition->number || action_of(same->slot).word != action.word)
		return rule_slot_create(action, entry->hash, &entry->slot, error);
	same->heir = edition->number;
	entry->slot = same->slot;
	rule_slot_hold(entry->slot);
	return 0;
}

/* The steps that can fail. */
static int install(struct acl_edition *edition, struct request *request, const struct rule *rule,
		   struct entry *entry, struct acl_edition *elder)
{
	struct oh_range flags[UINT8_MAX + 1];
	struct oh_match match = rule_match(rule, flags);
	union action action;
	int rc = uses_add(&edition->uses, request, rule, &action, &match.marks);

	if (rc < 0)
		return rc;
	rc = take_slot(edition, entry, action, elder, &request->error);
	if (rc == 0) {
		rc = oh_classifier_set(edition->classifier, entry->seq,
				       ruling_of(rule, entry->slot), &match, 1, &request->error);
		if (rc < 0)
			rule_slot_release(entry->slot);
	}
	if (rc < 0)
		uses_remove(&edition->uses, rule);
	return rc;
}

int acl_edition_put(struct acl_edition *edition, struct request *request, const struct rule *rule,
		    struct acl_edition *elder)
{
	struct entry *old = acl_edition_find(edition, rule->seq), *entry = create_entry(rule);
	bool is_there = entry && old && strcmp(old->text, entry->text) == 0;
	int rc = entry ? 0 : oh_fail_memory(&request->error);

	if (rc == 0 && !is_there)
		rc = install(edition, request, rule, entry, elder);
	if (rc < 0 || is_there) {
		free(entry);
		return rc;
	}
	if (old)
		forget(edition, old);
	RB_INSERT(seq_tree, &edition->by_seq, entry);
	RB_INSERT(text_tree, &edition->by_text, entry);
	tally(edition, entry, rule, 1);
	return 0;
}

struct dp_acl acl_edition_online(const struct acl_edition *edition)
{
	struct dp_acl list;

	memset(&list, 0, sizeof(list));
	list.classifier = oh_classifier_id_of(edition->classifier);
	for (enum secret secret = 0; secret < SECRETS; secret++)
		list.tests[secret] = edition->testing[secret] > 0;
	memcpy(list.marks, edition->uses.marks, sizeof(list.marks));
	return list;
}
