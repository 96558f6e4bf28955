/* SPDX-License-Identifier: BSD-3-Clause */
/* What the readers of routes and of lists can be told, and what they tell of a file. */
#pragma once

#include "lib/base/error.h"

/* Zeroed, it asks for the addresses whose packets a file would block. */
struct oh_read_options {
	bool allow;	  /* of a firewall's rules, take those that let through */
	bool destination; /* and those on the destination, not the source */
	bool force;	  /* take a /0 that has host bits set */
	bool lenient;	  /* leave a line in doubt out, where it would be refused */
	/* Settles whether a quote, comma or # after `dev` belongs to the name. May be NULL. */
	bool (*is_device)(void *context, const char *name);
	void *context;
};

/* Why something in a file gave no entry. */
enum oh_omission {
	OH_OMIT_TITLE,
	OH_OMIT_CATCH_ALL,
	OH_OMIT_DISABLED,
	OH_OMIT_NO_ADDRESS,
	OH_OMIT_FOREIGN_ROUTE,
	OH_OMIT_UNUSED_ROUTE,
	/* From here on, the file may well have meant more than was taken. */
	OH_OMIT_EXCEPTION,
	OH_OMIT_CONDITIONAL,
	OH_OMIT_DIRECTION,
	OH_OMIT_UNRELATED,
	OH_OMIT_DOUBT,
	OH_OMISSIONS,
};

struct oh_read_report {
	const char *format; /* once the first entry has been read */
	struct {
		uint64_t count;
		uint64_t line; /* of the first; 0 where the format has no lines */
	} left_out[OH_OMISSIONS];
	struct oh_error note; /* what else a person should know; may be empty */
};

/*
 * Says what was left out for reason `from` and those after it, as in "2 exceptions (first on line
 * 7), 1 catch-all rule (line 9)". Returns the sum of the counts.
 */
uint64_t oh_report_left_out(const struct oh_read_report *report, enum oh_omission from,
			    struct oh_error *text);
