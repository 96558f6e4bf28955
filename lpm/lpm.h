/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The offline half of the longest-prefix match: the routes of both families (the RIB), and the
 * lookup tables made from them. Only the store's writer calls these. A call that fails has changed
 * nothing.
 *
 * Changes reach the RIB at once. They reach staging with oh_lpm_settle(), which rebuilds each
 * affected node once, however often it changed: call it before every publish may start.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/publish/store.h"
#include "lib/table/table.h"
#include "lpm/lookup.h"

#define OH_LPM_ROUTES_MAX 50000000
#define OH_SOURCES 8

/* Prefix, metric and source name a route. The lowest metric wins, then the lowest source. */
struct oh_route {
	struct oh_prefix prefix; /* without host bits */
	oh_hop hop;
	uint32_t metric;
	uint8_t source; /* below OH_SOURCES */
};

struct oh_lpm_stats {
	size_t routes;
	size_t nodes;
	size_t lookup_bytes; /* one copy of what lookups read */
	size_t offline_bytes;
};

struct oh_lpm;

/* NULL when out of memory. A seed of 0 takes one from the system's entropy. */
struct oh_lpm *oh_lpm_create(struct oh_store *store, uint64_t seed);
void oh_lpm_destroy(struct oh_lpm *lpm);

/* What lookups name it by. It never changes. A member of a pool has none: see pool.h. */
oh_segment_id oh_lpm_id(const struct oh_lpm *lpm);

/* Both return 0, -ENOMEM, or -ENOSPC past OH_LPM_ROUTES_MAX; add also -EEXIST. */
int oh_lpm_add(struct oh_lpm *lpm, const struct oh_route *route);
int oh_lpm_replace(struct oh_lpm *lpm, const struct oh_route *route);
/* Ignores `route->hop`. Returns 0, -ENOENT or -ENOMEM. */
int oh_lpm_delete(struct oh_lpm *lpm, const struct oh_route *route);
/*
 * Cannot fail: each change reserved what it needs. Costs nothing when nothing changed. Staging is
 * not fit to publish or to look up in between a change, even one that failed, and this call.
 */
void oh_lpm_settle(struct oh_lpm *lpm);

/* Stores up to `room` routes of exactly this prefix, best first, and returns how many it stored. */
unsigned oh_lpm_find(const struct oh_lpm *lpm, const struct oh_prefix *prefix,
		     struct oh_route *routes, unsigned room);
/* The winning route of the longest prefix that holds `addr`, from the RIB. */
bool oh_lpm_match(const struct oh_lpm *lpm, const struct oh_addr *addr, struct oh_route *route);

/*
 * Stores up to `room` routes that follow `after` (NULL: from the start) in the order of prefix,
 * metric and source, and returns their number. `after` need not exist any more, so a listing
 * survives changes between calls.
 */
unsigned oh_lpm_list(const struct oh_lpm *lpm, const struct oh_route *after,
		     struct oh_route *routes, unsigned room);

/* How many routes name `hop`, losing ones and an open load's, with its copies, included. */
size_t oh_lpm_hop_uses(const struct oh_lpm *lpm, oh_hop hop);

/*
 * The routes of a suspended next hop are still found and listed, but match nothing: each gives way
 * to the next best of its prefix, or to a shorter one. Routes follow a change of this as
 * oh_lpm_review() comes to them. So do those of a load, if the table did not have their hop.
 */
void oh_lpm_suspend_hop(struct oh_lpm *lpm, oh_hop hop, bool suspended);
bool oh_lpm_review_is_due(const struct oh_lpm *lpm);
/*
 * A change like any other, of about a millisecond. 1: call again; 0: done; or -ENOMEM. It is also
 * due while a large table is being compacted, which otherwise goes on only with each change.
 */
int oh_lpm_review(struct oh_lpm *lpm);

/*
 * A load: many changes that are prepared aside, in short steps, and appear at once. One may be
 * open at a time. Ordinary changes go on meanwhile, and count as made before the load's own.
 * Its cost follows its own size where that is small beside the table.
 */
struct oh_lpm_load;

/* For each family, a bit for each source whose present routes the load drops first. */
struct oh_lpm_drop {
	uint8_t sources[OH_FAMILIES];
};

/* Returns 0, -EBUSY or -ENOMEM. `drop` may be NULL. */
int oh_lpm_load_begin(struct oh_lpm *lpm, const struct oh_lpm_drop *drop,
		      struct oh_lpm_load **result);
/* The last word on a route wins. Deleting an absent route is no error. */
int oh_lpm_load_replace(struct oh_lpm_load *load, const struct oh_route *route);
int oh_lpm_load_delete(struct oh_lpm_load *load, const struct oh_route *route);
/* After the last change: works for about a millisecond. 1: call again; 0: ready; or -errno. */
int oh_lpm_load_step(struct oh_lpm_load *load);
/* Straight after a step that returned 0, with no change between. Cannot fail. Frees the load. */
void oh_lpm_load_commit(struct oh_lpm_load *load);
void oh_lpm_load_abort(struct oh_lpm_load *load);

/* Any engine that oh_table_create() takes. Both setters refuse a change (-EBUSY) during a load. */
int oh_lpm_set_engine(struct oh_lpm *lpm, const char *engine, struct oh_error *error);
const char *oh_lpm_engine(const struct oh_lpm *lpm);
/* Whether IPv4's first level is indexed directly, and not hashed. */
int oh_lpm_set_ipv4_direct(struct oh_lpm *lpm, bool direct, struct oh_error *error);
bool oh_lpm_ipv4_direct(const struct oh_lpm *lpm);

struct oh_lpm_stats oh_lpm_stats(const struct oh_lpm *lpm, enum oh_family family);

/* Describes each hash table that holds nodes, under a name such as "ipv4/16". */
typedef void oh_lpm_table_visitor(void *context, const char *name,
				  const struct oh_table_stats *stats);
void oh_lpm_tables(const struct oh_lpm *lpm, oh_lpm_table_visitor *visit, void *context);

/*
 * Checks that `image` answers as the RIB does at both ends of the route's prefix and just outside
 * them. The image must hold all changes so far.
 */
int oh_lpm_verify(const struct oh_lpm *lpm, const struct oh_image *image,
		  const struct oh_route *routes, unsigned count, struct oh_error *error);
/* Walks the whole settled structure and names the first broken invariant. */
int oh_lpm_check(const struct oh_lpm *lpm, struct oh_error *error);
