/* SPDX-License-Identifier: BSD-3-Clause */
/* The rows of `onehop-bench forward`, and the programs that race in them. */
#pragma once

#include "tools/bench/forward/program.h"

enum entrant_id {
	NOBODY,
	ONEHOPD,
	ONEHOPD_DIRECT,
	ONEHOPD_CHURN,
	ONEHOPD_BLOCKLIST,
	ONEHOPD_FLOWS,
	ONEHOPD_FLOWS_HIT,
	ONEHOPD_VLAN,
	ONEHOPD_ECMP,
	ONEHOPD_HOSTS,
	ONEHOPD_BLACKHOLE,
	ONEHOPD_PORTS,
	ONEHOPD_LONG,
	ONEHOPD_BORDER,
	ONEHOPD_QINQ,
	ONEHOPD_VRFS,
	ONEHOPD_TABLES,
	ONEHOPD_ACL_100,
	ONEHOPD_ACL_10K,
	ONEHOPD_POLICED,
	ONEHOPD_SFLOW,
	ONEHOPD_GRE_IN,
	ONEHOPD_GRE_OUT,
	ONEHOPD_TWO,
	L3FWD,
	L3FWD_TWO,
	TESTPMD,
	ENTRANTS,
};

struct entrant {
	const char *name;
	struct network network;
	enum program_kind kind;
	unsigned more_workers; /* than one */
	const char *as_peer;
};

enum row_flags {
	ROW_QUICK = 1 << 0,   /* --quick has it */
	ROW_HOSTILE = 1 << 1, /* a candidate for the worst */
	ROW_WORST = 1 << 2,   /* it runs the slowest of those */
};

/* onehopd as a peer gets plain IPv4, and any other peer the row's traffic. */
struct row {
	const char *name;
	enum entrant_id ours, peer;
	unsigned flags;
	struct traffic traffic;
};

#define ROWS_MAX 64

extern const struct entrant entrants[ENTRANTS];
/* It ends with a row that has no name. */
extern const struct row rows[ROWS_MAX];
