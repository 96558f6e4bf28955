/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/describe.h"

#include "app/router/iface.h"

#define LINES_PER_STEP 512

const char *const route_type_names[ROUTE_TYPES] = {"unicast",  "blackhole", "unreachable",
						   "prohibit", "foreign",   "local"};

const char *const route_source_names[SOURCE_KERNEL + 1] = {
	[SOURCE_CONNECTED] = "connected",
	[SOURCE_STATIC] = "static",
	[SOURCE_LOCAL] = "kernel",
	[SOURCE_KERNEL] = "kernel",
};

static json_t *describe_member(const struct router *router, oh_hop hop, unsigned index)
{
	const struct hop_group *group = hop_group(router, hop);
	const struct nexthop *member = &group->members[index];
	const struct iface *egress = iface_get(router, hop_member_egress(router, hop, index));
	json_t *object = json_object();

	if (nexthop_has_gateway(member))
		json_set_text(object, "via", oh_addr_text(&member->via).s);
	json_object_set_new(object, "dev", egress ? json_string(egress->name) : json_null());
	if (group->count > 1 || member->weight != 1)
		json_set_count(object, "weight", member->weight);
	if (route_obstacle(router, hop, index))
		json_set_text(object, "inactive", route_obstacle(router, hop, index));
	return object;
}

json_t *route_describe(const struct router *router, const struct oh_route *route)
{
	const struct hop_group *group = hop_group(router, route->hop);
	json_t *row = json_object(), *members = json_array();

	for (unsigned i = 0; i < group->count; i++)
		json_array_append_new(members, describe_member(router, route->hop, i));
	json_set_text(row, "prefix", oh_prefix_text(&route->prefix).s);
	json_set_text(row, "type", route_type_names[group->type]);
	json_set_count(row, "metric", route->metric);
	json_object_set_new(row, "nexthops", members);
	json_set_text(row, "source", route_source_names[route->source]);
	if (!hop_delivers(router, route->hop))
		json_set_text(row, "inactive", route_obstacle(router, route->hop, 0));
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
		if (member->weight != 1)
			config_words(writer, "weight %u", member->weight);
	}
}

/* `route add` would refuse a route beside a connected one, which is always the prefix's best. */
static const char *verb_for(const struct router *router, const struct oh_route *route)
{
	struct oh_route best;

	oh_lpm_find(router->rib, &route->prefix, &best, 1);
	return best.source == SOURCE_CONNECTED && best.metric == route->metric ? "replace" : "add";
}

static void save_route(const struct router *router, const struct oh_route *route,
		       struct config_writer *writer)
{
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
	struct hop_group group = route_remaining_paths(router, route->hop, members);

	if (group.type == ROUTE_UNICAST && !group.count)
		return;
	config_words(writer, "route %s", verb_for(router, route));
	if (group.type != ROUTE_UNICAST)
		config_words(writer, "%s", route_type_names[group.type]);
	config_words(writer, "%s", oh_prefix_text(&route->prefix).s);
	spell_members(router, &group, writer);
	if (route->metric)
		config_words(writer, "metric %u", route->metric);
	config_end(writer);
}

bool routes_save(const struct router *router, union cursor *cursor, struct config_writer *writer)
{
	struct oh_route routes[LINES_PER_STEP];
	unsigned count = route_walk_on(&cursor->routes, router->rib, routes, LINES_PER_STEP);

	for (unsigned i = 0; i < count; i++)
		if (routes[i].source == SOURCE_STATIC)
			save_route(router, &routes[i], writer);
	return count > 0;
}
