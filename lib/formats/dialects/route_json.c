/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes as JSON objects: `ip -json route`, our own `route show`, and others with like keys. */
#include "lib/formats/dialects/dialects.h"

#define DESTINATION_KEYS "dst prefix destination dest network cidr route subnet"

struct routes {
	unsigned depth; /* inside the route's object; 0 between routes */
	struct oh_network network;
	bool has_network, is_default, is_foreign, is_off, is_bad, has_metric;
	int family;		   /* what the keys show, or -1 */
	struct oh_record_hop *hop; /* the one being described, if any yet */
	char length[OH_JSON_STRING_MAX], distance[OH_JSON_STRING_MAX];
};

static bool is_key(const char *key, const char *names)
{
	return oh_field_name_rank(key, names) >= 0;
}

static enum oh_claim claim(const struct oh_scan *scan)
{
	const struct oh_json *json = &scan->json;

	if (strcmp(json->string, "nexthops") == 0)
		return OH_MINE;
	if (scan->for_routes)
		return is_key(json->string, "dst dev metric blackhole " OH_GATEWAY_NAMES)
			       ? OH_MINE
			       : OH_NOT_MINE;
	return oh_field_is(json->string, "dev prefsrc") && json->depth == 2 ? OH_MINE : OH_NOT_MINE;
}

static int current_hop(struct oh_scan *scan, struct oh_error *error)
{
	struct routes *routes = scan->state;

	return routes->hop ? 0 : oh_route_add_hop(scan, &routes->hop, error);
}

/* With -N, `ip` gives the kernel's numbers. */
static int read_type(struct oh_scan *scan, const char *key, const char *type,
		     struct oh_error *error)
{
	static const char *const numbered[] = {"unspec",   "unicast",	"local",     "broadcast",
					       "anycast",  "multicast", "blackhole", "unreachable",
					       "prohibit", "throw",	"nat"};
	struct routes *routes = scan->state;
	uint32_t number;

	if (oh_field_number(type, OH_COUNT(numbered) - 1, &number))
		type = numbered[number];
	routes->is_foreign |= oh_route_is_foreign_type(type);
	if (strcmp(key, "type") != 0)
		return oh_route_action(scan, type, error);
	oh_route_type(scan, type);
	return 0;
}

static int read_hop_member(struct oh_scan *scan, const char *key, const char *value,
			   struct oh_error *error)
{
	struct routes *routes = scan->state;
	bool is_gateway = is_key(key, OH_GATEWAY_NAMES " host nexthops gateways");
	int rc;

	if (!is_gateway && !is_key(key, "dev device interface weight")) {
		if (oh_field_looks_like_address(value) &&
		    !is_key(key, "prefsrc src " OH_REMARK_NAMES))
			return oh_doubt(error,
					"what is the address under '%.60s'? Call it 'gateway', or "
					"leave it out",
					key);
		return 0;
	}
	if (!*value || (is_gateway && oh_route_type(scan, value)))
		return 0;
	/* An array of gateways. */
	if (is_gateway && routes->hop && routes->hop->has_gateway)
		routes->hop = NULL;
	rc = current_hop(scan, error);
	if (rc < 0)
		return rc;
	if (is_gateway)
		return oh_route_gateway(value, routes->hop, error);
	return strcmp(key, "weight") == 0 ? oh_route_weight(value, routes->hop, error)
					  : oh_route_device(value, routes->hop, error);
}

static int read_member(struct oh_scan *scan, const char *key, const char *value,
		       struct oh_error *error)
{
	struct routes *routes = scan->state;

	if (is_key(key, DESTINATION_KEYS) && !oh_field_is_integer(value)) {
		routes->is_default = strcmp(value, "default") == 0;
		routes->has_network = true;
		return routes->is_default ? 0 : oh_network_parse(value, &routes->network, error);
	}
	if (is_key(key, "type action"))
		return read_type(scan, key, value, error);
	if (is_key(key, "metric")) {
		routes->has_metric = true;
		return oh_route_metric(scan, value, error);
	}
	if (is_key(key, OH_DISTANCE_NAMES))
		memcpy(routes->distance, value, sizeof(routes->distance));
	else if (is_key(key, OH_LENGTH_NAMES " " OH_VAGUE_LENGTH_NAMES " prefix cidr"))
		memcpy(routes->length, value, sizeof(routes->length));
	else if (is_key(key, "table"))
		routes->is_foreign |= !oh_route_is_main_table(value);
	else if (is_key(key, "source") && !oh_field_looks_like_address(value))
		routes->is_foreign |= strcmp(value, "connected") == 0;
	else if (is_key(key, "pref")) /* only IPv6 routes have a router preference */
		routes->family = OH_IPV6;
	else if (strcmp(value, "true") == 0 && oh_route_type(scan, key))
		return 0;
	else if (oh_is_switched_off(oh_role_of(key), value))
		routes->is_off = true;
	else
		return read_hop_member(scan, key, value, error);
	return 0;
}

