/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * DPDK's rte_fib and rte_fib6 behind one interface, with the narrowest entries that hold a table.
 */
#pragma once

#include "tools/bench/workload.h"

struct fib {
	enum oh_family family;
	struct rte_fib *fib4;
	struct rte_fib6 *fib6;
	size_t lookup_bytes; /* the first level, and only those groups that the table needs */
};

/* Lookup paths. rte_fib has three scalar ones, from FIB_SCALAR on; rte_fib6 has one. */
enum {
	FIB_AVX512,
	FIB_SCALAR,
	FIB_PATHS = FIB_SCALAR + 3,
};

/* An empty one, with room for the workload's routes and for `extra` more. One at a time. */
int fib_create(struct fib *peer, const struct workload *workload, enum oh_family family,
	       size_t extra, struct oh_error *error);
void fib_destroy(struct fib *peer);

/* Adds or replaces a route or, with a `hop` of 0, deletes it if it is there. */
int fib_change(struct fib *peer, const struct oh_prefix *prefix, uint16_t hop);
int fib_load(struct fib *peer, const struct workload_route *routes, size_t count,
	     struct oh_error *error);

/* False if this DPDK or CPU lacks the path. A new peer uses the best that it has. */
bool fib_select(struct fib *peer, unsigned path);
const char *fib_name(const struct fib *peer);

/* `addrs` are as in a trace. */
void fib_lookup(const struct fib *peer, const void *addrs, unsigned count, uint64_t *hops);
/* Looks up a whole trace in bursts, and keeps no answer. */
void fib_run(const struct fib *peer, const void *trace, size_t count, unsigned burst);
