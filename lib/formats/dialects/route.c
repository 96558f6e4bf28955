/* SPDX-License-Identifier: BSD-3-Clause */
/* The parts of a route, for all formats that have routes. */
#include <stdio.h>

#include "lib/formats/dialects/dialects.h"

#define METRIC_BITS 24 /* that are left to a metric below a distance */

void oh_route_begin(struct oh_scan *scan)
{
	scan->route = (struct oh_route_record){0};
	scan->extras = (struct oh_route_extras){0};
}

int oh_route_add_hop(struct oh_scan *scan, struct oh_record_hop **hop, struct oh_error *error)
{
	if (scan->route.hop_count == OH_RECORD_HOPS_MAX)
		return oh_fail(error, EINVAL, "a route has at most %u next hops",
			       OH_RECORD_HOPS_MAX);
	scan->route.hops = scan->hops;
	*hop = &scan->hops[scan->route.hop_count++];
	**hop = (struct oh_record_hop){.weight = 1};
	return 0;
}

int oh_route_device(const char *word, struct oh_record_hop *hop, struct oh_error *error)
{
	if (strlen(word) >= sizeof(hop->dev))
		return oh_fail(error, EINVAL, "'%.60s' is too long for an interface's name", word);
	memset(hop->dev, 0, sizeof(hop->dev));
	memcpy(hop->dev, word, strlen(word));
	return 0;
}

int oh_route_gateway(const char *word, struct oh_record_hop *hop, struct oh_error *error)
{
	static const struct oh_addr none;
	const char *zone = strchr(word, '%');
	struct oh_text address;

	if (zone) {
		snprintf(address.s, sizeof(address.s), "%.*s", (int)(zone - word), word);
		word = address.s;
	}
	if (oh_field_address(word, &hop->gateway, error) < 0)
		return -EINVAL;
	hop->has_gateway = memcmp(hop->gateway.bytes, none.bytes, sizeof(none.bytes)) != 0;
	if (!hop->has_gateway)
		hop->gateway = none;
	return zone ? oh_route_device(zone + 1, hop, error) : 0;
}

int oh_route_weight(const char *word, struct oh_record_hop *hop, struct oh_error *error)
{
	uint32_t weight;

	if (!oh_field_number(word, UINT16_MAX, &weight) || weight == 0)
		return oh_fail(error, EINVAL, "'%.60s' is not a weight from 1 to 65535", word);
	hop->weight = weight;
	return 0;
}

int oh_route_metric(struct oh_scan *scan, const char *word, struct oh_error *error)
{
	if (!oh_field_number(word, UINT32_MAX, &scan->route.metric))
		return oh_fail(error, EINVAL, "'%.60s' is not a metric", word);
	return 0;
}

/* Linux takes more than a datagram can have. */
int oh_route_mtu(struct oh_scan *scan, const char *word, struct oh_error *error)
{
	uint32_t mtu;

	if (!oh_field_number(word, UINT32_MAX, &mtu))
		return oh_fail(error, EINVAL, "'%.60s' is not an MTU", word);
	scan->extras.mtu = OH_MIN(mtu, UINT16_MAX);
	return 0;
}

int oh_route_distance(struct oh_scan *scan, const char *word, bool has_metric,
		      struct oh_error *error)
{
	struct oh_route_record *route = &scan->route;
	uint32_t distance;

	if (!oh_field_number(word, has_metric ? UINT8_MAX : UINT32_MAX, &distance))
		return oh_fail(error, EINVAL, "'%.60s' is not a distance", word);
	route->joins = true;
	if (!has_metric)
		route->metric = distance;
	else if (distance > 1)
		route->metric =
			distance << METRIC_BITS | OH_MIN(route->metric, (1u << METRIC_BITS) - 1);
	return 0;
}

bool oh_route_type(struct oh_scan *scan, const char *word)
{
	if (oh_field_is(word, "blackhole null0 drop discard deny black-hole nullroute null-route"))
		scan->route.type = OH_RECORD_BLACKHOLE;
	else if (oh_field_is(word, "unreachable reject"))
		scan->route.type = OH_RECORD_UNREACHABLE;
	else if (oh_field_is(word, "prohibit prohibited"))
		scan->route.type = OH_RECORD_PROHIBIT;
	else
		return false;
	return true;
}

int oh_route_action(struct oh_scan *scan, const char *word, struct oh_error *error)
{
	enum oh_verdict verdict = oh_verdict_of(word);

	if (oh_route_type(scan, word))
		return 0;
	if (verdict == OH_DENIED || oh_field_is(word, "null"))
		scan->route.type = OH_RECORD_BLACKHOLE;
	else if (verdict != OH_ALLOWED &&
		 !oh_field_is(word,
			      "forward fwd route via unicast add announce replace nexthop static"))
		return oh_doubt(error, "what does the action '%.60s' do? Write 'forward' or 'drop'",
				word);
	return 0;
}

bool oh_route_is_foreign_type(const char *word)
{
	return oh_field_is(word, "local broadcast multicast anycast throw nat foreign pass");
}

bool oh_route_is_main_table(const char *word)
{
	return !*word || oh_field_is(word, "main 254");
}

int oh_route_tidy(struct oh_scan *scan, struct oh_error *error)
{
	struct oh_route_record *route = &scan->route;

	/* IPv6's blackholes name "dev lo". */
	if (route->type != OH_RECORD_UNICAST)
		route->hop_count = 0;
	for (unsigned i = 0; i < route->hop_count; i++) {
		if (route->hops[i].has_gateway || route->hops[i].dev[0])
			continue;
		if (route->hop_count > 1)
			return oh_fail(error, EINVAL, "a next hop needs 'via' or 'dev'");
		route->hop_count = 0;
	}
	return 0;
}

int oh_route_emit(struct oh_scan *scan, const struct oh_network *network, struct oh_error *error)
{
	if (!scan->for_routes && oh_network_is_everything(network))
		return oh_scan_catch_all(scan, OH_LISTED);
	return oh_scan_emit(scan, network, OH_LISTED, error);
}

int oh_route_emit_default(struct oh_scan *scan, int family, struct oh_error *error)
{
	const struct oh_route_record *route = &scan->route;
	struct oh_network everything;

	if (family < 0)
		family = route->hop_count && route->hops[0].has_gateway
				 ? route->hops[0].gateway.family
				 : scan->last_family;
	everything = oh_network_everything(family);
	return oh_route_emit(scan, &everything, error);
}
