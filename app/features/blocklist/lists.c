/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/lists.h"

#include <stdio.h>

#include "app/features/blocklist/builder.h"
#include "app/log.h"
#include "app/router/publish.h"
#include "app/router/stages.h"

_Static_assert(BLOCKLIST_SLOTS == XDP_SLOTS, "a list has one slot for workers and XDP");
_Static_assert(BLOCKLIST_SLOTS <= BANK_CHUNK_SLOTS, "reserving one slot reserves them all");

struct lists lists_live;

static struct blocklist *const live = lists_live.entries;
static struct router *owner;
static struct xdp_shared *xdp; /* NULL while the program is attached nowhere */
static struct oh_segment *online;

static struct slot {
	bool taken;
	publish_epoch freed;
} slots[BLOCKLIST_SLOTS];

int lists_start(struct router *router, struct oh_error *error)
{
	owner = router;
	online = oh_segment_create(owner->store, sizeof(struct dp_blocklists));
	if (!online || bank_reserve(&blocklist_bank, BLOCKLIST_COUNTERS, BLOCKLIST_SLOTS - 1) < 0)
		return oh_fail_memory(error);
	return 0;
}

void lists_clear(struct lists *lists)
{
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		edition_destroy(lists->entries[i].edition);
	memset(lists, 0, sizeof(*lists));
}

void lists_stop(void)
{
	lists_clear(&lists_live);
	memset(slots, 0, sizeof(slots));
	router_set_stage(owner, &blocklist_stage, OH_NO_SEGMENT);
	oh_segment_destroy(online);
	bank_free(&blocklist_bank, BLOCKLIST_COUNTERS);
}

int list_take_name(const char *given, char name[BLOCKLIST_NAME_SIZE], struct oh_error *error)
{
	if (!given[0] || strlen(given) >= BLOCKLIST_NAME_SIZE)
		return oh_fail(error, EINVAL, "a list's name has 1 to %u bytes",
			       BLOCKLIST_NAME_SIZE - 1);
	snprintf(name, BLOCKLIST_NAME_SIZE, "%s", given);
	return 0;
}

/* A free entry has the name "". */
static struct blocklist *find_entry(struct lists *lists, const char *name)
{
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (strcmp(lists->entries[i].name, name) == 0)
			return &lists->entries[i];
	return NULL;
}

struct blocklist *list_find(struct lists *lists, const char *name)
{
	return name[0] ? find_entry(lists, name) : NULL;
}

struct blocklist *list_at(unsigned index)
{
	return live[index].edition ? &live[index] : NULL;
}

int list_named(struct lists *lists, const char *name, struct blocklist **list,
	       struct oh_error *error)
{
	*list = list_find(lists, name);
	return *list ? 0 : oh_fail(error, ENOENT, "there is no list \"%s\"", name);
}

static uint64_t count_of(const struct blocklist *list, enum blocklist_counter which)
{
	return bank_sum(&blocklist_bank, BLOCKLIST_COUNTERS, list->slot, which);
}

struct xdp_counts list_counts(const struct blocklist *list)
{
	return (struct xdp_counts){
		count_of(list, BLOCKLIST_MATCHED) - list->before.matched,
		count_of(list, BLOCKLIST_UNMATCHED) - list->before.unmatched,
		count_of(list, BLOCKLIST_FALSE_POSITIVES) - list->before.false_positives,
	};
}

/* The lowest, which XDP reaches soonest; if possible, one in which no worker can still count. */
static unsigned choose_slot(void)
{
	unsigned chosen = 0;

	for (unsigned slot = 0; slot < BLOCKLIST_SLOTS; slot++) {
		if (slots[slot].taken)
			continue;
		chosen = slot;
		if (publish_is_retired(owner, slots[slot].freed))
			break;
	}
	return chosen;
}

static void take_slot(struct blocklist *list, unsigned slot)
{
	slots[slot].taken = true;
	list->slot = slot;
	list->before = (struct xdp_counts){0};
	list->before = list_counts(list);
	if (xdp)
		xdp_shared_reset_counts(xdp, slot);
}

/* XDP must know by now that the list is gone. */
static void release_slot(const struct blocklist *list)
{
	slots[list->slot] = (struct slot){.freed = publish_soon(owner)};
	if (list->in_xdp)
		xdp_mirror_install(xdp, list->slot, NULL, NULL);
}

static int install_mirror(struct edition *edition, unsigned slot, struct oh_error *error)
{
	int rc = edition->mirror ? 0 : builder_mirror(edition, xdp, error);

	return rc < 0 ? rc : xdp_mirror_install(xdp, slot, edition->mirror, error);
}

static void announce_to_workers(void)
{
	struct dp_blocklists all = {0};

	for (unsigned allow = 0; allow <= 1; allow++) {
		all.blocking = all.count;
		for (const struct blocklist *list = live; list < live + BLOCKLISTS_MAX; list++)
			if (list->enabled && list->edition->spec.allow == allow)
				all.lists[all.count++] = edition_online(list->edition, list->slot);
	}
	segment_write(online, 0, &all, sizeof(all));
	router_set_stage(owner, &blocklist_stage, all.blocking ? online->id : OH_NO_SEGMENT);
}

