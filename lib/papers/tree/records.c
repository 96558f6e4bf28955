/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/tree/records.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/tree/tree.h"

int oh_records_address_bits(uint64_t keys, struct oh_error *error)
{
	unsigned bits = oh_log2_ceil(keys);

	if (bits > OH_TREE_KEYS_LOG2_MAX)
		return oh_fail(error, ENOSPC, "this engine has room for %u keys at most",
			       1U << OH_TREE_KEYS_LOG2_MAX);
	return bits;
}

int oh_records_create(struct oh_records *records, const struct oh_engine_config *config,
		      unsigned address_bits, size_t summary_bytes)
{
	uint32_t addresses = 1U << address_bits;

	*records = (struct oh_records){
		.base.capacity = addresses,
		.hasher = config->hasher,
		.key_size = config->key_size,
		.addresses = addresses,
	};
	records->base.segment = oh_segment_create(config->store, summary_bytes);
	records->segment =
		oh_segment_create(config->store, addresses * oh_record_size(config->key_size));
	records->free = oh_alloc_array(addresses, sizeof(*records->free));
	if (!records->base.segment || !records->segment || !records->free)
		return -ENOMEM;
	while (addresses)
		oh_records_free_address(records, --addresses);
	return 0;
}

void oh_records_destroy(struct oh_engine_table *table)
{
	struct oh_records *records = (struct oh_records *)table;

	oh_segment_destroy(table->segment);
	oh_segment_destroy(records->segment);
	free(records->free);
	free(records);
}

uint32_t oh_records_add(struct oh_records *records, const void *key, uint32_t value)
{
	uint32_t address = records->free[--records->free_count];
	struct oh_record *record = oh_records_at(records, address);

	record->inverse = ~value;
	memcpy(record->key, key, records->key_size);
	oh_segment_touch(records->segment, record, oh_record_size(records->key_size));
	records->keys++;
	return address;
}

void oh_records_set_value(struct oh_records *records, uint32_t address, uint32_t value)
{
	struct oh_record *record = oh_records_at(records, address);

	record->inverse = ~value;
	oh_segment_touch(records->segment, record, sizeof(*record));
}

void oh_records_erase(struct oh_records *records, uint32_t address)
{
	oh_records_set_value(records, address, OH_TABLE_MISS);
	records->keys--;
}

int oh_records_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context)
{
	const struct oh_records *records = (const struct oh_records *)table;
	int status = 0;

	for (uint32_t address = 0; address < records->addresses && !status; address++) {
		const struct oh_record *record = oh_records_at(records, address);

		if (record->inverse)
			status = visit(context, record->key, ~record->inverse);
	}
	return status;
}

struct oh_table_stats oh_records_stats(const struct oh_engine_table *table)
{
	const struct oh_records *records = (const struct oh_records *)table;

	return (struct oh_table_stats){
		.cells = records->addresses,
		.summary_bytes = table->segment->size,
		.online_bytes = table->segment->size + records->segment->size,
		.offline_bytes = records->addresses * sizeof(*records->free),
	};
}

int oh_records_check(const struct oh_records *records, uint32_t spent, struct oh_error *error)
{
	for (uint32_t i = 0; i < records->free_count; i++) {
		if (oh_records_at(records, records->free[i])->inverse)
			return oh_fail(error, EFAULT, "free address %u holds a key",
				       records->free[i]);
	}
	if (records->keys + records->free_count + spent != records->addresses)
		return oh_fail(error, EFAULT, "%u keys, %u free and %u spent are not %u addresses",
			       records->keys, records->free_count, spent, records->addresses);
	return 0;
}
