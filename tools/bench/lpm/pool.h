/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/workload.h"

/* The rows of many tables in one pool, as far as they match `only`. */
int run_pool_rows(const struct bench_args *args, const struct workload *workload,
		  enum oh_family family, const char *only, struct oh_error *error);
