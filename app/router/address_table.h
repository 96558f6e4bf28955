/* SPDX-License-Identifier: BSD-3-Clause */
/* A map that workers read, from a scope and an address to a number: see `struct dp_key`. */
#pragma once

#include "app/router/state.h"
#include "lib/table/table.h"

/* Returns 0 or -ENOMEM. `ids` is its place in the root. Destroy it even after a failure. */
int address_table_create(struct router *router, struct address_table *table,
			 oh_segment_id ids[OH_FAMILIES]);
void address_table_destroy(struct address_table *table);

/* OH_TABLE_MISS stands for no entry, in both. Only adding an entry can fail, with -ENOMEM. */
uint32_t address_table_get(const struct address_table *table, uint32_t scope,
			   const struct oh_addr *addr);
int address_table_set(struct address_table *table, uint32_t scope, const struct oh_addr *addr,
		      uint32_t value);

/* Of both families together. */
size_t address_table_count(const struct address_table *table);
struct oh_table_stats address_table_stats(const struct address_table *table);
