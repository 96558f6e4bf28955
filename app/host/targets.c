/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/targets.h"

#include <search.h>
#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/mem.h"

struct object {
	struct kernel_object key; /* first, so that the trees can search by a bare id */
	LIST_ENTRY(object) link;
	uint8_t epoch;
};

static int compare_ids(const void *a, const void *b)
{
	uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;

	return (x > y) - (x < y);
}

static int compare_keys(const void *a, const void *b)
{
	const struct kernel_target *x = a, *y = b;

	return x->count != y->count ? x->count - y->count : memcmp(x, y, kernel_target_size(x));
}

static struct object *find_object(const struct targets *targets, uint32_t id)
{
	struct object **found = tfind(&id, &targets->object_tree, compare_ids);

	return found ? *found : NULL;
}

static const struct kernel_object *need_object(struct targets *targets, uint32_t id)
{
	const struct object *object = find_object(targets, id);

	targets->dangling |= !object;
	return object ? &object->key : NULL;
}

static void add_member(struct kernel_target *target, const struct kernel_object *object,
		       uint32_t weight)
{
	if (!object || object->blackhole)
		return;
	if (object->flaw)
		target->flaw = object->flaw;
	target->paths[target->count] = object->path;
	target->paths[target->count++].weight = weight;
}

/* Replaces an object by its paths. What is left without any is a blackhole. */
static void resolve(struct targets *targets, const struct kernel_target *key,
		    struct kernel_target *resolved)
{
	const struct kernel_object *object;

	memcpy(resolved, key, kernel_target_size(key));
	if (!key->object)
		return;
	object = need_object(targets, key->object);
	if (object && object->count) {
		if (!resolved->flaw)
			resolved->flaw = object->flaw;
		for (unsigned i = 0; i < object->count; i++)
			add_member(resolved, need_object(targets, object->members[i].id),
				   object->members[i].weight);
	} else {
		add_member(resolved, object, 1);
	}
	if (!resolved->count)
		resolved->action = KERNEL_BLACKHOLE;
}

static uint64_t digest(const struct kernel_target *resolved)
{
	return XXH64(resolved, kernel_target_size(resolved), 0);
}

static int create_target(struct targets *targets, const struct kernel_target *key,
			 struct target **result)
{
	struct target *target = oh_alloc(sizeof(*target));
	struct kernel_target resolved;
	int status;

	if (!target)
		return -ENOMEM;
	memcpy(&target->key, key, kernel_target_size(key));
	resolve(targets, key, &resolved);
	status =
		tsearch(&target->key, &targets->tree, compare_keys)
			? targets->sink->hop_create(targets->sink->context, &resolved, &target->hop)
			: -ENOMEM;
	if (status < 0) {
		tdelete(key, &targets->tree, compare_keys);
		free(target);
		return status;
	}
	target->flaw = resolved.flaw;
	target->digest = digest(&resolved);
	target->routes = 1;
	LIST_INSERT_HEAD(&targets->list, target, link);
	*result = target;
	return 0;
}

int targets_get(struct targets *targets, const struct kernel_target *key, struct target **target)
{
	char **found = tfind(key, &targets->tree, compare_keys);

	if (!found)
		return create_target(targets, key, target);
	*target = (struct target *)(*found - offsetof(struct target, key));
	(*target)->routes++;
	return 0;
}

static void free_target(struct targets *targets, struct target *target)
{
	tdelete(&target->key, &targets->tree, compare_keys);
	LIST_REMOVE(target, link);
	free(target);
}

void targets_put(struct targets *targets, struct target *target)
{
	if (--target->routes)
		return;
	targets->sink->hop_release(targets->sink->context, target->hop);
	free_target(targets, target);
}

static bool same_object(const struct kernel_object *a, const struct kernel_object *b)
{
	return a->flaw == b->flaw && a->blackhole == b->blackhole && a->count == b->count &&
	       memcmp(&a->path, &b->path, sizeof(a->path)) == 0 &&
	       memcmp(a->members, b->members, a->count * sizeof(a->members[0])) == 0;
}

static int create_object(struct targets *targets, const struct kernel_object *key, uint8_t epoch)
{
	struct object *object = oh_alloc(sizeof(*object));

	if (!object)
		return -ENOMEM;
	*object = (struct object){.key = *key, .epoch = epoch};
	if (!tsearch(object, &targets->object_tree, compare_ids)) {
		free(object);
		return -ENOMEM;
	}
	LIST_INSERT_HEAD(&targets->objects, object, link);
	targets->object_count++;
	targets->object_changes++;
	targets->unsettled |= targets->dangling;
	return 0;
}

int targets_set_object(struct targets *targets, const struct kernel_object *object, uint8_t epoch)
{
	struct object *known = find_object(targets, object->id);

	if (!known)
		return create_object(targets, object, epoch);
	known->epoch = epoch;
	if (!same_object(&known->key, object)) {
		known->key = *object;
		targets->object_changes++;
		targets->unsettled = true;
	}
	return 0;
}

static void free_object(struct targets *targets, struct object *object)
{
	tdelete(object, &targets->object_tree, compare_ids);
	LIST_REMOVE(object, link);
	free(object);
	targets->object_count--;
	targets->object_changes++;
	targets->unsettled = true;
}

bool targets_delete_object(struct targets *targets, uint32_t id)
{
	struct object *object = find_object(targets, id);
	const struct target *target;

	if (object)
		free_object(targets, object);
	LIST_FOREACH(target, &targets->list, link)
		if (target->key.object == id)
			return true;
	return false;
}

void targets_sweep_objects(struct targets *targets, uint8_t epoch)
{
	for (struct object *object = LIST_FIRST(&targets->objects), *next; object; object = next) {
		next = LIST_NEXT(object, link);
		if (object->epoch != epoch)
			free_object(targets, object);
	}
}

static int refresh(struct targets *targets, struct target *target, bool always)
{
	struct kernel_target resolved;
	int status;

	resolve(targets, &target->key, &resolved);
	if (!always && digest(&resolved) == target->digest)
		return 0;
	status = targets->sink->hop_update(targets->sink->context, target->hop, &resolved);
	target->flaw = resolved.flaw;
	target->digest = status < 0 ? 0 : digest(&resolved);
	return status;
}

int targets_settle(struct targets *targets, bool all)
{
	struct target *target;
	int worst = 0;

	if (!all && !targets->unsettled)
		return 0;
	targets->dangling = false;
	LIST_FOREACH(target, &targets->list, link) {
		int status = refresh(targets, target, all);

		worst = OH_MIN(worst, status);
	}
	targets->unsettled = worst < 0;
	return worst;
}

bool targets_use_link(const struct targets *targets, int ifindex)
{
	const struct target *target;
	const struct object *object;

	LIST_FOREACH(object, &targets->objects, link)
		if (object->key.path.ifindex == ifindex)
			return true;
	LIST_FOREACH(target, &targets->list, link)
		for (unsigned i = 0; i < target->key.count; i++)
			if (target->key.paths[i].ifindex == ifindex)
				return true;
	return false;
}

void targets_free(struct targets *targets)
{
	while (!LIST_EMPTY(&targets->list))
		free_target(targets, LIST_FIRST(&targets->list));
	while (!LIST_EMPTY(&targets->objects))
		free_object(targets, LIST_FIRST(&targets->objects));
}
