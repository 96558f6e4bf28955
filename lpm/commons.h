/* SPDX-License-Identifier: BSD-3-Clause */
/* What the FIBs of a pool share. */
#pragma once

#include "lpm/ranges.h"

/* The FIBs that have an alias for a next hop, those of loads too. */
struct oh_hop_users {
	struct oh_fib **fibs;
	uint32_t count;
	uint32_t routes;
};

struct oh_commons {
	struct oh_heap heap;
	struct oh_hop_users users[OH_HOP_MAX + 1];
	struct oh_range scratch[OH_RANGES_FOR(OH_SMALL_ROUTES_MAX)];
};
