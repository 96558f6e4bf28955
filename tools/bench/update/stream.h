/* SPDX-License-Identifier: BSD-3-Clause */
/* A stream of route updates of one family, and the table that it should leave. */
#pragma once

#include "tools/bench/lpm/ours.h"

struct update {
	struct oh_prefix prefix;
	uint16_t hop; /* 0 withdraws */
};

struct stream {
	struct update *updates;
	size_t count, room;
	unsigned hops; /* how many its updates choose from */
};

/*
 * Up to `room` updates of each family from the MRT files that `pattern` matches, in the order of
 * their names. Each BGP next hop stands for one of `hops`.
 */
int stream_read(const char *pattern, size_t room, unsigned hops, struct stream streams[OH_FAMILIES],
		struct oh_error *error);
/* Updates to routes of the table, drawn at random. One in eight is a withdrawal. */
int stream_generate(const struct workload *workload, enum oh_family family, size_t count,
		    struct stream *stream, struct oh_error *error);

/*
 * Counts the wrong answers of `ours`, which should hold the table and then the first `applied`
 * updates, at the ends of a sample of their prefixes. Fails only for want of memory.
 */
int stream_judge(const struct workload *workload, enum oh_family family,
		 const struct stream *stream, size_t applied, const struct ours *ours,
		 uint64_t *wrong, struct oh_error *error);