static int end_route(struct oh_scan *scan, struct oh_error *error)
{
	struct routes *routes = scan->state;
	int rc = 0;

	routes->depth = 0;
	/* The reply that closes `route show` is no route. */
	if (routes->is_bad || (!routes->has_network && !scan->route.hop_count))
		return 0;
	if (!routes->has_network)
		return oh_fail(error, EINVAL, "this route has no 'dst' or 'prefix'");
	if (routes->is_foreign || routes->is_off)
		return oh_scan_omit(scan,
				    routes->is_off ? OH_OMIT_DISABLED : OH_OMIT_FOREIGN_ROUTE);
	if (routes->length[0] && routes->network.bare)
		rc = oh_network_set_length(&routes->network, routes->length, error);
	if (rc == 0 && routes->distance[0])
		rc = oh_route_distance(scan, routes->distance, routes->has_metric, error);
	if (rc == 0)
		rc = oh_route_tidy(scan, error);
	if (rc < 0)
		return rc;
	return routes->is_default ? oh_route_emit_default(scan, routes->family, error)
				  : oh_route_emit(scan, &routes->network, error);
}

static int read_inside(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error)
{
	struct routes *routes = scan->state;
	const struct oh_json *json = &scan->json;
	const char *key = oh_json_key(json, 0), *top = json->keys[routes->depth];
	bool is_hop = is_key(top, OH_GATEWAY_NAMES " nexthops gateways");

	if (token == OH_JSON_KEY && oh_field_is(key, "vrfid"))
		return oh_fail(error, EINVAL, "of FRR, load `show ip route` without 'json'");
	if (token == OH_JSON_KEY && oh_field_is(key, scan->for_routes ? "from tos encap" : "encap"))
		return oh_fail(error, EINVAL, "routes with '%s' are not supported", key);
	if (token == OH_JSON_OPEN && json->in_object[json->depth] &&
	    json->depth == routes->depth + 2 && is_hop)
		routes->hop = NULL;
	if ((token != OH_JSON_STRING && token != OH_JSON_SCALAR) ||
	    (token == OH_JSON_SCALAR && strcmp(json->string, "null") == 0))
		return 0;
	/* The family of a gateway is given only where it is not the route's. */
	if (is_hop && strcmp(key, "family") == 0)
		routes->family = strcmp(json->string, "inet6") == 0 ? OH_IPV4 : OH_IPV6;
	if (strcmp(key, "mtu") == 0 && (json->depth == routes->depth || is_key(top, "metrics")))
		return oh_route_mtu(scan, json->string, error);
	if (is_hop && strcmp(key, "recursive") == 0)
		scan->extras.recursive |= strcmp(json->string, "true") == 0;
	if (json->depth == routes->depth)
		return read_member(scan, key, json->string, error);
	return is_hop ? read_hop_member(scan, key, json->string, error) : 0;
}

static int take(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error)
{
	struct routes *routes = scan->state;
	const struct oh_json *json = &scan->json;
	bool is_object = token == OH_JSON_OPEN && json->in_object[json->depth];
	int rc;

	/* An object with nothing of a route in it may hold the routes: {"routes": [...]}. */
	if (is_object && (!routes->depth || (!routes->has_network && !routes->is_bad &&
					     !is_key(json->keys[routes->depth], OH_GATEWAY_NAMES
						     " nexthops gateways metrics")))) {
		*routes = (struct routes){json->depth, .family = -1};
		oh_route_begin(scan);
		return 0;
	}
	if (token == OH_JSON_STRING &&
	    (!routes->depth ||
	     (json->depth > routes->depth && !routes->has_network &&
	      !is_key(json->keys[routes->depth], OH_GATEWAY_NAMES " nexthops gateways"))))
		return oh_field_looks_like_address(json->string)
			       ? oh_doubt(error, "'%.60s' stands outside any route's object",
					  json->string)
			       : 0;
	if (json->depth < routes->depth)
		return end_route(scan, error);
	if (!routes->depth || routes->is_bad)
		return 0;
	rc = read_inside(scan, token, error);
	routes->is_bad = rc < 0;
	return rc;
}

const struct oh_format oh_format_route_json = {"json routes", .state_size = sizeof(struct routes),
					       .claim = claim, .token = take};
