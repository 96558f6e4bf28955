/* SPDX-License-Identifier: BSD-3-Clause */
/* route add, replace and del. */
#include "app/router/route.h"

#include "app/features/route/describe.h"
#include "app/features/route/draft.h"
#include "app/features/route/filter.h"
#include "app/router/iface.h"

/* What the words of a route command say. */
struct route_words {
	struct oh_route route;
	bool is_default; /* and so of no family yet */
	bool has_metric;
	bool has_nexthop_keyword;
	struct oh_lpm *rib;
	const struct vrf *leak; /* named by `dev` */
	struct hop_group group;
	struct nexthop members[MULTIPATH_MEMBERS_MAX];
};

static int start_member(struct route_words *words, struct oh_error *error)
{
	if (words->group.count == MULTIPATH_MEMBERS_MAX)
		return oh_fail(error, E2BIG, "a route has at most %d next hops",
			       MULTIPATH_MEMBERS_MAX);
	words->members[words->group.count++] = (struct nexthop){.weight = 1};
	return 0;
}

static int read_member_word(struct request *request, struct route_words *words,
			    const struct command_arg *arg)
{
	struct oh_error *error = &request->error;
	struct nexthop *member;
	struct iface *iface;
	uint32_t weight = 1;
	int rc = 0;

	if (words->group.count == 0)
		start_member(words, error);
	member = &words->members[words->group.count - 1];
	if (strcmp(arg->key, "via") == 0) {
		rc = oh_addr_parse(arg->value, &member->via, error);
		if (rc == 0 && !nexthop_has_gateway(member))
			return oh_fail(error, EINVAL, "%s cannot be a gateway", arg->value);
	} else if (strcmp(arg->key, "recursive") == 0) {
		member->recursive = true;
	} else if (strcmp(arg->key, "dev") == 0) {
		if (!request_find_iface(request, arg->value) &&
		    request_find_vrf(request, arg->value)) {
			words->leak = request_find_vrf(request, arg->value);
			return 0;
		}
		rc = request_iface_named(request, arg->value, &iface);
		member->iface = iface ? iface->id : IFACE_NONE;
	} else {
		rc = command_arg_number(arg, 1, NEXTHOP_WEIGHT_MAX, &weight, error);
		member->weight = weight;
	}
	return rc;
}

static int read_word(struct request *request, struct route_words *words,
		     const struct command_arg *arg)
{
	struct oh_error *error = &request->error;

	if (strcmp(arg->key, "PREFIX") == 0) {
		words->is_default = strcmp(arg->value, "default") == 0;
		return words->is_default
			       ? 0
			       : oh_prefix_parse_strict(arg->value, &words->route.prefix, error);
	}
	if (strcmp(arg->key, "via") == 0 || strcmp(arg->key, "dev") == 0 ||
	    strcmp(arg->key, "recursive") == 0 || strcmp(arg->key, "weight") == 0)
		return read_member_word(request, words, arg);
	if (strcmp(arg->key, "metric") == 0) {
		words->has_metric = true;
		return command_arg_number(arg, 0, UINT32_MAX, &words->route.metric, error);
	}
	if (strcmp(arg->key, "nexthop") == 0) {
		if (words->group.count && !words->has_nexthop_keyword)
			return oh_fail(error, EINVAL,
				       "with `nexthop`, each `via` and `dev` must follow one");
		words->has_nexthop_keyword = true;
		return start_member(words, error);
	}
	for (enum route_type type = ROUTE_BLACKHOLE; type <= ROUTE_PROHIBIT; type++)
		if (strcmp(arg->key, route_type_names[type]) == 0)
			words->group.type = type;
	return 0;
}

static int make_leak(struct route_words *words, struct oh_error *error)
{
	const struct nexthop *only = &words->members[0];

	if (words->group.count > 1 || nexthop_has_gateway(only) || only->recursive ||
	    words->group.mtu)
		return oh_fail(error, EINVAL,
			       "%s is a VRF, where the packet is looked up again: the route can "
			       "have no gateway, mtu or other path",
			       words->leak->name);
	words->group = (struct hop_group){ROUTE_VRF, 0, words->members, words->leak->id};
	return 0;
}

static int read_route(struct request *request, struct route_words *words)
{
	uint32_t mtu = 0;
	struct vrf *vrf;
	int rc = request_vrf(request, &vrf);

	memset(words, 0, offsetof(struct route_words, members));
	words->route.source = SOURCE_STATIC;
	words->group.members = words->members;
	for (unsigned i = 0; i < request->command->count && rc == 0; i++)
		rc = read_word(request, words, &request->command->args[i]);
	if (rc == 0)
		rc = command_number(request->command, "mtu", IPV4_MTU_MIN, UINT16_MAX, &mtu,
				    &request->error);
	if (rc < 0)
		return rc;
	/* `default` takes its gateway's family, and is IPv4 without one. */
	if (words->is_default && words->group.count)
		words->route.prefix.addr.family = words->members[0].via.family;
	words->group.vrf = vrf->id;
	words->group.mtu = mtu;
	if (words->leak && (rc = make_leak(words, &request->error)) < 0)
		return rc;
	return rib_of(request, vrf, &words->rib);
}

