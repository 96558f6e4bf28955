/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Yu's fingerprint-filtered hash table (chapter VII). A tree of counting Bloom filters, with `base`
 * children to a node, leads to groups of `base` addresses. Each address has a fingerprint of its
 * key, so the key table is read only where that matches. Counters make one tree enough.
 */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/tree/records.h"
#include "lib/papers/tree/tree.h"

enum {
	BASE,
	PRECISION,
	FINGERPRINT
};

/* Online */

/* `fields` holds the filters, and then the fingerprints. 0 marks an empty address. */
struct summary {
	struct oh_tree tree;
	uint8_t group_bits, fingerprint_bits;
	oh_segment_id records;
	uint8_t fields[] OH_ALIGNED;
};

struct search {
	struct oh_record_search record;
	const struct summary *summary;
	uint32_t fingerprint;
};

static uint32_t fingerprint_of(const struct summary *summary, uint64_t hash)
{
	return 1 + oh_reduce32(oh_hash_nth(hash, OH_TREE_HASHES) >> 32,
			       oh_bitfield_mask(summary->fingerprint_bits));
}

static uint64_t fingerprint_place(const struct summary *summary, uint32_t address)
{
	return summary->tree.bits + (uint64_t)address * summary->fingerprint_bits;
}

static uint32_t fingerprint_at(const struct summary *summary, uint32_t address)
{
	return oh_bitfield_get(summary->fields, fingerprint_place(summary, address),
			       summary->fingerprint_bits);
}

static void try_group(void *context, uint32_t group)
{
	struct search *search = context;
	uint32_t size = 1U << search->summary->group_bits;

	search->record.reads->summary += size;
	for (uint32_t address = group * size; address < (group + 1) * size; address++) {
		if (fingerprint_at(search->summary, address) == search->fingerprint)
			oh_record_try(&search->record, address);
	}
}

static struct oh_record_search locate(const struct summary *summary, struct oh_record_search record,
				      uint64_t hash)
{
	struct search search = {record, summary, fingerprint_of(summary, hash)};
	struct oh_tree_reads reads =
		oh_tree_search(&summary->tree, summary->fields, hash, try_group, &search);

	record.reads->summary += reads.rows;
	return search.record;
}

static uint32_t fpht_find(const struct oh_image *image, const struct oh_table_root *root,
			  const void *key, struct oh_table_reads *reads)
{
	const struct summary *summary = oh_image_segment(image, root->segment);
	struct oh_record_search record = {oh_image_segment(image, summary->records), key,
					  root->key_size, reads, OH_TABLE_MISS};

	return locate(summary, record, oh_hash(&root->hasher, key, root->key_size)).value;
}

/* Offline */

struct fpht {
	struct oh_records records;
	struct summary *summary;
	struct oh_tree_filters filters;
};

static void fpht_destroy(struct oh_engine_table *table)
{
	free(((struct fpht *)table)->filters.counters);
	oh_records_destroy(table);
}

static int allocate(struct fpht *fpht, const struct oh_engine_config *config,
		    const struct summary *shape)
{
	unsigned bits = shape->tree.address_bits + shape->group_bits;
	size_t size = sizeof(*shape) + oh_bitfield_bytes(fingerprint_place(shape, 1U << bits));
	struct summary *summary;

	if (oh_records_create(&fpht->records, config, bits, size) < 0)
		return -ENOMEM;
	summary = fpht->summary = fpht->records.base.segment->data;
	*summary = *shape;
	summary->records = fpht->records.segment->id;
	oh_segment_touch(fpht->records.base.segment, summary, sizeof(*summary));
	fpht->filters = (struct oh_tree_filters){&summary->tree, fpht->records.base.segment,
						 summary->fields, oh_alloc(shape->tree.bits + 1)};
	return fpht->filters.counters ? 0 : -ENOMEM;
}

static int fpht_create(const struct oh_engine_config *config, struct oh_engine_table **table,
		       struct oh_error *error)
{
	const double *options = config->options;
	struct summary shape = {.fingerprint_bits = options[FINGERPRINT]};
	int digit_bits = oh_log2_ceil(options[BASE]), bits;
	struct fpht *fpht;

