/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "tools/bench/papers/papers.h"
#include "tools/bench/papers/trial.h"

/* Opens the trial, which must be closed whatever happens, and fills it. NULL on failure. */
const struct oh_eht *eht_fill(struct trial *trial, const char *engine, uint32_t keys, unsigned run,
			      struct oh_error *error);
int eht_summaries(const struct bench_args *args, struct oh_error *error);
