/* SPDX-License-Identifier: BSD-3-Clause */
/* A user's route file. Gateways are numbered as they first appear. */
#include <stdio.h>
#include <stdlib.h>

#include <xxhash.h>

#include "lib/base/mem.h"
#include "lib/formats/routes.h"
#include "tools/bench/routes/source.h"

#define SLOTS (2 * WORKLOAD_HOP_MAX)

struct reading {
	struct route_sink *sink;
	struct oh_route_record last; /* the last record that was kept */
	unsigned gateway_count;
	struct {
		struct oh_addr gateway;
		uint16_t hop; /* 0 in a free slot */
	} slots[SLOTS];
};

/* Past the last number, gateways share numbers. */
static uint16_t number_gateway(struct reading *reading, const struct oh_addr *gateway)
{
	uint64_t hash = XXH3_64bits(gateway, sizeof(*gateway));
	size_t at = hash % SLOTS;

	for (; reading->slots[at].hop; at = (at + 1) % SLOTS)
		if (oh_addr_equal(&reading->slots[at].gateway, gateway))
			return reading->slots[at].hop;
	if (reading->gateway_count == WORKLOAD_HOP_MAX)
		return 1 + hash % WORKLOAD_HOP_MAX;
	reading->slots[at].gateway = *gateway;
	return reading->slots[at].hop = ++reading->gateway_count;
}

/* A BGP table lists a prefix's paths together, and the first of the shortest wins. */
static bool loses_to(const struct oh_route_record *record, const struct oh_route_record *last)
{
	return record->origin == OH_RECORD_DUMP && last->origin == OH_RECORD_DUMP &&
	       oh_prefix_equal(&record->prefix, &last->prefix) &&
	       record->path_length >= last->path_length;
}

static int take_record(void *context, const struct oh_route_record *record)
{
	struct reading *reading = context;
	uint16_t hop = ROUTE_ANY_HOP;

	if (loses_to(record, &reading->last))
		return 0;
	reading->last = *record;
	if (record->type == OH_RECORD_WITHDRAW)
		return route_sink_withdraw(reading->sink, &record->prefix);
	if (record->hop_count > 0 && record->hops[0].has_gateway)
		hop = number_gateway(reading, &record->hops[0].gateway);
	return route_sink_add(reading->sink, &record->prefix, hop);
}

int routes_from_file(struct route_sink *sink, const char *path, struct oh_error *error)
{
	struct reading *reading = oh_alloc(sizeof(*reading));
	int rc = -ENOMEM;

	snprintf(sink->workload->origin, sizeof(sink->workload->origin), "%s", path);
	if (reading) {
		reading->sink = sink;
		rc = oh_route_file_read(path, take_record, reading, error);
	}
	free(reading);
	return rc == -ENOMEM ? oh_fail_memory(error) : rc;
}
