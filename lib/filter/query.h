/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The online half of the membership interface. "No" is certain; "yes" is wrong at the filter's
 * false-positive rate. Any number of threads may query a filter that none is changing.
 */
#pragma once

#include "lib/filter/layout.h"

/* Tests up to OH_BURST keys, packed end to end. Bit i of the result answers for key i. */
uint64_t oh_filter_query(const struct oh_filter *filter, const void *keys, unsigned count);

bool oh_filter_contains(const struct oh_filter *filter, const void *key);
