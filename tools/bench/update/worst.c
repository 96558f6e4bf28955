/* SPDX-License-Identifier: BSD-3-Clause */
/* The single updates that touch the most: each is a route that comes and goes, published alone. */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/update/rows.h"

#define ROUNDS 3
#define FLAP_HOP (WORKLOAD_HOPS + 1)

struct flap {
	struct ours *ours;
	struct fib *peer;
	struct oh_prefix prefix;
	uint16_t before; /* the table's own next hop for the prefix, or 0 */
	int failure;
};

static uint64_t flap_ours(void *context)
{
	struct flap *flap = context;
	unsigned updates = 0;

	for (; updates < 20 && !flap->failure; updates++) {
		flap->failure = ours_change(flap->ours, &flap->prefix,
					    updates % 2 ? flap->before : FLAP_HOP);
		ours_publish(flap->ours);
	}
	return updates;
}

static uint64_t flap_peer(void *context)
{
	struct flap *flap = context;
	unsigned updates = 0;

	for (; updates < 2 && !flap->failure; updates++)
		flap->failure = fib_change(flap->peer, &flap->prefix,
					   updates % 2 ? flap->before : FLAP_HOP);
	return updates;
}

/* Whether the route, while it is there, answers for `addr` unless `longer` does. */
static bool is_wrong(struct flap *flap, const struct oh_addr *addr, uint16_t longer)
{
	oh_hop hop;

	flap->failure = ours_change(flap->ours, &flap->prefix, FLAP_HOP);
	ours_publish(flap->ours);
	hop = ours_lookup_one(flap->ours, addr);
	if (!flap->failure)
		flap->failure = ours_change(flap->ours, &flap->prefix, flap->before);
	ours_publish(flap->ours);
	return hop != (longer ? longer : FLAP_HOP);
}

static int race_flap(struct flap *flap, uint16_t longer, const char *name, struct oh_error *error)
{
	struct bench_contender racers[] = {{flap_ours, NULL, flap}, {flap_peer, NULL, flap}};
	struct bench_row row = {"us", .lower_is_better = true};

	row.wrong = is_wrong(flap, &flap->prefix.addr, longer);
	bench_race(racers, flap->peer ? 2 : 1, ROUNDS);
	if (flap->failure)
		return oh_fail(error, -flap->failure, "%s: %s", name, strerror(-flap->failure));
	row.ours = 1 / racers[0].rate;
	if (flap->peer) {
		row.peer = 1 / racers[1].rate;
		row.peer_name = fib_name(flap->peer);
	}
	bench_report(&row, "%s", name);
	return 0;
}

static int flap_in_table(struct sides *sides, struct oh_prefix prefix, const char *what,
			 struct oh_error *error)
{
	const struct workload_route *route = workload_match(sides->workload, &prefix.addr);
	struct flap flap = {&sides->ours, &sides->peer, prefix};
	uint16_t longer = route && route->prefix.length > prefix.length ? route->hop : 0;
	struct oh_route present;
	char name[64];

	snprintf(name, sizeof(name), "%s/worst/%s", oh_family_name(sides->family), what);
	if (oh_lpm_find(sides->ours.lpm, &prefix, &present, 1))
		flap.before = present.hop;
	return update_row_wanted(name) ? race_flap(&flap, longer, name, error) : 0;
}

/* The /8 that holds the most routes. */
static struct oh_prefix busiest(const struct workload *workload)
{
	size_t counts[256] = {0};
	uint32_t most = 0;

	for (size_t i = 0; i < workload->count[OH_IPV4]; i++) {
		unsigned first = workload->routes[OH_IPV4][i].prefix.addr.bytes[0];

		most = ++counts[first] > counts[most] ? first : most;
	}
	return (struct oh_prefix){oh_addr_from_ipv4(most << 24), 8};
}

int update_worst_rows(struct sides *sides, struct oh_error *error)
{
	struct oh_prefix prefix = busiest(sides->workload);
	int rc;

	if (sides->family != OH_IPV4)
		return 0;
	rc = flap_in_table(sides, (struct oh_prefix){.addr.family = OH_IPV4}, "default", error);
	rc = rc ? rc : flap_in_table(sides, prefix, "slash-8", error);
	prefix.length = 9; /* the shortest that is pushed into nodes */
	return rc ? rc : flap_in_table(sides, prefix, "slash-9", error);
}

/* No peer: rte_fib6 would need 13 KB for each of these routes. */
int update_flap_row(const struct bench_args *args, struct oh_error *error)
{
	size_t count = args->quick ? 100000 : 1000000;
	struct workload_route *hosts = oh_alloc_array(count, sizeof(*hosts));
	struct ours ours = {0};
	struct flap flap = {&ours, .prefix = {{{0x20, 0x01, 0x0d, 0xb8}, OH_IPV6}, 32}};
	struct oh_rng rng = {1};
	int rc = hosts ? ours_create(&ours, error) : oh_fail_memory(error);

	for (size_t i = 0; i < count && !rc; i++) {
		hosts[i] = (struct workload_route){{flap.prefix.addr, 128}, 1 + i % WORKLOAD_HOPS};
		oh_rng_fill(&rng, hosts[i].prefix.addr.bytes + 4, 12);
	}
	bench_note("ipv6/worst/above-hosts: a /32 above %zu host routes", count);
	rc = rc ? rc : ours_load(&ours, hosts, count, error);
	rc = rc ? rc : race_flap(&flap, 0, "ipv6/worst/above-hosts", error);
	ours_destroy(&ours);
	free(hosts);
	return rc;
}
