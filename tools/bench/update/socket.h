/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/workload.h"

/* Reports the rows socket/..., measured on a real onehopd. No other thread should be busy. */
int update_socket_rows(const struct bench_args *args, const struct workload *workload,
		       struct oh_error *error);
