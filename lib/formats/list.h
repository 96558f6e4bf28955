/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads a list of addresses as it is published or exported, one prefix at a time and in bounded
 * memory. docs/files.md has the formats. An address comes as a host prefix, and a range, or what an
 * exception leaves of it, as the fewest prefixes that cover it. Duplicates and overlaps are passed
 * on.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/formats/input.h"
#include "lib/formats/report.h"

struct oh_list_totals {
	uint64_t entries;  /* addresses, prefixes and ranges in the file so far */
	uint64_t prefixes; /* returned so far */
	uint64_t masked;   /* entries that had host bits set */
	uint64_t titles;   /* lines before the first entry that were taken for a title or header */
};

struct oh_list_reader;

int oh_list_reader_open(const char *path, struct oh_list_reader **reader, struct oh_error *error);
/* Takes `input` over, even if it fails. */
int oh_list_reader_create(struct oh_input *input, struct oh_list_reader **result,
			  struct oh_error *error);
/* Optional, before the first read. */
void oh_list_reader_configure(struct oh_list_reader *reader, const struct oh_read_options *options);
void oh_list_reader_close(struct oh_list_reader *reader);

/*
 * Does a bounded amount of work. Returns 1 and a prefix without host bits; 0 at the end; -EAGAIN
 * if much was skipped and nothing found (call again); or a final error that names file and line.
 * An empty file is no error: callers decide what a list of nothing means. An HTML page or binary
 * data is -EILSEQ.
 */
int oh_list_reader_next(struct oh_list_reader *reader, struct oh_prefix *prefix,
			struct oh_error *error);

/* Puts the place of the last prefix before the message. */
void oh_list_reader_locate(const struct oh_list_reader *reader, struct oh_error *error);
struct oh_progress oh_list_reader_progress(const struct oh_list_reader *reader);
const struct oh_list_totals *oh_list_reader_totals(const struct oh_list_reader *reader);
/* Valid until the next read. */
const struct oh_read_report *oh_list_reader_report(const struct oh_list_reader *reader);
