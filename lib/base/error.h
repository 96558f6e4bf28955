/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Functions that can fail return a negative errno. Those whose cause a person needs to read also
 * take a `struct oh_error`, which may be NULL.
 */
#pragma once

#include <errno.h>

#include "lib/base/util.h"

struct oh_error {
	char message[512];
};

void oh_error_set(struct oh_error *error, const char *format, ...) OH_PRINTF(2, 3);

/* Puts a context, such as "routes.txt:7", and a colon before the message. */
void oh_error_prefix(struct oh_error *error, const char *format, ...) OH_PRINTF(2, 3);

/* Sets the message and yields -code: `return oh_fail(error, EINVAL, "bad port %s", name);` */
#define oh_fail(error, code, ...) (oh_error_set(error, __VA_ARGS__), -(code))
#define oh_fail_memory(error) oh_fail(error, ENOMEM, "out of memory")
