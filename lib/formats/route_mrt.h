/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes in MRT (RFC 6396). Private to lib/formats. */
#pragma once

#include "lib/formats/routes.h"

struct oh_mrt;

/* Before the first skip. */
bool oh_mrt_recognize(struct oh_input *input);
/* NULL when out of memory. It is released with free(). */
struct oh_mrt *oh_mrt_create(struct oh_input *input, struct oh_route_totals *totals);
/*
 * As oh_route_reader_next(), but it returns -EAGAIN for each thing that it passes over, and may
 * leave host bits set. `record` starts zeroed.
 */
int oh_mrt_next(struct oh_mrt *mrt, struct oh_route_record *record, struct oh_error *error);
void oh_mrt_locate(const struct oh_mrt *mrt, struct oh_error *error);
