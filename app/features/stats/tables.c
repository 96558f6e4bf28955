/* SPDX-License-Identifier: BSD-3-Clause */
/* table show: the exact-match tables that workers read. */
#include "app/control/feature.h"
#include "app/control/request.h"

/* To three decimals; null where there is nothing to divide by. */
static json_t *quotient(double dividend, size_t divisor)
{
	return divisor ? json_rounded(dividend / divisor) : json_null();
}

static void list(void *request, const char *name, const struct oh_table_stats *stats)
{
	request_row(request, json_pack("{so ss sI sI so so sI sI sI}", "table", json_text(name),
				       "engine", stats->engine, "keys", (json_int_t)stats->keys,
				       "cells", (json_int_t)stats->cells, "load",
				       quotient(stats->keys, stats->cells), "summary_bits_per_key",
				       quotient(8.0 * stats->summary_bytes, stats->keys),
				       "overflow", (json_int_t)stats->overflow, "lookup_bytes",
				       (json_int_t)stats->online_bytes, "offline_bytes",
				       (json_int_t)stats->offline_bytes));
}

int cmd_table_show(struct request *request)
{
	FEATURES_CALL(tables, request->router, list, request);
	return request_end_rows(request);
}
