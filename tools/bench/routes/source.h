/* SPDX-License-Identifier: BSD-3-Clause */
/* Where a workload's routes come from. Each source fills in `origin` and adds routes. */
#pragma once

#include "tools/bench/workload.h"

struct route_sink {
	struct workload *workload;
	size_t room[OH_FAMILIES];
};

/* Both take prefixes in any order, and the last word on one wins. They return 0 or -ENOMEM. */
int route_sink_add(struct route_sink *sink, const struct oh_prefix *prefix, uint16_t hop);
int route_sink_withdraw(struct route_sink *sink, const struct oh_prefix *prefix);

/* For route_sink_add(): the source names no gateway. */
#define ROUTE_ANY_HOP 0

int routes_from_file(struct route_sink *sink, const char *path, struct oh_error *error);
/* -ENOENT, with nothing added, if the database or its library is not installed. */
int routes_from_location(struct route_sink *sink);
int routes_from_model(struct route_sink *sink);
