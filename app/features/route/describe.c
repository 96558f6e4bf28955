/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/describe.h"

#include "app/router/iface.h"

#define LINES_PER_STEP 512

const char *const route_type_names[ROUTE_TYPES] = {
	"unicast", "blackhole", "unreachable", "prohibit", "foreign", "local", "pass", "vrf"};

const char *const route_source_names[SOURCE_KERNEL + 1] = {
	[SOURCE_CONNECTED] = "connected",
	[SOURCE_STATIC] = "static",
	[SOURCE_LOCAL] = "kernel",
	[SOURCE_KERNEL] = "kernel",
};

static json_t *describe_words(const struct hop_group *group, unsigned index,
			      const struct iface *egress)
{
	const struct nexthop *member = &group->members[index];
	json_t *object = json_object();

	if (nexthop_has_gateway(member))
		json_set_text(object, "via", oh_addr_text(&member->via).s);
	json_object_set_new(object, "dev", egress ? json_string(egress->name) : json_null());
	if (group->count > 1 || member->weight != 1)
		json_set_count(object, "weight", member->weight);
	return object;
}

static json_t *describe_member(const struct router *router, oh_hop hop, unsigned index)
{
	json_t *object = describe_words(hop_group(router, hop), index,
					iface_get(router, hop_member_egress(router, hop, index)));

	if (route_obstacle(router, hop, index))
		json_set_text(object, "inactive", route_obstacle(router, hop, index));
	return object;
}

static json_t *describe_paths(const struct router *router, oh_hop hop)
{
	const struct hop_group *group = hop_group(router, hop);
	json_t *paths = json_array();

	for (unsigned i = 0; i < group->count; i++)
		json_array_append_new(paths, describe_member(router, hop, i));
	if (group->type == ROUTE_VRF)
		json_array_append_new(paths,
				      json_pack("{ss}", "dev", vrf_get(router, group->vrf)->name));
	return paths;
}

/* The members as they were given, if any is recursive; else NULL. */
static json_t *describe_gateways(const struct router *router, const struct hop_group *given)
{
	json_t *members;
	bool any = false;

	for (unsigned i = 0; i < given->count; i++)
		any |= given->members[i].recursive;
	members = any ? json_array() : NULL;
	for (unsigned i = 0; members && i < given->count; i++) {
		json_t *object =
			describe_words(given, i, iface_get(router, given->members[i].iface));

		if (given->members[i].recursive)
			json_object_set_new(object, "recursive", json_true());
		json_array_append_new(members, object);
	}
	return members;
}

json_t *route_describe(const struct router *router, const struct oh_route *route)
{
	const struct hop_group *given = hop_as_given(router, route->hop),
			       *group = hop_group(router, route->hop);
	json_t *row = json_object(), *paths = describe_paths(router, route->hop);
	json_t *gateways = describe_gateways(router, given);

	json_set_text(row, "prefix", oh_prefix_text(&route->prefix).s);
	json_set_text(row, "type", route_type_names[given->type]);
	json_set_count(row, "metric", route->metric);
	json_object_set_new(row, "nexthops", gateways ? gateways : paths);
	json_set_text(row, "source", route_source_names[route->source]);
	if (given->mtu)
		json_set_count(row, "mtu", given->mtu);
	if (gateways && group->type != ROUTE_UNICAST)
		json_array_append_new(paths,
				      json_pack("{ss}", "type", route_type_names[group->type]));
	if (gateways)
		json_object_set_new(row, "resolved", paths);
	if (!hop_delivers(router, route->hop))
		json_set_text(row, "inactive",
			      group->count ? route_obstacle(router, route->hop, 0) : "no_route");
	return row;
}

static void spell_members(const struct router *router, const struct hop_group *group,
			  struct config_writer *writer)
{
	for (unsigned i = 0; i < group->count; i++) {
		const struct nexthop *member = &group->members[i];

		if (group->count > 1 || member->weight != 1)
			config_words(writer, "nexthop");
		if (nexthop_has_gateway(member))
			config_words(writer, "via %s", oh_addr_text(&member->via).s);
		if (member->iface != IFACE_NONE) {
			config_words(writer, "dev");
			config_name(writer, iface_get(router, member->iface)->name);
		}
		if (member->recursive)
			config_words(writer, "recursive");
		if (member->weight != 1)
			config_words(writer, "weight %u", member->weight);
	}
}

/* `route add` would refuse a route beside a connected one, which is always the prefix's best. */
static const char *verb_for(const struct vrf *vrf, const struct oh_route *route)
{
	struct oh_route best;

	oh_lpm_find(vrf->rib, &route->prefix, &best, 1);
	return best.source == SOURCE_CONNECTED && best.metric == route->metric ? "replace" : "add";
}

static void save_route(const struct router *router, const struct vrf *vrf,
		       const struct oh_route *route, struct config_writer *writer)
{
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
	struct hop_group group = route_remaining_paths(router, route->hop, IFACE_NONE, members);

	if (group.type == ROUTE_UNICAST && !group.count)
		return;
	config_words(writer, "route %s", verb_for(vrf, route));
	if (group.type != ROUTE_UNICAST && group.type != ROUTE_VRF)
		config_words(writer, "%s", route_type_names[group.type]);
	config_words(writer, "%s", oh_prefix_text(&route->prefix).s);
	if (vrf->id != VRF_DEFAULT) {
		config_words(writer, "vrf");
		config_name(writer, vrf->name);
	}
	if (group.type == ROUTE_VRF) {
		config_words(writer, "dev");
		config_name(writer, vrf_get(router, group.vrf)->name);
	}
	spell_members(router, &group, writer);
	if (route->metric)
		config_words(writer, "metric %u", route->metric);
	if (group.mtu)
		config_words(writer, "mtu %u", group.mtu);
	config_end(writer);
}

bool routes_save(const struct router *router, union cursor *cursor, struct config_writer *writer)
{
	struct oh_route routes[LINES_PER_STEP];
	unsigned count = route_walk_all(&cursor->routes, router, routes, LINES_PER_STEP);

	for (unsigned i = 0; i < count; i++)
		if (routes[i].source == SOURCE_STATIC)
			save_route(router, vrf_get(router, cursor->routes.vrf), &routes[i], writer);
	return count > 0;
}
