/* SPDX-License-Identifier: BSD-3-Clause */
/* A list of random IPv4 addresses, and a trace of queries for it. */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/filter/trace.h"

struct keys {
	uint32_t *members; /* distinct */
	size_t count;
	const char *suffix; /* of the rows' names */
	uint32_t *trace;    /* TRACE_KEYS of them */
	uint64_t *listed;   /* a bit for each query of the trace */
};

/* With `attack`, a random half of the queries are for listed addresses; without, none is. */
int keys_make(struct keys *keys, size_t count, bool attack, struct oh_error *error);
void keys_free(struct keys *keys);

static inline bool keys_is_listed(const struct keys *keys, size_t query)
{
	return keys->listed[query / 64] >> query % 64 & 1;
}

/* The row "xdp", or a note on why it cannot be measured here. */
int filter_bench_xdp(const struct keys *keys, unsigned rounds, struct oh_error *error);
