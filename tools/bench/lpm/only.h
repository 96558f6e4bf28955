/* SPDX-License-Identifier: BSD-3-Clause */
/* The option --only of the route suites. A NULL pattern matches every row. */
#pragma once

#include <fnmatch.h>
#include <string.h>

#include "lib/base/util.h"

static inline bool only_matches(const char *pattern, const char *name)
{
	return !pattern || fnmatch(pattern, name, 0) == 0;
}

/* False if no name that begins with `start` can match. */
static inline bool only_may_match(const char *pattern, const char *start)
{
	return !pattern ||
	       strncmp(pattern, start, OH_MIN(strcspn(pattern, "*?[\\"), strlen(start))) == 0;
}
