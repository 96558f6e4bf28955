/* SPDX-License-Identifier: BSD-3-Clause */
/* table show: the exact-match tables that workers read. */
#include <math.h>
#include <stdio.h>

#include "app/control/request.h"
#include "app/features/blocklist/lists.h"
#include "app/features/flow/set.h"
#include "app/router/address.h"
#include "app/router/neighbor.h"

/* To three decimals; null where there is nothing to divide by. */
static json_t *quotient(double dividend, size_t divisor)
{
	return divisor ? json_real(round(1e3 * dividend / divisor) / 1e3) : json_null();
}

static void list(struct request *request, const char *owner, const char *part,
		 const struct oh_table_stats *stats)
{
	request_row(request,
		    json_pack("{so ss sI sI so so sI sI sI}", "table",
			      *part ? json_sprintf("%s/%s", owner, part) : json_string(owner),
			      "engine", stats->engine, "keys", (json_int_t)stats->keys, "cells",
			      (json_int_t)stats->cells, "load", quotient(stats->keys, stats->cells),
			      "summary_bits_per_key",
			      quotient(8.0 * stats->summary_bytes, stats->keys), "overflow",
			      (json_int_t)stats->overflow, "lookup_bytes",
			      (json_int_t)stats->online_bytes, "offline_bytes",
			      (json_int_t)stats->offline_bytes));
}

static void list_table(struct request *request, const char *owner, const char *part,
		       const struct oh_table *table)
{
	struct oh_table_stats stats = oh_table_stats(table);

	list(request, owner, part, &stats);
}

static void list_nodes(void *request, const char *name, const struct oh_table_stats *stats)
{
	list(request, "lpm", name, stats);
}

static void list_blocklist(struct request *request, const struct blocklist *blocklist)
{
	char owner[sizeof("blocklist/") + BLOCKLIST_NAME_SIZE];

	snprintf(owner, sizeof(owner), "blocklist/%s", blocklist->name);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		if (blocklist->edition->hosts[family].exact)
			list_table(request, owner, oh_family_name(family),
				   blocklist->edition->hosts[family].exact);
}

int cmd_table_show(struct request *request)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		list_table(request, "flow", oh_family_name(family), flows_live->tables[family]);
	oh_lpm_tables(router.lpm, list_nodes, request);
	list_table(request, "neighbors", "", neighbors_table());
	list_table(request, "addresses", "", addresses_table());
	for (unsigned i = 0; i < BLOCKLISTS_MAX; i++)
		if (list_at(i))
			list_blocklist(request, list_at(i));
	return request_end_rows(request);
}
