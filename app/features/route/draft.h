/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A reload's routes. The file's route commands fill a RIB of their own, `router.other_lpm`. It is
 * then walked beside the live one, and what differs among static routes becomes one load.
 */
#pragma once

#include "app/router/router.h"

#define DRAFT_ROUTES_PER_READ 256

struct route_reader {
	struct oh_route routes[DRAFT_ROUTES_PER_READ];
	unsigned at, count;
	bool over;
};

/* Starts zeroed. */
struct draft_routes {
	struct oh_store *store;
	struct route_reader live, wanted;
	struct oh_lpm_load *load; /* NULL while nothing differs */
	uint64_t added, changed, removed;
};

int draft_routes_begin(struct draft_routes *draft, struct oh_error *error);
/* Makes the draft's RIB the current one, or the live one again. */
void draft_routes_swap(void);

/* Gives the draft an address's connected route, so that later lines meet it as at start. */
int draft_routes_connect(const char *address, struct oh_error *error);

/* Both work for about a millisecond. They return 1 to be called again, 0, or a negative errno. */
int draft_routes_compare(struct draft_routes *draft, struct oh_error *error);
int draft_routes_prepare(struct draft_routes *draft, struct oh_error *error);

/* Straight after draft_routes_prepare() has returned 0. */
void draft_routes_commit(struct draft_routes *draft);
/* Drops what was not committed. May be called twice. */
void draft_routes_end(struct draft_routes *draft);
