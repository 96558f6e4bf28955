/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/targets.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/mem.h"

struct object {
	struct map_node node;
	struct kernel_object key;
	uint8_t epoch;
};

static struct object *find_object(const struct targets *targets, uint32_t id)
{
	return map_find(&targets->objects, &id, sizeof(id));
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

static void free_target(struct targets *targets, struct target *target)
{
	map_remove(&targets->by_key, &target->node);
	free(target);
}

static int create_target(struct targets *targets, const struct kernel_target *key,
			 struct target **result)
{
	struct target *target = oh_alloc(offsetof(struct target, key) + kernel_target_size(key));
	struct kernel_target resolved;
	int status;

	if (!target)
		return -ENOMEM;
	memcpy(&target->key, key, kernel_target_size(key));
	resolve(targets, key, &resolved);
	if (map_add(&targets->by_key, &target->node, &target->key, kernel_target_size(key)) < 0) {
		free(target);
		return -ENOMEM;
	}
	status = targets->sink->hop_create(&resolved, &target->hop);
	if (status < 0) {
		free_target(targets, target);
		return status;
	}
	target->flaw = resolved.flaw;
	target->digest = digest(&resolved);
	target->routes = 1;
	*result = target;
	return 0;
}

int targets_get(struct targets *targets, const struct kernel_target *key, struct target **target)
{
	struct target *found = map_find(&targets->by_key, key, kernel_target_size(key));

	if (!found)
		return create_target(targets, key, target);
	*target = found;
	found->routes++;
	return 0;
}

void targets_put(struct targets *targets, struct target *target)
{
	if (--target->routes)
		return;
	targets->sink->hop_release(target->hop);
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
	if (map_add(&targets->objects, &object->node, &object->key.id, sizeof(key->id)) < 0) {
		free(object);
		return -ENOMEM;
	}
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
	map_remove(&targets->objects, &object->node);
	free(object);
	targets->object_changes++;
	targets->unsettled = true;
}

bool targets_delete_object(struct targets *targets, uint32_t id)
{
	struct object *object = find_object(targets, id);

	if (object)
		free_object(targets, object);
	MAP_FOREACH(const struct target, target, &targets->by_key)
		if (target->key.object == id)
			return true;
	return false;
}

void targets_sweep_objects(struct targets *targets, uint8_t epoch)
{
	for (struct object *object = map_first(&targets->objects), *next; object; object = next) {
		next = map_next(&object->node);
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
	status = targets->sink->hop_update(target->hop, &resolved);
	target->flaw = resolved.flaw;
	target->digest = status < 0 ? 0 : digest(&resolved);
	return status;
}

int targets_settle(struct targets *targets, bool all)
{
	int worst = 0;

	if (!all && !targets->unsettled)
		return 0;
	targets->dangling = false;
	MAP_FOREACH(struct target, target, &targets->by_key) {
		int status = refresh(targets, target, all);

		worst = OH_MIN(worst, status);
	}
	targets->unsettled = worst < 0;
	return worst;
}

bool targets_use_link(const struct targets *targets, int ifindex)
{
	MAP_FOREACH(const struct object, object, &targets->objects)
		if (object->key.path.ifindex == ifindex)
			return true;
	MAP_FOREACH(const struct target, target, &targets->by_key)
		for (unsigned i = 0; i < target->key.count; i++)
			if (target->key.paths[i].ifindex == ifindex)
				return true;
	return false;
}

void targets_free(struct targets *targets)
{
	map_free_items(&targets->by_key);
	map_free_items(&targets->objects);
}
