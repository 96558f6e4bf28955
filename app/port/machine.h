/* SPDX-License-Identifier: BSD-3-Clause */
/* What Linux says of this machine, in /sys and /dev. None of it needs the EAL. */
#pragma once

#include <glob.h>
#include <limits.h>

#include "lib/base/error.h"

/* With fewer free huge pages than this, two ports' buffers would not fit. */
#define MACHINE_HUGE_MB_MIN 128

/* Goes before every path. Tests describe a machine under it. */
extern const char *machine_root;

struct machine_path {
	char s[PATH_MAX];
};

struct machine_word {
	char s[NAME_MAX + 1];
};

struct machine_path machine_path(const char *format, ...) OH_PRINTF(1, 2);

/* These take what machine_path() gave. What cannot be read is "" or 0. */
struct machine_word machine_read(const char *path);
unsigned long machine_number(const char *path);
struct machine_word machine_link(const char *path); /* the last part of its target */

/* The paths that match, sorted; perhaps none. Free them with globfree(). */
glob_t machine_glob(const char *pattern);

/* Of all page sizes. */
unsigned long machine_free_huge_mb(void);

bool machine_grants(unsigned capability);
