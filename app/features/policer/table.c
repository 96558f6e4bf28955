/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/policer/table.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/router/numbers.h"
#include "lib/base/mem.h"

static struct router *owner;
static struct oh_segment *online;
static struct map by_name;
static struct named_policer *by_id[POLICER_NUMBERS];
static struct numbers ids = {POLICER_NUMBERS}, buckets = {POLICER_NUMBERS};
static size_t defined[2]; /* by `learnt` */

int policers_start(struct router *router, struct oh_error *error)
{
	owner = router;
	online = oh_segment_create(router->store, sizeof(struct dp_policer));
	return online ? 0 : oh_fail_memory(error);
}

void policers_stop(struct router *router OH_UNUSED)
{
	memset(by_id, 0, ids.end * sizeof(struct named_policer *));
	memset(defined, 0, sizeof(defined));
	map_free_items(&by_name);
	numbers_reset(&ids);
	numbers_reset(&buckets);
	bank_free(&meter_bank, METER_WORDS);
	oh_segment_destroy(online);
}

oh_segment_id policers_segment(void)
{
	return online->id;
}

struct named_policer *policers_find(const char *name)
{
	struct named_policer *policer = map_find(&by_name, name, strlen(name));

	return policer && policer->defined ? policer : NULL;
}

struct named_policer *policers_seek(uint32_t *id)
{
	for (; *id < ids.end; ++*id)
		if (by_id[*id] && by_id[*id]->defined)
			return by_id[*id];
	return NULL;
}

size_t policers_count(bool only_learnt)
{
	return defined[true] + (only_learnt ? 0 : defined[false]);
}

const char *policer_name(policer_id id)
{
	return by_id[id]->spec.name;
}

static struct named_policer *create(const char *name, policer_id id)
{
	struct named_policer *policer;

	if (bank_reserve(&meter_bank, METER_WORDS, id) < 0 ||
	    segment_reserve(&online, id + 1, sizeof(struct dp_policer)) < 0 ||
	    !(policer = oh_alloc(sizeof(*policer))))
		return NULL;
	snprintf(policer->spec.name, sizeof(policer->spec.name), "%s", name);
	if (map_add(&by_name, &policer->node, policer->spec.name, strlen(name)) < 0) {
		free(policer);
		return NULL;
	}
	bank_clear(&meter_bank, METER_WORDS, id);
	policer->id = id;
	by_id[id] = policer;
	return policer;
}

int policers_hold(const char *name, struct named_policer **policer, struct oh_error *error)
{
	*policer = map_find(&by_name, name, strlen(name));
	if (!*policer) {
		uint32_t id;
		int rc = numbers_take(owner, &ids, &id, error);

		if (rc < 0)
			return rc;
		*policer = create(name, id);
		if (!*policer) {
			numbers_give(owner, &ids, id);
			return oh_fail_memory(error);
		}
	}
	(*policer)->holds++;
	return 0;
}

static void free_if_unused(struct named_policer *policer)
{
	if (policer->holds || policer->defined)
		return;
	by_id[policer->id] = NULL;
	numbers_give(owner, &ids, policer->id);
	map_remove(&by_name, &policer->node);
	free(policer);
}

void policer_release(policer_id id)
{
	by_id[id]->holds--;
	free_if_unused(by_id[id]);
}

int policers_reserve_bucket(uint32_t *bucket, struct oh_error *error)
{
	return numbers_take(owner, &buckets, bucket, error);
}

void policers_return_bucket(uint32_t bucket)
{
	numbers_give(owner, &buckets, bucket);
}

static void forget_settings(struct named_policer *policer)
{
	const struct dp_policers *all = online->data;

	if (!policer->defined)
		return;
	policers_return_bucket(all->by_id[policer->id].bucket);
	defined[policer->spec.learnt]--;
	policer->defined = false;
}

void policers_define(struct named_policer *policer, const struct policer_spec *spec,
		     uint32_t bucket)
{
	struct dp_policer settings = meter_start(&spec->rate, owner->worker_count, bucket);

	forget_settings(policer);
	policer->spec = *spec;
	policer->defined = true;
	defined[spec->learnt]++;
	segment_write(online, policer->id, &settings, sizeof(settings));
}

void policers_undefine(struct named_policer *policer)
{
	forget_settings(policer);
	free_if_unused(policer);
}

uint64_t policers_counted(const struct named_policer *policer, enum meter_word which)
{
	return bank_sum(&meter_bank, METER_WORDS, policer->id, which);
}
