/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/sets.h"

#include <stdio.h>

#include "app/features/blocklist/lists.h"

#define SETS_MAX (2 * BLOCKLISTS_MAX) /* the live lists, and a reload's */

static struct oh_segment *online; /* a `struct dp_blocklist` for each */
static struct set {
	char name[BLOCKLIST_NAME_SIZE];
	unsigned holds;
} sets[SETS_MAX];
static unsigned sets_held;

int sets_start(struct router *router, struct oh_error *error)
{
	online = oh_segment_create(router->store, SETS_MAX * sizeof(struct dp_blocklist));
	return online ? 0 : oh_fail_memory(error);
}

void sets_stop(void)
{
	oh_segment_destroy(online);
}

void sets_settle(struct router *router OH_UNUSED)
{
	for (unsigned id = 0; sets_held && id < SETS_MAX; id++) {
		const struct blocklist *list =
			sets[id].holds ? list_find(&lists_live, sets[id].name) : NULL;
		struct dp_blocklist set =
			list ? edition_online(list->edition, list->slot) : (struct dp_blocklist){0};

		segment_write(online, id, &set, sizeof(set));
	}
}

/* The set of that name or else a free one; NULL if there is neither. */
static struct set *find(const char *name)
{
	struct set *spare = NULL;

	for (struct set *set = sets; set < sets + SETS_MAX; set++) {
		if (!set->holds)
			spare = set;
		else if (strcmp(set->name, name) == 0)
			return set;
	}
	return spare;
}

bool set_is_held(const char *name)
{
	const struct set *set = find(name);

	return set && set->holds;
}

int set_hold(const char *name, address_set_id *id, struct oh_error *error)
{
	struct set *set = find(name);

	if (!set)
		return oh_fail(error, ENOSPC, "rules name too many block lists");
	snprintf(set->name, sizeof(set->name), "%s", name);
	set->holds++;
	sets_held++;
	*id = set - sets;
	return 0;
}

void address_set_release(address_set_id id)
{
	sets[id].holds--;
	sets_held--;
}

const char *set_name(address_set_id id)
{
	return sets[id].name;
}

oh_segment_id address_sets_segment(void)
{
	return online->id;
}
