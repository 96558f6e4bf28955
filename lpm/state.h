/* SPDX-License-Identifier: BSD-3-Clause */
/* What lpm.c, load.c and check.c share. */
#pragma once

#include "lpm/fib.h"

struct oh_lpm {
	struct oh_fib_config config;
	struct oh_fib *fibs[OH_FAMILIES];
	struct oh_segment *views;
	struct oh_lpm_pool *pool;
	uint32_t number;
	bool changed; /* since it last settled */

	struct oh_lpm_load *load;
	bool prepared; /* the FIBs hold the places and reservations of the load's changes */
};

void oh_pool_leave(struct oh_lpm *lpm);

/* Takes back what the load prepared in the FIBs, ahead of a change that is not its own. */
void oh_load_unprepare(struct oh_lpm_load *load);
/* Tells the load of an ordinary change that has been made. */
void oh_load_follow(struct oh_lpm_load *load, const struct oh_route *route, bool deleted);
size_t oh_load_hop_uses(const struct oh_lpm_load *load, oh_hop hop);
