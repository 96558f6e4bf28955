/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/lists.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/features/acl/slots.h"
#include "app/features/acl/stage.h"
#include "app/router/iface.h"
#include "app/router/numbers.h"
#include "app/router/stages.h"
#include "lib/base/mem.h"

#define ROW_SIZE (IFACES_MAX * sizeof(acl_id))

struct acls acls_live;

static struct router *owner;
static struct oh_classifier_pool *pool;
static struct oh_segment *online, *points[POINTS];
static struct numbers ids = {UINT16_MAX};	/* each is one more than its number */
static unsigned users[POINTS][ATTACHED_MAX];	/* of each row of `attached` */
static unsigned on_port[POINTS][PORTS_MAX + 1]; /* live places */
static uint64_t serials;

int acls_start(struct router *router, struct oh_error *error)
{
	bool whole;

	owner = router;
	rule_slots_start(router);
	pool = oh_classifier_pool_create(router->store);
	online = oh_segment_create(router->store, sizeof(struct dp_acl));
	whole = pool && online;
	for (enum point point = 0; point < POINTS; point++) {
		points[point] = oh_segment_create(router->store, sizeof(struct dp_point));
		whole = whole && points[point];
	}
	if (!whole)
		acls_stop();
	return whole ? 0 : oh_fail_memory(error);
}

void acls_stop(void)
{
	acls_clear(&acls_live);
	for (enum point point = 0; point < POINTS; point++) {
		router_set_stage(owner, &acl_stages[point], OH_NO_SEGMENT);
		oh_segment_destroy(points[point]);
	}
	oh_segment_destroy(online);
	oh_classifier_pool_destroy(pool);
	bank_free(&acl_list_bank, LIST_COUNTERS);
	numbers_reset(&ids);
	rule_slots_stop();
	memset(users, 0, sizeof(users));
	memset(on_port, 0, sizeof(on_port));
}

static void free_parts(struct acl *list)
{
	acl_edition_destroy(list->edition);
	numbers_give(owner, &ids, list->id - 1);
}

void acls_clear(struct acls *acls)
{
	MAP_FOREACH(struct acl, list, &acls->by_name)
		free_parts(list);
	map_free_items(&acls->by_name);
	for (place_id place = 0; place < PLACES; place++) {
		if (acls->places[place]) {
			free(acls->places[place]);
			acls->places[place] = NULL;
		}
	}
	acls->rules = 0;
}

static void announce_list(const struct acl *list)
{
	struct dp_acl state = acl_edition_online(list->edition);

	segment_write(online, list->id, &state, sizeof(state));
}

static void announce_point(enum point point)
{
	struct dp_point head = {online->id, policers_segment(), address_sets_segment()};

	while (head.depth < ATTACHED_MAX && users[point][head.depth])
		head.depth++;
	for (unsigned port = 0; port < PORTS_MAX; port++)
		head.ports |= (uint32_t)(on_port[point][port] > 0) << port;
	segment_write(points[point], 0, &head, sizeof(head));
	router_set_stage(owner, &acl_stages[point], head.depth ? points[point]->id : OH_NO_SEGMENT);
}

/* `before` is the place that workers knew, or NULL. Only its port is read. */
static void announce_place(place_id place, const struct place *before)
{
	const struct place *here = acls_live.places[place];
	enum point point = place / IFACES_MAX;
	struct dp_point *state = points[point]->data;
	unsigned count = here ? here->count : 0;

	for (unsigned depth = 0; depth < ATTACHED_MAX && (depth < count || users[point][depth]);
	     depth++) {
		acl_id *at = &state->attached[depth][place % IFACES_MAX];
		acl_id id = depth < count ? here->lists[depth]->id : ACL_NONE;

		if (*at == id)
			continue;
		users[point][depth] += (id != ACL_NONE) - (*at != ACL_NONE);
		*at = id;
		oh_segment_touch(points[point], at, sizeof(*at));
	}
	if (before)
		on_port[point][before->port]--;
	if (here)
		on_port[point][here->port]++;
	announce_point(point);
}

