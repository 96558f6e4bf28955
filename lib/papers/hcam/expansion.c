/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/hcam/expansion.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/hcam/strides.h"
#include "lib/table/table.h"

/* A value is the original prefix's length above its next hop. */
#define HOP_BITS 16

struct oh_expansion {
	struct oh_strides strides;
	struct oh_table *table;
};

int oh_expansion_create(struct oh_store *store, const struct oh_expansion_params *params,
			struct oh_expansion **expansion, struct oh_error *error)
{
	struct oh_table_params table = {.capacity = params->capacity, .seed = params->seed};
	struct oh_expansion *made = oh_alloc(sizeof(*made));
	int status;

	if (!made)
		return oh_fail_memory(error);
	status = oh_strides_init(&made->strides, params->family, params->stride, error);
	table.key_size = oh_stride_key_size(made->strides);
	if (status == 0)
		status = oh_table_create(store, &table, &made->table, error);
	if (status < 0)
		free(made);
	else
		*expansion = made;
	return status;
}

void oh_expansion_destroy(struct oh_expansion *expansion)
{
	if (expansion)
		oh_table_destroy(expansion->table);
	free(expansion);
}

int oh_expansion_add(struct oh_expansion *expansion, const struct oh_prefix *prefix, uint16_t hop)
{
	struct oh_strides strides = expansion->strides;
	unsigned length = oh_stride_longest(strides, oh_stride_level(strides, prefix->length));
	oh_wide addr = oh_wide_from(&prefix->addr),
		step = length ? (oh_wide)1 << (128 - length) : 0;
	int status = 0;

	if (!hop || !oh_strides_take(strides, prefix))
		return -EINVAL;
	for (unsigned i = 0; status == 0 && i < 1U << (length - prefix->length); i++) {
		struct oh_stride_key key = oh_stride_key(addr + i * step, length);
		uint32_t holder = oh_table_get(expansion->table, &key);

		if (holder == OH_TABLE_MISS || holder >> HOP_BITS <= prefix->length)
			status = oh_table_set(expansion->table, &key,
					      prefix->length << HOP_BITS | hop);
	}
	return status;
}

uint16_t oh_expansion_lookup(const struct oh_expansion *expansion, const struct oh_addr *addr)
{
	for (unsigned level = expansion->strides.levels; level--;) {
		struct oh_stride_key key = oh_stride_key(
			oh_wide_from(addr), oh_stride_longest(expansion->strides, level));
		uint32_t value = oh_table_get(expansion->table, &key);

		if (value != OH_TABLE_MISS)
			return value & UINT16_MAX;
	}
	return 0;
}

size_t oh_expansion_entries(const struct oh_expansion *expansion)
{
	return oh_table_count(expansion->table);
}
