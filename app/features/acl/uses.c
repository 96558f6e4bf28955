/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/uses.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/control/change.h"
#include "app/datapath/view.h"
#include "app/features/vrf/vrf.h"
#include "app/router/hop.h"
#include "lib/base/mem.h"

/* A rule has at most one of each. */
enum use_kind {
	USE_SOURCES = SIDE_SOURCE,
	USE_DESTINATIONS = SIDE_DESTINATION,
	USE_POLICER,
	USE_GATEWAY,
	USE_VRF,
	USE_KINDS,
};

struct use_key {
	uint8_t kind;
	char name[ACL_NAME_SIZE];
};

struct use {
	struct map_node node;
	struct use_key key;
	uint32_t rules;
	uint32_t id; /* a mark, a policer or a hop */
};

/* Returns the key's size, or 0 if the rule has no use of that kind. */
static size_t key_of(const struct rule *rule, enum use_kind kind, struct use_key *key)
{
	struct oh_text gateway = {""};
	const char *const names[USE_KINDS] = {rule->sides[SIDE_SOURCE].list,
					      rule->sides[SIDE_DESTINATION].list, rule->policer,
					      gateway.s, rule->vrf};

	if (kind == USE_GATEWAY && rule->action == ACTION_VIA)
		gateway = oh_addr_text(&rule->gateway);
	key->kind = kind;
	return *names[kind] ? stpcpy(key->name, names[kind]) - (char *)key : 0;
}

static int hold_set(struct uses *uses, struct request *request, struct use *use)
{
	address_set_id set;
	int rc;

	if (uses->marks_taken == UINT32_MAX)
		return oh_fail(&request->error, ENOSPC,
			       "a list can name at most %u block lists, as from and to together",
			       MARKS_MAX);
	rc = address_set_hold(request, use->key.name, &set);
	if (rc < 0)
		return rc;
	use->id = __builtin_ctz(~uses->marks_taken);
	uses->marks_taken |= 1U << use->id;
	uses->marks[use->id] = (struct dp_mark){set, use->key.kind};
	return 0;
}

static int hold_gateway(struct request *request, const struct oh_addr *gateway, oh_hop *hop)
{
	if (addr_is_martian(gateway))
		return oh_fail(&request->error, EINVAL, "%s cannot be a rule's gateway%s",
			       oh_addr_text(gateway).s,
			       addr_is_link_local(gateway) ? ": it is link-local" : "");
	return hop_acquire_gateway(request->router, gateway, hop, &request->error);
}

static int hold_vrf(struct request *request, const char *name, oh_hop *hop)
{
	struct vrf *vrf;
	int rc = request_vrf_named(request, name, &vrf);

	return rc < 0 ? rc : hop_acquire_vrf(request->router, vrf->id, hop, &request->error);
}

static int hold(struct uses *uses, struct request *request, const struct rule *rule,
		struct use *use)
{
	policer_id policer = 0;
	oh_hop hop = OH_HOP_NONE;
	int rc;

	if (use->key.kind < USE_POLICER)
		return hold_set(uses, request, use);
	if (use->key.kind == USE_POLICER) {
		rc = policer_hold(request, use->key.name, uses->learnt, &policer);
		use->id = policer;
		return rc;
	}
	rc = use->key.kind == USE_GATEWAY ? hold_gateway(request, &rule->gateway, &hop)
					  : hold_vrf(request, use->key.name, &hop);
	use->id = hop;
	return rc;
}

static void let_go(struct uses *uses, const struct use *use)
{
	if (use->key.kind < USE_POLICER) {
		address_set_release(uses->marks[use->id].set);
		uses->marks_taken &= ~(1U << use->id);
	} else if (use->key.kind == USE_POLICER) {
		policer_release(use->id);
	} else {
		hop_release(uses->router, use->id);
	}
}

static int create_use(struct uses *uses, struct request *request, const struct rule *rule,
		      const struct use_key *key, size_t size, struct use **created)
{
	struct use *use = oh_alloc(sizeof(*use));
	int rc;

	if (!use)
		return oh_fail_memory(&request->error);
	memcpy(&use->key, key, size);
	rc = hold(uses, request, rule, use);
	if (rc == 0 && map_add(&uses->by_name, &use->node, &use->key, size) < 0) {
		let_go(uses, use);
		rc = oh_fail_memory(&request->error);
	}
	if (rc < 0)
		free(use);
	else
		*created = use;
	return rc;
}

static void remove_kinds_below(struct uses *uses, const struct rule *rule, enum use_kind end)
{
	for (enum use_kind kind = 0; kind < end; kind++) {
		struct use_key key;
		size_t size = key_of(rule, kind, &key);
		struct use *use = size ? map_find(&uses->by_name, &key, size) : NULL;

		if (!use || --use->rules)
			continue;
		let_go(uses, use);
		map_remove(&uses->by_name, &use->node);
		free(use);
	}
}

int uses_add(struct uses *uses, struct request *request, const struct rule *rule,
	     union action *action, uint32_t *marks)
{
	action->word = 0;
	action->dscp = rule->dscp;
	*marks = 0;
	for (enum use_kind kind = 0; kind < USE_KINDS; kind++) {
		struct use_key key;
		size_t size = key_of(rule, kind, &key);
		struct use *use;
		int rc;

		if (!size)
			continue;
		use = map_find(&uses->by_name, &key, size);
		rc = use ? 0 : create_use(uses, request, rule, &key, size, &use);
		if (rc < 0) {
			remove_kinds_below(uses, rule, kind);
			return rc;
		}
		use->rules++;
		if (kind < USE_POLICER)
			*marks |= 1U << use->id;
		else if (kind == USE_POLICER)
			action->policer = use->id;
		else
			action->hop = use->id;
	}
	return 0;
}

void uses_remove(struct uses *uses, const struct rule *rule)
{
	remove_kinds_below(uses, rule, USE_KINDS);
}

void uses_free(struct uses *uses)
{
	MAP_FOREACH(struct use, use, &uses->by_name)
		let_go(uses, use);
	map_free_items(&uses->by_name);
}

int uses_check(const struct uses *uses, const struct change *change)
{
	MAP_FOREACH(struct use, use, &uses->by_name) {
		const char *lost = NULL;

		if (use->key.kind < USE_POLICER &&
		    !address_set_survives(change, uses->marks[use->id].set))
			lost = "block list";
		if (use->key.kind == USE_POLICER && !policer_survives(change, use->id))
			lost = "policer";
		if (lost)
			return oh_fail(change->error, EBUSY,
				       "it uses the %s %s, which the file leaves out", lost,
				       words_show(use->key.name).s);
	}
	return 0;
}
