/* SPDX-License-Identifier: BSD-3-Clause */
/* A frame in a few words, for `capture`. */
#pragma once

#include "lib/base/util.h"

/* Prints to standard output, with no line end. It reads only `size` bytes. */
void decode_frame(const uint8_t *frame, int size, bool with_macs);
