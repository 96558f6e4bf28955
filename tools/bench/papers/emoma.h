/* SPDX-License-Identifier: BSD-3-Clause */
/* The EMOMA paper's two experiments, on tables at 95% load with its 4 summary bits a cell. */
#pragma once

#include "tools/bench/papers/papers.h"

/* The stash is far larger than the paper's 64 cells, so that a need for more would show. */
#define EMOMA_ENGINE "emoma:members=0,stash=1024"
#define EMOMA_PAPER_STASH 64
#define EMOMA_STAGES 4

struct emoma_fill {
	struct paper_sample most_stashed;
	struct paper_sample at_first; /* percent of the keys */
	uint64_t wrong;
};

/* Replacing twice as many keys as there are cells, as the paper does. */
struct emoma_churn {
	struct paper_sample iterations;	     /* the mean for a replacement, in each stage */
	unsigned most_stashed[EMOMA_STAGES]; /* it gives up once that passes the paper's stash */
	unsigned worst;
	uint64_t wrong;
};

int emoma_fill(const char *engine, size_t cells, unsigned runs, struct emoma_fill *fill,
	       struct oh_error *error);
int emoma_churn(const char *engine, size_t cells, struct emoma_churn *churn,
		struct oh_error *error);
int emoma_sweeps(const struct bench_args *args, struct oh_error *error);
