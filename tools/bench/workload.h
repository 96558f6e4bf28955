/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the benchmarks measure on: a route table, traces of destinations, and a reference lookup
 * that shares no code with the LPM. All of it is repeatable from run to run.
 */
#pragma once

#include "lib/base/addr.h"

#define WORKLOAD_HOPS 200	 /* a prefix without a gateway gets one of these at random */
#define WORKLOAD_HOP_MAX 32767	 /* the most that rte_fib's 2-byte entries hold */
#define WORKLOAD_TRACE (1 << 22) /* addresses in a trace that defeats the caches */
#define WORKLOAD_HOSTS 100000	 /* host routes in the rows `long` */
#define WORKLOAD_POPULAR 131072	 /* distinct addresses in a skewed trace */

struct workload_route {
	struct oh_prefix prefix;
	uint16_t hop;	/* from 1 to WORKLOAD_HOP_MAX; a file's gateways get a number each */
	int32_t parent; /* the index of the next shorter prefix around this one, or -1 */
};

struct workload {
	/* For each family: distinct prefixes, by address and then length. A family may be empty. */
	struct workload_route *routes[OH_FAMILIES];
	size_t count[OH_FAMILIES];
	unsigned hops;	  /* how many there are to draw from */
	char origin[256]; /* where the table came from, with its credit: print it */
};

enum workload_pattern {
	WORKLOAD_IN_PREFIX, /* a prefix at random, then an address in it */
	WORKLOAD_UNIFORM,   /* any IPv4 address; any IPv6 address in 2000::/3 */
	WORKLOAD_SKEWED,    /* Zipf (s = 1) over WORKLOAD_POPULAR in-prefix addresses */
	WORKLOAD_PATTERNS,  /* counts those that any table has */
	WORKLOAD_LONG = WORKLOAD_PATTERNS, /* in the prefixes longer than /24 or /48 */
};

/*
 * Reads `path`, in any format that `route load` takes. If it is NULL: the Internet's networks from
 * Debian's libloc-database, or failing that a generated table of the same size and shape.
 */
int workload_load(struct workload *workload, const char *path, struct oh_error *error);
void workload_free(struct workload *workload);

/* Gives every route one of so many next hops, at random. `hops` is as a user typed it, or NULL. */
int workload_set_hops(struct workload *workload, const char *hops, struct oh_error *error);
/* Adds to each family that has routes so many host routes, each in a prefix picked at random. */
int workload_add_hosts(struct workload *workload, size_t count, struct oh_error *error);

/* The route of the longest prefix that holds `addr`, or NULL. Slow, and plainly right. */
const struct workload_route *workload_match(const struct workload *workload,
					    const struct oh_addr *addr);

/* "in-prefix", "uniform", "skewed" or "long". */
const char *workload_pattern_name(enum workload_pattern pattern);

/*
 * `count` destinations as the LPM takes them: uint32_t in host order for IPv4, uint8_t[16] for
 * IPv6. Release them with free(). NULL if memory runs out, or the family has no such route.
 */
void *workload_trace(const struct workload *workload, enum oh_family family,
		     enum workload_pattern pattern, size_t count);

static inline struct oh_addr workload_trace_at(const void *trace, enum oh_family family, size_t i)
{
	if (family == OH_IPV4)
		return oh_addr_from_ipv4(((const uint32_t *)trace)[i]);
	return oh_addr_from_bytes(OH_IPV6, (const uint8_t *)trace + 16 * i);
}
