/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/route.h"

#include "app/control/part.h"
#include "app/datapath/decide.h"

const char *const route_source_names[] = {
	[SOURCE_CONNECTED] = "connected",
	[SOURCE_STATIC] = "static",
	[SOURCE_KERNEL] = "kernel",
};

static uint64_t updates;

void routes_count_updates(size_t count)
{
	if (!config_drafting())
		updates += count;
}

uint64_t routes_updates(void)
{
	return updates;
}

int route_lpm_error(int rc, struct oh_error *error)
{
	switch (rc) {
	case -ENOMEM:
		return oh_fail_memory(error);
	case -ENOSPC:
		return oh_fail(error, ENOSPC, "the table is full: it holds at most %d routes",
			       OH_LPM_ROUTES_MAX);
	case -EBUSY:
		return oh_fail(error, EBUSY, "another load is under way");
	case -ENOENT:
		return oh_fail(error, ENOENT, "there is no such route");
	default:
		return rc < 0 ? oh_fail(error, -rc, "%s", strerror(-rc)) : rc;
	}
}

int route_set(const struct oh_route *route, const struct hop_group *group, struct oh_error *error)
{
	struct oh_route bound = *route;
	int rc = hop_acquire(group, &bound.hop, error);

	if (rc < 0)
		return rc;
	rc = oh_lpm_replace(router.lpm, &bound);
	hop_release(bound.hop);
	routes_count_updates(rc == 0);
	return route_lpm_error(rc, error);
}

int route_delete(const struct oh_route *route, struct oh_error *error)
{
	int rc = oh_lpm_delete(router.lpm, route);

	routes_count_updates(rc == 0);
	return route_lpm_error(rc, error);
}

int route_check_nexthop(enum oh_family family, const struct nexthop *nexthop,
			struct oh_error *error)
{
	const struct oh_addr *via = &nexthop->via;

	if (!nexthop_has_gateway(nexthop))
		return nexthop->iface != IFACE_NONE
			       ? 0
			       : oh_fail(error, EINVAL,
					 "a route needs `via GATEWAY` or `dev NAME`");
	if (family == OH_IPV6 && via->family == OH_IPV4)
		return oh_fail(error, EINVAL, "an IPv6 route cannot have the IPv4 gateway %s",
			       oh_addr_text(via).s);
	/* BGP carries IPv4-mapped next hops (RFC 4798). Like Linux, we keep such routes. */
	if (addr_is_martian(via) && !addr_is_link_local(via) && !addr_is_ipv4_mapped(via))
		return oh_fail(error, EINVAL, "%s cannot be a gateway", oh_addr_text(via).s);
	if (via->family == OH_IPV6 && addr_is_link_local(via) && nexthop->iface == IFACE_NONE)
		return oh_fail(error, EINVAL, "the link-local gateway %s needs `dev NAME`",
			       oh_addr_text(via).s);
	return 0;
}

json_t *route_describe(const struct oh_route *route)
{
	json_t *row = json_object();

	json_object_set_new(row, "prefix", json_string(oh_prefix_text(&route->prefix).s));
	json_object_set_new(row, "type", json_null()); /* holds its place */
	json_object_set_new(row, "metric", json_integer(route->metric));
	hop_describe(route->hop, row);
	json_object_set_new(row, "source", json_string(route_source_names[route->source]));
	return row;
}