static void inherit(struct acl *list, struct acl *old)
{
	acl_id id = list->id;

	list->id = old->id;
	old->id = id;
	memcpy(list->at_clear, old->at_clear, sizeof(list->at_clear));
	if (list->edition->digest == old->edition->digest &&
	    list->edition->uses.learnt == old->edition->uses.learnt)
		list->serial = old->serial;
}

void acls_switch(struct acls *draft)
{
	struct map old = acls_live.by_name;

	MAP_FOREACH(struct acl, list, &draft->by_name) {
		struct acl *elder = acl_find_named(&acls_live, list->name);

		if (elder)
			inherit(list, elder);
		announce_list(list);
	}
	acls_live.by_name = draft->by_name;
	acls_live.rules = draft->rules;
	draft->by_name = old;
	for (place_id place = 0; place < PLACES; place++) {
		struct place *before = acls_live.places[place];

		if (!before && !draft->places[place])
			continue;
		acls_live.places[place] = draft->places[place];
		draft->places[place] = before;
		announce_place(place, before);
	}
}

struct acl *acl_find_named(const struct acls *acls, const char *name)
{
	return map_find(&acls->by_name, name, strlen(name));
}

int acl_named(const struct acls *acls, const char *name, struct acl **list, struct oh_error *error)
{
	*list = acl_find_named(acls, name);
	if (*list)
		return 0;
	return oh_fail(error, ENOENT, "%s access list named %s",
		       acl_find_named(&acls_live, name) ? "no earlier line makes an"
							: "there is no",
		       words_show(name).s);
}

struct acl *acl_from(uint32_t order)
{
	MAP_FOREACH(struct acl, list, &acls_live.by_name)
		if (list->order >= order)
			return list;
	return NULL;
}

static int refuse_steering(const char *name, struct oh_error *error)
{
	return oh_fail(
		error, EINVAL,
		"via and vrf work only on an interface's input, so %s cannot have them and be "
		"attached to an output or the host",
		words_show(name).s);
}

int acl_check(const struct acls *acls, const char *name, size_t rules, bool steers,
	      struct oh_error *error)
{
	const struct acl *list = acl_find_named(acls, name);

	if (!*name || strlen(name) >= ACL_NAME_SIZE)
		return oh_fail(error, EINVAL, "a list's name has 1 to %u bytes", ACL_NAME_SIZE - 1);
	if (!list && map_count(&acls->by_name) == ACLS_MAX)
		return oh_fail(error, ENOSPC, "there can be at most %u access lists", ACLS_MAX);
	if (acls->rules - (list ? list->edition->rules : 0) + rules > ACL_RULES_MAX)
		return oh_fail(error, ENOSPC, "all access lists together hold at most %u rules",
			       ACL_RULES_MAX);
	if (steers && list && acl_attachments(list) > list->attached[POINT_IN])
		return refuse_steering(name, error);
	return 0;
}

struct acl_edition *acl_new_edition(size_t expected, bool learnt)
{
	return acl_edition_create(owner, pool, expected, learnt);
}

static int create(struct acls *acls, const char *name, struct acl **created, struct oh_error *error)
{
	static uint32_t orders;
	struct acl *list;
	uint32_t number;
	int rc = numbers_take(owner, &ids, &number, error);

	if (rc < 0)
		return rc;
	list = oh_alloc(sizeof(*list));
	if (list)
		memcpy(list->name, name, strlen(name));
	if (!list || bank_reserve(&acl_list_bank, LIST_COUNTERS, number + 1) < 0 ||
	    segment_reserve(&online, number + 2, sizeof(struct dp_acl)) < 0 ||
	    map_add(&acls->by_name, &list->node, list->name, strlen(name)) < 0) {
		numbers_give(owner, &ids, number);
		free(list);
		return oh_fail_memory(error);
	}
	list->id = number + 1;
	list->order = ++orders;
	bank_clear(&acl_list_bank, LIST_COUNTERS, list->id);
	*created = list;
	return 0;
}