static void announce_to_xdp(void)
{
	struct xdp_roles roles = {0};

	for (const struct blocklist *list = live; list < live + BLOCKLISTS_MAX; list++) {
		if (!list->enabled)
			continue;
		if (list->in_xdp) {
			*(list->edition->spec.allow ? &roles.allowing : &roles.blocking) |=
				UINT64_C(1) << list->slot;
		} else if (list->edition->spec.allow) {
			/* Without every allow list, XDP could drop the innocent. */
			roles = (struct xdp_roles){0};
			break;
		}
	}
	xdp_shared_set_roles(xdp, roles);
}

void lists_announce(void)
{
	announce_to_workers();
	if (xdp)
		announce_to_xdp();
}

void lists_publish_progress(void)
{
	if (owner->running)
		publish_soon(owner);
}

struct xdp_shared *lists_xdp(void)
{
	return xdp;
}

int lists_mirror(struct xdp_shared *shared, struct oh_error *error)
{
	int result = 0;

	xdp = shared;
	for (struct blocklist *list = live; list < live + BLOCKLISTS_MAX; list++) {
		int rc;

		if (!list->edition || list->in_xdp)
			continue;
		xdp_shared_reset_counts(xdp, list->slot);
		rc = install_mirror(list->edition, list->slot, error);
		list->in_xdp = rc == 0;
		if (rc < 0) {
			oh_error_prefix(error, "list %s", list->name);
			result = rc;
		}
	}
	lists_announce();
	return result;
}

void lists_unmirror(void)
{
	for (struct blocklist *list = live; list < live + BLOCKLISTS_MAX; list++) {
		if (!list->in_xdp)
			continue;
		xdp_mirror_install(xdp, list->slot, NULL, NULL);
		xdp_mirror_destroy(list->edition->mirror);
		list->edition->mirror = NULL;
		list->in_xdp = false;
	}
	xdp = NULL;
}

int list_check_install(struct lists *lists, const char *name, const struct list_spec *spec,
		       struct oh_error *error)
{
	const struct blocklist *list = list_find(lists, name);

	if (!list && !find_entry(lists, ""))
		return oh_fail(error, ENOSPC, "there can be at most %u lists", BLOCKLISTS_MAX);
	if (list && list->edition->spec.allow && !spec->allow)
		return oh_fail(error, EINVAL,
			       "\"%s\" is an allow list: say \"allow\", or delete it first", name);
	if (list && !list->edition->spec.allow && spec->allow)
		return oh_fail(error, EINVAL, "\"%s\" is a block list: delete it first", name);
	return 0;
}

int list_install(struct lists *lists, const char *name, struct edition *edition,
		 struct oh_error *error)
{
	struct blocklist *list = list_find(lists, name);
	unsigned slot = list ? list->slot : choose_slot();
	bool in_xdp = xdp && lists == &lists_live;
	int rc = list_check_install(lists, name, &edition->spec, error);

	if (rc == 0 && in_xdp)
		rc = install_mirror(edition, slot, error);
	if (rc < 0)
		return rc;
	if (!list) {
		list = find_entry(lists, "");
		snprintf(list->name, sizeof(list->name), "%s", name);
		list->enabled = true;
		if (lists == &lists_live)
			take_slot(list, slot);
	}
	edition_destroy(list->edition);
	list->edition = edition;
	list->in_xdp = in_xdp;
	lists_announce();
	return 0;
}

void list_count_load(struct blocklist *list)
{
	list->generation++;
	list->loaded = time(NULL);
}

void list_delete(struct lists *lists, struct blocklist *list)
{
	struct blocklist gone = *list;

	*list = (struct blocklist){0};
	if (lists == &lists_live) {
		lists_announce();
		release_slot(&gone);
	}
	edition_destroy(gone.edition);
}

/* A drafted list carries on the slot and counters of the live one of its name and role. */
static void inherit(struct blocklist *list, bool *kept)
{
	struct blocklist *old = list_find(&lists_live, list->name);
	struct oh_error error;

	if (old && old->edition->spec.allow == list->edition->spec.allow) {
		kept[old - live] = true;
		list->slot = old->slot;
		list->before = old->before;
		list->generation += old->generation;
	} else {
		take_slot(list, choose_slot());
	}
	list->in_xdp = xdp && install_mirror(list->edition, list->slot, &error) == 0;
	if (xdp && !list->in_xdp)
		log_error("list %s is not in XDP: %s", list->name, error.message);
}

void lists_switch(struct lists *draft)
{
	struct lists old = lists_live;
	bool kept[BLOCKLISTS_MAX] = {0};

	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (draft->entries[i].edition)
			inherit(&draft->entries[i], kept);
	lists_live = *draft;
	memset(draft, 0, sizeof(*draft));
	lists_announce();
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (old.entries[i].edition && !kept[i])
			release_slot(&old.entries[i]);
	lists_clear(&old);
}
