/* SPDX-License-Identifier: BSD-3-Clause */
/* The networks that a file takes out of its other entries. Private to lib/formats. */
#pragma once

#include "lib/formats/scan.h"

#define OH_EXCEPTIONS_MAX 16384 /* of each family; adding one moves the others */

struct oh_exception {
	__uint128_t first, last;
	__uint128_t reach;	     /* the highest `last` up to here */
	uint64_t line, scope, order; /* as of its entry */
};

/* In the order of their first addresses. Starts zeroed. */
struct oh_exceptions {
	struct oh_exception *list;
	size_t count;
};

/* Returns 0, -ENOMEM or -ENOSPC. */
int oh_exceptions_add(struct oh_exceptions *exceptions, const struct oh_entry *entry);
void oh_exceptions_clear(struct oh_exceptions *exceptions);

/* The first that overlaps `network`, or the next after `after`; NULL if there is none. */
const struct oh_exception *oh_exceptions_find(const struct oh_exceptions *exceptions,
					      const struct oh_network *network,
					      const struct oh_exception *after);
