/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/address_table.h"

int address_table_create(struct router *router, struct address_table *table,
			 oh_segment_id ids[OH_FAMILIES])
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_table_params params = {.key_size = dp_key_size(family)};

		if (oh_table_create(router->store, &params, &table->of[family], NULL) < 0)
			return -ENOMEM;
		ids[family] = oh_table_id(table->of[family]);
	}
	oh_segment_touch(router->root, ids, OH_FAMILIES * sizeof(*ids));
	return 0;
}

void address_table_destroy(struct address_table *table)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		oh_table_destroy(table->of[family]);
}

uint32_t address_table_get(const struct address_table *table, uint32_t scope,
			   const struct oh_addr *addr)
{
	struct dp_key key = dp_key_of(scope, addr);

	return oh_table_get(table->of[addr->family], &key);
}

int address_table_set(struct address_table *table, uint32_t scope, const struct oh_addr *addr,
		      uint32_t value)
{
	struct dp_key key = dp_key_of(scope, addr);

	return value == OH_TABLE_MISS ? oh_table_delete(table->of[addr->family], &key)
				      : oh_table_set(table->of[addr->family], &key, value);
}

size_t address_table_count(const struct address_table *table)
{
	return oh_table_count(table->of[OH_IPV4]) + oh_table_count(table->of[OH_IPV6]);
}

struct oh_table_stats address_table_stats(const struct address_table *table)
{
	struct oh_table_stats sum = oh_table_stats(table->of[OH_IPV4]);
	struct oh_table_stats more = oh_table_stats(table->of[OH_IPV6]);

	sum.keys += more.keys;
	sum.cells += more.cells;
	sum.overflow += more.overflow;
	sum.summary_bytes += more.summary_bytes;
	sum.online_bytes += more.online_bytes;
	sum.offline_bytes += more.offline_bytes;
	return sum;
}
