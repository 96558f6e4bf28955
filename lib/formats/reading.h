/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads a text file for `route load` or `blocklist load`, in three steps:
 *
 * 1. It recognizes the format from the file's beginning.
 * 2. It surveys that beginning, up to 1 MiB, for what no one line can tell: whether a column holds
 *    lengths or counts, which verdict the file is about, and the exceptions to it.
 * 3. It reads the whole file, holding each line to what it found. A later line that would have
 *    changed the findings is refused.
 *
 * Private to lib/formats.
 */
#pragma once

#include "lib/formats/exceptions.h"
#include "lib/formats/scan.h"

/* How many bytes one call may pass over without finding an entry. */
#define OH_SKIP_MAX 4096

/* Starts zeroed, but for the first three. */
struct oh_reading {
	struct oh_input *input;
	bool for_routes;
	struct oh_read_options options;

	enum {
		OH_GATHERING,
		OH_SURVEYING,
		OH_READING,
		OH_DONE,
	} stage;
	char *head; /* a copy of the beginning */
	size_t head_size;
	bool surveyed_before;
	const struct oh_format *format;
	struct oh_scan *scan;
	struct oh_evidence evidence;

	enum oh_verdict wanted;
	enum oh_precedence precedence;
	struct oh_exceptions exceptions[OH_VERDICTS][OH_FAMILIES];

	/* The present entry; what is left of it; and of that, the run before the next exception. */
	struct oh_entry entry;
	struct oh_network rest, run;
	bool has_rest, has_run;
	uint64_t entries, masked;
};

/* As oh_route_reader_next(). What the file says of it as a route is in `scan->route`. */
int oh_reading_next(struct oh_reading *reading, struct oh_prefix *prefix, struct oh_error *error);
/* It leaves the input open. */
void oh_reading_release(struct oh_reading *reading);

void oh_reading_locate(const struct oh_reading *reading, struct oh_error *error);
const struct oh_read_report *oh_reading_report(const struct oh_reading *reading);
