/* SPDX-License-Identifier: BSD-3-Clause */
/* What all the measured programs share: the table, the trace and a scratch directory. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "tools/bench/forward/network.h"

struct path {
	char s[PATH_MAX];
};

struct lab {
	struct workload workload;
	struct feed_trace *trace;
	int trace_fd;
	char directory[256];
	struct path onehopd, feed;
	int cpus[2]; /* the first worker's; then the control thread's and the second worker's */
	const char *command; /* NULL, or one more line for onehopd's configuration */
	unsigned peer_burst;
};

/* Close it even after a failure. */
int lab_open(struct lab *lab, const char *routes, struct oh_error *error);
void lab_close(struct lab *lab);

/* Fails once SIGINT or SIGTERM has come, so that the benchmark stops and cleans up. */
int lab_check_signals(struct oh_error *error);

/* The EAL's option that puts each worker on its CPU, after a main lcore if there is `control`. */
void lab_lcores(const struct lab *lab, bool control, unsigned workers, char *option, size_t size);

/* Zeroed memory that a child can map from `fd`. NULL on failure. */
void *lab_share(size_t size, int *fd);

/* Files in the scratch directory. */
struct path lab_path(const struct lab *lab, const char *name);
/* A file that exists is left as it is: a program may be reading it. */
typedef void lab_writer(FILE *file, const struct lab *lab, const void *context);
int lab_write(const struct lab *lab, const char *name, lab_writer *write, const void *context,
	      struct oh_error *error);

/* Address `index` of the trace. */
struct oh_addr lab_trace_addr(const struct lab *lab, enum oh_family family, uint32_t index);
