/* SPDX-License-Identifier: BSD-3-Clause */
/* What routes.c asks of each format. Private to lib/formats. */
#pragma once

#include "lib/formats/routes.h"

struct oh_route_format {
	/* The format's state; NULL when out of memory. It is released with free(). */
	void *(*create)(struct oh_input *input, struct oh_route_totals *totals);
	/*
	 * As oh_route_reader_next(), but it returns -EAGAIN for each thing that it passes over,
	 * and may leave host bits set. `record` starts zeroed.
	 */
	int (*next)(void *state, struct oh_route_record *record, struct oh_error *error);
	void (*locate)(const void *state, struct oh_error *error);
};

extern const struct oh_route_format oh_route_text;
extern const struct oh_route_format oh_route_mrt;

/* Before the first skip. */
bool oh_mrt_recognize(struct oh_input *input);
