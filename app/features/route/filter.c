/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/route/filter.h"

#include "app/command/words.h"
#include "app/features/route/describe.h"

static const char *find_name(const char *const *names, size_t count, const char *word)
{
	for (size_t i = 0; word && i < count; i++)
		if (strcmp(names[i], word) == 0)
			return names[i];
	return NULL;
}

int route_filter_read(struct request *request, struct route_filter *filter)
{
	const char *source = command_arg(request->command, "source");
	const char *type = command_arg(request->command, "type");
	const char *via = command_arg(request->command, "via");
	struct oh_error *error = &request->error;
	struct iface *iface;
	int rc = request_iface(request, "dev", &iface);

	if (rc == 0 && via)
		rc = oh_addr_parse(via, &filter->path.via, error);
	if (rc < 0)
		return rc;
	if (via && !nexthop_has_gateway(&filter->path))
		return oh_fail(error, EINVAL, "%s cannot be a gateway", via);
	filter->path.iface = iface ? iface->id : IFACE_NONE;
	filter->source = find_name(route_source_names, OH_COUNT(route_source_names), source);
	filter->type = find_name(route_type_names, ROUTE_TYPES, type);
	if (source && !filter->source)
		return oh_fail(error, EINVAL, "source must be connected, static or kernel, not %s",
			       words_show(source).s);
	if (type && !filter->type)
		return oh_fail(error, EINVAL,
			       "type must be unicast, blackhole, unreachable, prohibit, foreign, "
			       "local, pass or vrf, not %s",
			       words_show(type).s);
	return 0;
}

bool route_has_path(const struct router *router, oh_hop hop, const struct nexthop *path)
{
	const struct hop_group *given = hop_as_given(router, hop), *group = hop_group(router, hop);

	for (unsigned i = 0; i < given->count && path->iface == IFACE_NONE; i++)
		if (given->members[i].recursive &&
		    (!nexthop_has_gateway(path) ||
		     oh_addr_equal(&given->members[i].via, &path->via)))
			return true;
	for (unsigned i = 0; i < group->count && !path->recursive; i++)
		if ((!nexthop_has_gateway(path) ||
		     oh_addr_equal(&group->members[i].via, &path->via)) &&
		    (path->iface == IFACE_NONE || hop_member_egress(router, hop, i) == path->iface))
			return true;
	return false;
}

bool route_filter_passes(const struct router *router, const struct route_filter *filter,
			 const struct oh_route *route)
{
	if (filter->source && strcmp(filter->source, route_source_names[route->source]) != 0)
		return false;
	if (filter->type &&
	    filter->type != route_type_names[hop_as_given(router, route->hop)->type])
		return false;
	return (!nexthop_has_gateway(&filter->path) && filter->path.iface == IFACE_NONE) ||
	       route_has_path(router, route->hop, &filter->path);
}
