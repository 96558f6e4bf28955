/* SPDX-License-Identifier: BSD-3-Clause */
/* The vector forms of oh_filter_query(). */
#pragma once

#include "lib/filter/layout.h"

uint64_t oh_filter_query_avx2(const struct oh_filter *filter, const void *keys, unsigned count);
uint64_t oh_filter_query_avx512(const struct oh_filter *filter, const void *keys, unsigned count);