static int check_group(const struct route_words *words, struct oh_error *error)
{
	int rc = 0;

	if (words->group.type == ROUTE_UNICAST && words->group.count == 0)
		return oh_fail(error, EINVAL, "a route needs `via GATEWAY` or `dev NAME`");
	if (words->route.prefix.addr.family == OH_IPV6 && words->group.mtu &&
	    words->group.mtu < IPV6_MTU_MIN)
		return oh_fail(error, EINVAL, "an IPv6 route needs an mtu of at least %d",
			       IPV6_MTU_MIN);
	for (unsigned i = 0; i < words->group.count && rc == 0; i++)
		rc = route_check_nexthop(words->route.prefix.addr.family, &words->members[i],
					 error);
	return rc;
}

/* The routes of a prefix, best first. Where it has very many, those from the route's metric on. */
static unsigned find_from_metric(const struct oh_lpm *rib, const struct oh_route *route,
				 struct oh_route present[ROUTES_OF_PREFIX_MAX])
{
	struct oh_route before = {route->prefix, .metric = route->metric - 1,
				  .source = OH_SOURCES - 1};
	unsigned count = oh_lpm_find(rib, &route->prefix, present, ROUTES_OF_PREFIX_MAX);

	if (count < ROUTES_OF_PREFIX_MAX || route->metric == 0)
		return count;
	count = oh_lpm_list(rib, &before, present, OH_SOURCES);
	while (count && !oh_prefix_equal(&present[count - 1].prefix, &route->prefix))
		count--;
	return count;
}

/* A route of the kernel's does not count: a static one may stand beside it. */
static int check_is_new(const struct oh_lpm *rib, const struct oh_route *route,
			struct oh_error *error)
{
	struct oh_route present[ROUTES_OF_PREFIX_MAX];
	unsigned count = find_from_metric(rib, route, present);

	for (unsigned i = 0; i < count; i++)
		if (present[i].metric == route->metric && present[i].source <= SOURCE_STATIC)
			return oh_fail(error, EEXIST,
				       "a route to %s already exists at metric %u; %s",
				       oh_prefix_text(&route->prefix).s, route->metric,
				       present[i].source == SOURCE_STATIC ? "use `route replace`"
									  : "it is connected");
	return 0;
}

static int set_route(struct request *request, bool replace)
{
	struct route_words words;
	int rc = read_route(request, &words);

	if (rc == 0)
		rc = check_group(&words, &request->error);
	if (rc == 0 && !replace)
		rc = check_is_new(words.rib, &words.route, &request->error);
	return rc < 0 ? rc
		      : route_set(request->router, words.rib, &words.route, &words.group,
				  &request->error);
}

int cmd_route_add(struct request *request)
{
	return set_route(request, false);
}

int cmd_route_replace(struct request *request)
{
	return set_route(request, true);
}

/* Whatever the command names must match; what it leaves out may be anything. */
static bool matches(const struct router *router, const struct route_words *words,
		    const struct oh_route *route)
{
	const struct hop_group *group = hop_as_given(router, route->hop);

	return (!words->has_metric || route->metric == words->route.metric) &&
	       (words->group.type == ROUTE_UNICAST || group->type == words->group.type) &&
	       (!words->leak || group->vrf == words->leak->id) &&
	       (words->group.count == 0 || route_has_path(router, route->hop, &words->members[0]));
}

static int delete_best_match(const struct request *request, const struct route_words *words,
			     struct oh_error *error)
{
	struct router *router = request->router;
	struct oh_lpm *rib = words->rib;
	struct oh_route present[ROUTES_OF_PREFIX_MAX];
	unsigned count = find_from_metric(rib, &words->route, present);
	const char *hint = count ? ": none of its routes is as described" : "";

	for (unsigned i = 0; i < count; i++) {
		if (!matches(router, words, &present[i]))
			continue;
		if (present[i].source == SOURCE_STATIC)
			return route_delete(router, rib, &present[i], error);
		hint = present[i].source != SOURCE_CONNECTED
			       ? ": it is the kernel's; use `ip route del`"
			       : ": it is connected; use `address del`";
	}
	return oh_fail(error, ENOENT, "there is no such static route to %s%s",
		       oh_prefix_text(&words->route.prefix).s, hint);
}

int cmd_route_del(struct request *request)
{
	struct route_words words;
	int rc = read_route(request, &words);

	if (rc < 0)
		return rc;
	rc = delete_best_match(request, &words, &request->error);
	if (rc == -ENOENT && words.is_default) {
		words.route.prefix.addr.family ^= OH_IPV4 ^ OH_IPV6;
		if (delete_best_match(request, &words, NULL) == 0)
			return 0;
	}
	return rc;
}
