/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/gateways.h"

#include <xxhash.h>

#include "app/features/vrf/vrf.h"
#include "app/router/iface.h"
#include "app/router/route.h"
#include "lib/base/random.h"

static int add_given(struct gateways *gateways, const char *gateway, const char *dev,
		     struct oh_error *error)
{
	struct nexthop member = {.recursive = gateways->recursive && !dev, .weight = 1};
	struct hop_group group = {ROUTE_UNICAST, 1, &member, gateways->vrf->id};
	struct spread *spread;
	struct iface *iface;
	int rc = oh_addr_parse(gateway, &member.via, error);

	if (rc == 0 && dev && (rc = request_iface_named(gateways->request, dev, &iface)) == 0)
		member.iface = iface->id;
	if (rc == 0)
		rc = route_check_nexthop(member.via.family, &member, error);
	if (rc < 0)
		return rc;
	spread = &gateways->given[member.via.family];
	rc = hop_acquire(gateways->request->router, &group, &spread->hops[spread->count], error);
	spread->count += rc == 0;
	return rc;
}

int gateways_parse(struct gateways *gateways, struct request *request, struct vrf *vrf)
{
	const struct command *command = request->command;
	struct oh_error *error = &request->error;
	int rc = 0;

	gateways->request = request;
	gateways->recursive = command_arg(command, "recursive");
	vrf_hold(gateways->vrf = vrf);
	for (unsigned i = 0; i < command->count && rc == 0; i++) {
		const struct command_arg *arg = &command->args[i];
		bool has_dev = i + 1 < command->count && strcmp(arg[1].key, "dev") == 0;

		if (strcmp(arg->key, "via") == 0)
			rc = add_given(gateways, arg->value, has_dev ? arg[1].value : NULL, error);
	}
	return rc;
}

void gateways_release(struct gateways *gateways)
{
	for (unsigned family = 0; family < OH_FAMILIES; family++) {
		struct spread *spread = &gateways->given[family];

		while (spread->count)
			hop_release(gateways->request->router, spread->hops[--spread->count]);
		prefix_map_clear(&spread->turns);
	}
	if (gateways->own)
		hop_release(gateways->request->router, gateways->own);
	gateways->own = OH_HOP_NONE;
	if (gateways->vrf)
		vrf_release(gateways->request->router, gateways->vrf);
	gateways->vrf = NULL;
}

/* A file has few next hops, which a hash would spread unevenly. */
static int take_turn(struct spread *spread, const struct oh_record_hop *hop, unsigned *index)
{
	struct oh_prefix key = {hop->gateway, hop->has_gateway};
	uint16_t *turn;

	if (!hop->has_gateway)
		memcpy(key.addr.bytes, hop->dev, sizeof(key.addr.bytes));
	turn = prefix_map_at(&spread->turns, &key, 0);
	if (!turn)
		return -ENOMEM;
	if (*turn == 0)
		*turn = 1 + spread->next_turn++ % spread->count;
	*index = *turn - 1;
	return 0;
}

/* The hashes have no seed, so that tomorrow's file moves only the routes that changed. */
static int choose_given(struct spread *spread, const struct oh_route_record *record, oh_hop *hop,
			struct oh_error *error)
{
	unsigned index;

	if (record->hop_count) {
		if (take_turn(spread, record->hops, &index) < 0)
			return oh_fail_memory(error);
	} else if (record->label_kind == OH_LABEL_PORT) {
		index = record->label % spread->count;
	} else if (record->label_kind == OH_LABEL_AS) {
		index = oh_reduce32(oh_mix64(record->label), spread->count);
	} else {
		index = oh_reduce32(XXH3_64bits(&record->prefix, sizeof(record->prefix)),
				    spread->count);
	}
	*hop = spread->hops[index];
	return 0;
}

/* Another machine's routes name its interfaces. A gateway can do without: its subnet gives one. */
static int own_member(struct gateways *gateways, const struct oh_route_record *record,
		      const struct oh_record_hop *text, struct nexthop *member,
		      struct oh_error *error)
{
	const struct iface *iface =
		text->dev[0] ? request_find_iface(gateways->request, text->dev) : NULL;

	*member = (struct nexthop){
		.via = text->gateway,
		.recursive = (gateways->recursive || gateways->extras.recursive) && !iface,
		.iface = iface ? iface->id : IFACE_NONE,
		.weight = text->weight};
	if (!iface && !text->has_gateway)
		return oh_fail(
			error, EINVAL,
			"%s has no gateway, and there is no interface %s; add 'via GATEWAY' to "
			"the command",
			oh_prefix_text(&record->prefix).s, text->dev);
	if (!iface && text->dev[0] && !gateways->has_unknown_dev) {
		gateways->has_unknown_dev = true;
		memcpy(gateways->unknown_dev, text->dev, sizeof(text->dev));
	}
	return route_check_nexthop(record->prefix.addr.family, member, error) < 0 ? -EINVAL : 0;
}

