/* SPDX-License-Identifier: BSD-3-Clause */
/* What the files that implement lpm.h and pool.h share. */
#pragma once

#include <sys/queue.h>

#include "lpm/fib.h"

/* A pool lists the members that have work to do. */
enum oh_queue {
	OH_TO_SETTLE,
	OH_TO_REVIEW,
	OH_QUEUES,
};

struct oh_lpm {
	struct oh_fib_config config;
	struct oh_fib *fibs[OH_FAMILIES];
	struct oh_segment *views; /* NULL in a pool */
	bool changed;		  /* since it last settled */

	struct oh_lpm_load *load;
	bool prepared; /* the FIBs hold the places and reservations of the load's changes */

	struct oh_lpm_pool *pool;
	TAILQ_ENTRY(oh_lpm) links[OH_QUEUES];
	bool is_queued[OH_QUEUES];
};

/* lpm.c */

struct oh_fib_config oh_fib_defaults(struct oh_store *store, uint64_t seed);
/* Without views. */
struct oh_lpm *oh_lpm_create_with(const struct oh_fib_config *config);

/* pool.c: all are for members. */

/* Follows `changed`, and whether a review is due. */
void oh_pool_requeue(struct oh_lpm *lpm);
/* Sends lookups to the present tables, or says whether they go there. */
void oh_pool_show(struct oh_lpm *lpm);
bool oh_pool_shows(const struct oh_lpm *lpm, enum oh_family family);
void oh_pool_leave(struct oh_lpm *lpm);

static inline void oh_lpm_set_changed(struct oh_lpm *lpm, bool changed)
{
	lpm->changed = changed;
	if (lpm->pool)
		oh_pool_requeue(lpm);
}

/* review.c */

/* A step's work, in entries looked at. */
#define OH_REVIEW_WORK 200000

/* Takes what it does from `*work`. Returns 0 or -ENOMEM. */
int oh_review_within(struct oh_lpm *lpm, int *work);

/* load.c */

/* Takes back what the load prepared in the FIBs, ahead of a change that is not its own. */
void oh_load_unprepare(struct oh_lpm_load *load);
/* Tells the load of an ordinary change that has been made. */
void oh_load_follow(struct oh_lpm_load *load, const struct oh_route *route, bool deleted);
size_t oh_load_hop_uses(const struct oh_lpm_load *load, oh_hop hop);
