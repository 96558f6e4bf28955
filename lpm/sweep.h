/* SPDX-License-Identifier: BSD-3-Clause */
/* From nested prefixes to ranges that lie side by side. */
#pragma once

#include "lpm/fib.h"

/* Ranges in order, of which no two neighbors have the same next hop. */
struct oh_range_list {
	struct oh_range *ranges;
	unsigned count;
};

/* From `first` to `last`, inclusive. */
struct oh_span {
	oh_point first, last;
};

static inline struct oh_span oh_span_of(oh_point first, unsigned length)
{
	return (struct oh_span){first, length < 128 ? first | ~(oh_point)0 >> length : first};
}

static inline void oh_range_append(struct oh_range_list *list, oh_point last, oh_hop hop)
{
	list->count += !list->count || list->ranges[list->count - 1].hop != hop;
	list->ranges[list->count - 1] = (struct oh_range){last, hop};
}

/* Appends the ranges that the routes of a pool's FIB make of `span`. */
void oh_sweep(const struct oh_fib *fib, struct oh_span span, struct oh_range_list *list);