/* The VRF that is its only device, or NULL. */
static const struct vrf *find_leak(const struct gateways *gateways,
				   const struct oh_route_record *record)
{
	if (record->hop_count != 1 || record->hops->has_gateway ||
	    request_find_iface(gateways->request, record->hops->dev))
		return NULL;
	return request_find_vrf(gateways->request, record->hops->dev);
}

static int acquire_own(struct gateways *gateways, const struct oh_route_record *record, oh_hop *hop,
		       struct oh_error *error)
{
	static const enum route_type types[] = {
		[OH_RECORD_UNICAST] = ROUTE_UNICAST,
		[OH_RECORD_BLACKHOLE] = ROUTE_BLACKHOLE,
		[OH_RECORD_UNREACHABLE] = ROUTE_UNREACHABLE,
		[OH_RECORD_PROHIBIT] = ROUTE_PROHIBIT,
	};
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
	struct hop_group group = {types[record->type], record->hop_count, members,
				  gateways->vrf->id, record->hop_count ? gateways->extras.mtu : 0};
	const struct vrf *leak = find_leak(gateways, record);

	if (leak)
		return hop_acquire_vrf(gateways->request->router, leak->id, hop, error);
	if (group.type == ROUTE_UNICAST && group.count == 0)
		return oh_fail(
			error, EINVAL,
			"%s has no gateway; add 'via GATEWAY' to the command, with an %s address",
			oh_prefix_text(&record->prefix).s,
			record->prefix.addr.family == OH_IPV4 ? "IPv4" : "IPv6");
	if (group.count > MULTIPATH_MEMBERS_MAX)
		return oh_fail(error, EINVAL, "a route has at most %u next hops",
			       MULTIPATH_MEMBERS_MAX);
	for (unsigned i = 0; i < group.count; i++)
		if (own_member(gateways, record, &record->hops[i], &members[i], error) < 0)
			return -EINVAL;
	return hop_acquire(gateways->request->router, &group, hop, error);
}

static bool repeats_own(const struct gateways *gateways, const struct oh_route_record *record)
{
	return record->hop_count == 1 && gateways->own_family == record->prefix.addr.family &&
	       gateways->own_extras.mtu == gateways->extras.mtu &&
	       gateways->own_extras.recursive == gateways->extras.recursive &&
	       memcmp(record->hops, &gateways->own_text, sizeof(gateways->own_text)) == 0;
}

static void keep_own(struct gateways *gateways, oh_hop hop, const struct oh_route_record *record)
{
	if (gateways->own)
		hop_release(gateways->request->router, gateways->own);
	gateways->own = hop;
	gateways->own_extras = gateways->extras;
	gateways->own_text = record->hop_count == 1 ? record->hops[0] : (struct oh_record_hop){0};
	gateways->own_family = record->prefix.addr.family;
}

bool gateways_are_given(const struct gateways *gateways, const struct oh_route_record *record)
{
	return gateways->given[record->prefix.addr.family].count &&
	       record->type == OH_RECORD_UNICAST;
}

int gateways_join(struct gateways *gateways, oh_hop earlier, oh_hop *hop, struct oh_error *error)
{
	struct router *router = gateways->request->router;
	const struct hop_group *old = hop_as_given(router, earlier),
			       *more = hop_as_given(router, *hop);
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
	struct hop_group group = {ROUTE_UNICAST, old->count, members, gateways->vrf->id, old->mtu};
	int rc;

	memcpy(members, old->members, old->count * sizeof(*members));
	for (unsigned i = 0; i < more->count; i++) {
		unsigned at = 0;

		while (at < group.count &&
		       memcmp(&members[at], &more->members[i], sizeof(*members)) != 0)
			at++;
		if (at == MULTIPATH_MEMBERS_MAX)
			return oh_fail(error, EINVAL, "a route has at most %u next hops",
				       MULTIPATH_MEMBERS_MAX);
		members[at] = more->members[i];
		group.count += at == group.count;
	}
	rc = hop_acquire(router, &group, hop, error);
	if (rc == 0)
		keep_own(gateways, *hop, &(struct oh_route_record){0});
	return rc;
}

int gateways_choose(struct gateways *gateways, const struct oh_route_record *record, oh_hop *hop,
		    struct oh_error *error)
{
	struct spread *spread = &gateways->given[record->prefix.addr.family];
	int rc;

	if (gateways_are_given(gateways, record))
		return choose_given(spread, record, hop, error);
	if (repeats_own(gateways, record)) {
		*hop = gateways->own;
		return 0;
	}
	rc = acquire_own(gateways, record, hop, error);
	if (rc == 0)
		keep_own(gateways, *hop, record);
	return rc;
}
