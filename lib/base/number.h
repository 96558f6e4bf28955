/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "lib/base/util.h"

/*
 * Reads a whole string of decimal digits, of value at most `max`. On false, `value` is unchanged.
 */
bool oh_parse_uint(const char *text, uint64_t max, uint64_t *value);
