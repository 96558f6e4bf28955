/* SPDX-License-Identifier: BSD-3-Clause */
/* cmocka, with the headers that it needs first. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "lib/base/util.h"

/* Opens a test case that keeps no cmocka state. */
#define TEST(name) static void name(void **state OH_UNUSED)

/* Fails with the message of `error` unless `call` returns 0. */
#define assert_ok(call, error)                                       \
	do {                                                         \
		if ((call) != 0)                                     \
			fail_msg("%s: %s", #call, (error)->message); \
	} while (0)

/* cmocka 1.1.5 writes a plain skip() in TAP as "not ok". Here that becomes part of the reason. */
#define skip_because(reason) (print_message("ok # SKIP %s: ", reason), skip())

/* For want of something that CI must have. */
#define skip_outside_ci(reason)                 \
	do {                                    \
		if (*(getenv("CI") ?: ""))      \
			fail_msg("%s", reason); \
		skip_because(reason);           \
	} while (0)