int acl_install(struct acls *acls, const char *name, struct acl_edition *edition,
		struct oh_error *error)
{
	struct acl *list = acl_find_named(acls, name);
	size_t before = list ? list->edition->rules : 0;
	int rc = acl_check(acls, name, edition->rules, edition->steering, error);

	if (rc == 0 && !list)
		rc = create(acls, name, &list, error);
	if (rc < 0)
		return rc;
	acl_edition_destroy(list->edition);
	list->edition = edition;
	acl_announce(acls, list, before);
	return 0;
}

void acl_announce(struct acls *acls, struct acl *list, size_t rules_before)
{
	acls->rules += list->edition->rules - rules_before;
	list->serial = ++serials;
	if (acls == &acls_live)
		announce_list(list);
	else
		acls_publish_progress();
}

void acls_publish_progress(void)
{
	if (owner->running)
		publish_soon(owner);
}

void acl_delete(struct acls *acls, struct acl *list)
{
	acls->rules -= list->edition->rules;
	free_parts(list);
	map_remove(&acls->by_name, &list->node);
	free(list);
}

bool acl_is_attached(const struct acls *acls, const struct acl *list, place_id place)
{
	const struct place *here = acls->places[place];

	for (unsigned i = 0; here && i < here->count; i++)
		if (here->lists[i] == list)
			return true;
	return false;
}

int acl_attach(struct acls *acls, struct acl *list, place_id place, struct oh_error *error)
{
	enum point point = place / IFACES_MAX;
	const struct iface *iface =
		point == POINT_HOST ? NULL : iface_get(owner, place % IFACES_MAX);
	struct place **here = &acls->places[place];
	unsigned count = *here ? (*here)->count : 0;

	if (count == ATTACHED_MAX)
		return oh_fail(error, ENOSPC, "at most %u lists can be attached to %s",
			       ATTACHED_MAX, place_text(place).s);
	if (point != POINT_IN && list->edition->steering)
		return refuse_steering(list->name, error);
	if (segment_reserve(&points[point], 1, sizeof(struct dp_point) + (count + 1) * ROW_SIZE) <
		    0 ||
	    (!*here && !(*here = oh_alloc(sizeof(**here)))))
		return oh_fail_memory(error);
	(*here)->lists[(*here)->count++] = list;
	(*here)->port = iface ? OH_MIN(iface_port_index(iface), PORTS_MAX) : PORTS_MAX;
	list->attached[point]++;
	if (acls == &acls_live)
		announce_place(place, count ? *here : NULL);
	return 0;
}

void acl_detach(struct acls *acls, struct acl *list, place_id place)
{
	struct place *here = acls->places[place];
	unsigned kept = 0;

	for (unsigned i = 0; i < here->count; i++)
		if (here->lists[i] != list)
			here->lists[kept++] = here->lists[i];
	here->count = kept;
	list->attached[place / IFACES_MAX]--;
	if (!kept)
		acls->places[place] = NULL;
	if (acls == &acls_live)
		announce_place(place, here);
	if (!kept)
		free(here);
}

void acls_detach_all(struct acls *acls, place_id place)
{
	while (acls->places[place])
		acl_detach(acls, acls->places[place]->lists[0], place);
}

struct oh_text place_text(place_id place)
{
	struct oh_text text = {"host"};

	if (place / IFACES_MAX != POINT_HOST)
		snprintf(text.s, sizeof(text.s), "dev %s %s",
			 iface_get(owner, place % IFACES_MAX)->name,
			 place / IFACES_MAX == POINT_IN ? "in" : "out");
	return text;
}

uint64_t acl_count(const struct acl *list, enum list_counter which)
{
	return bank_sum(&acl_list_bank, LIST_COUNTERS, list->id, which);
}
