/* SPDX-License-Identifier: BSD-3-Clause */
/* The generator's command line. */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/generate/generate.h"
#include "tools/bench/workload.h"

struct generate_options {
	char *const *devargs;
	unsigned port_count;
	char *const *eal; /* ends with NULL */
	const char *pcap; /* NULL if the frames go to a port */
	bool search;
	double delay; /* between the links' coming up and the first frame */

	bool families[OH_FAMILIES]; /* neither: the first that the table has */
	enum workload_pattern pattern;
	bool aimed; /* at `target`, and not at a table */
	struct oh_prefix target;

	struct frame_plan plan; /* without its traces */
	struct trial trial;
};

extern const struct bench_option generate_option_list[];

/* Fails with -BENCH_EUSAGE. */
int generate_options_parse(struct generate_options *options, const struct bench_args *args,
			   struct oh_error *error);
