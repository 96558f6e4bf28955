/* SPDX-License-Identifier: BSD-3-Clause */
/* The rows of `onehop-bench update` that call the library. */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/lpm/fib.h"
#include "tools/bench/update/stream.h"

/* One family's table, loaded on both sides. */
struct sides {
	const struct bench_args *args;
	const struct workload *workload;
	enum oh_family family;
	struct ours ours;
	struct fib peer;
};

/* Whether --only leaves this row in. */
bool update_row_wanted(const char *name);

/* worst.c. These leave the table as it was. */
int update_worst_rows(struct sides *sides, struct oh_error *error);
int update_flap_row(const struct bench_args *args, struct oh_error *error);

/* churn.c. The first changes both sides. The second loads its own table, and changes the stream. */
int update_churn_row(struct sides *sides, const struct stream *stream, struct oh_error *error);
int update_lookups_row(const struct sides *sides, struct stream *stream, struct oh_error *error);

/* scale.c */
int update_scale_rows(const struct workload *workload, struct oh_error *error);
