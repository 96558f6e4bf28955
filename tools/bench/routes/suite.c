/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop-bench routes: prints the table that the other suites use, as `route load` reads it. */
#include <stdio.h>

#include "tools/bench/bench.h"
#include "tools/bench/workload.h"

static int run(const struct bench_args *args, struct oh_error *error)
{
	struct workload workload;
	int rc = workload_load(&workload, args->routes, error);

	if (rc < 0)
		return rc;
	printf("# %s\n", args->routes ? "routes from a file" : workload.origin);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		for (size_t i = 0; i < workload.count[family]; i++)
			puts(oh_prefix_text(&workload.routes[family][i].prefix).s);
	workload_free(&workload);
	return 0;
}

BENCH_SUITE(.name = "routes", .summary = "print the routing table that the suites use", .run = run);
