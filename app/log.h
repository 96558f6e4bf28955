/* SPDX-License-Identifier: BSD-3-Clause */
/* Log lines on standard error, from any thread. Control characters in them are escaped. */
#pragma once

#include "lib/base/util.h"

void log_info(const char *format, ...) OH_PRINTF(1, 2);
void log_warning(const char *format, ...) OH_PRINTF(1, 2);
void log_error(const char *format, ...) OH_PRINTF(1, 2);

/* Sends DPDK's messages the same way. */
void log_adopt_dpdk(void);

/* Returns, and forgets, the first message that DPDK logged on this thread; "" if there is none. */
const char *log_take_dpdk_message(void);