	if (oh_tree_check_base(options[BASE], options[PRECISION], error) < 0)
		return -EINVAL;
	bits = oh_records_address_bits(config->capacity, error);
	if (bits < 0)
		return bits;
	shape.group_bits = OH_MIN(bits, digit_bits);
	oh_tree_add_digits(&shape.tree, bits - shape.group_bits, digit_bits, 1U << shape.group_bits,
			   options[PRECISION]);
	fpht = oh_alloc(sizeof(*fpht));
	if (!fpht)
		return oh_fail_memory(error);
	if (allocate(fpht, config, &shape) < 0) {
		fpht_destroy(&fpht->records.base);
		return oh_fail_memory(error);
	}
	*table = &fpht->records.base;
	return 0;
}

static void set_fingerprint(struct fpht *fpht, uint32_t address, uint32_t fingerprint)
{
	struct summary *summary = fpht->summary;
	const uint8_t *written =
		oh_bitfield_set(summary->fields, fingerprint_place(summary, address),
				summary->fingerprint_bits, fingerprint);

	oh_segment_touch(fpht->filters.segment, written, 8);
}

static int fpht_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct fpht *fpht = (struct fpht *)table;
	uint32_t address = oh_records_add(&fpht->records, key, value);
	uint64_t hash = oh_records_hash(&fpht->records, key);

	oh_tree_insert(&fpht->filters, address >> fpht->summary->group_bits, hash);
	set_fingerprint(fpht, address, fingerprint_of(fpht->summary, hash));
	return 0;
}

static uint32_t address_of(const struct fpht *fpht, const void *key)
{
	struct oh_table_reads reads = {0};
	struct oh_record_search record = oh_records_search(&fpht->records, key, &reads);

	return locate(fpht->summary, record, oh_records_hash(&fpht->records, key)).address;
}

static void fpht_replace(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct fpht *fpht = (struct fpht *)table;

	oh_records_set_value(&fpht->records, address_of(fpht, key), value);
}

static void fpht_remove(struct oh_engine_table *table, const void *key)
{
	struct fpht *fpht = (struct fpht *)table;
	uint32_t address = address_of(fpht, key);

	oh_tree_remove(&fpht->filters, address >> fpht->summary->group_bits,
		       oh_records_hash(&fpht->records, key));
	set_fingerprint(fpht, address, 0);
	oh_records_erase(&fpht->records, address);
	oh_records_free_address(&fpht->records, address);
}

static struct oh_table_stats fpht_stats(const struct oh_engine_table *table)
{
	struct oh_table_stats stats = oh_records_stats(table);

	stats.offline_bytes += ((const struct fpht *)table)->summary->tree.bits;
	return stats;
}

static int fpht_check(const struct oh_engine_table *table, struct oh_error *error)
{
	const struct fpht *fpht = (const struct fpht *)table;
	const struct oh_records *records = &fpht->records;
	int status = oh_records_check(records, 0, error);

	for (uint32_t address = 0; address < records->addresses && status == 0; address++) {
		if (!oh_records_at(records, address)->inverse &&
		    fingerprint_at(fpht->summary, address))
			status = oh_fail(error, EFAULT, "empty address %u has a fingerprint",
					 address);
	}
	return status < 0 ? status : oh_tree_check(&fpht->filters, records->keys, error);
}

const struct oh_engine oh_engine_fpht = {
	.name = "fpht",
	.description =
		"a tree of counting Bloom filters over fingerprints leads to a key's address",
	/* Yu's precision is 3 + log2(base). */
	.options = {{"base", 16, 2, OH_TREE_BASE_MAX, true},
		    {"precision", 7, 2, OH_TREE_PRECISION_MAX, true},
		    {"fingerprint", 16, 1, 32, true}},
	.find = fpht_find,
	.create = fpht_create,
	.destroy = fpht_destroy,
	.insert = fpht_insert,
	.replace = fpht_replace,
	.remove = fpht_remove,
	.walk = oh_records_walk,
	.stats = fpht_stats,
	.check = fpht_check,
};
