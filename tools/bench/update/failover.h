/* SPDX-License-Identifier: BSD-3-Clause */
/* The rows of `onehop-bench update` about failing over. Most need root, and say so without it. */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/workload.h"

/* stall/OPERATION/SIZE: the longest that another client's change waits meanwhile. */
int update_stall_rows(const struct bench_args *args, struct oh_error *error);
/* converge: from the loss of one of two upstreams until traffic flows again, beside Linux. */
int update_converge_row(const struct bench_args *args, const struct workload *workload,
			struct oh_error *error);
/* restart/SIGNAL: how long forwarding pauses when onehopd restarts beneath a full table. */
int update_restart_rows(const struct bench_args *args, const struct workload *workload,
			struct oh_error *error);
