/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/tree/dual.h"

#include <math.h>

#include "lib/base/mem.h"

/* Online */

/* Each half is its filters, and then its valid bits. */
struct summary {
	struct oh_tree tree;
	uint64_t half_bytes;
	oh_segment_id records;
	uint8_t halves[] OH_ALIGNED;
};

struct search {
	struct oh_record_search record;
	const struct summary *summary;
	unsigned half;
};

static bool is_valid(const struct summary *summary, unsigned half, uint32_t address)
{
	return oh_bitfield_get(summary->halves + half * summary->half_bytes,
			       summary->tree.bits + address, 1);
}

static void try_address(void *context, uint32_t address)
{
	struct search *search = context;

	search->record.reads->summary++;
	if (is_valid(search->summary, search->half, address))
		oh_record_try(&search->record, address);
}

/* On a hit, `half` is the key's. */
static void locate(struct search *search, uint64_t hash)
{
	const struct summary *summary = search->summary;

	for (search->half = 0; search->half < 2; search->half++) {
		struct oh_tree_reads reads = oh_tree_search(
			&summary->tree, summary->halves + search->half * summary->half_bytes, hash,
			try_address, search);

		search->record.reads->summary += reads.rows;
		if (search->record.value != OH_TABLE_MISS)
			return;
	}
}

uint32_t oh_dual_find(const struct oh_image *image, const struct oh_table_root *root,
		      const void *key, struct oh_table_reads *reads)
{
	const struct summary *summary = oh_image_segment(image, root->segment);
	struct search search = {
		{oh_image_segment(image, summary->records), key, root->key_size, reads,
		 OH_TABLE_MISS},
		summary,
	};

	locate(&search, oh_hash(&root->hasher, key, root->key_size));
	return search.record.value;
}

/* Offline */

struct dual {
	struct oh_records records;
	unsigned active;
	uint32_t spent; /* empty addresses that the active half has already taken */
};

static struct summary *summary_of(const struct dual *dual)
{
	return dual->records.base.segment->data;
}

static uint8_t *half_of(const struct dual *dual, unsigned half)
{
	return summary_of(dual)->halves + half * summary_of(dual)->half_bytes;
}

int oh_dual_address_bits(const struct oh_engine_config *config, double spare,
			 struct oh_error *error)
{
	return oh_records_address_bits(ceil(config->capacity / (1 - spare)), error);
}

int oh_dual_create(const struct oh_engine_config *config, const struct oh_tree *tree, double spare,
		   struct oh_engine_table **table, struct oh_error *error)
{
	uint32_t addresses = 1U << tree->address_bits;
	struct summary summary = {*tree, oh_bitfield_bytes(tree->bits + addresses)};
	struct dual *dual = oh_alloc(sizeof(*dual));

	if (!dual)
		return oh_fail_memory(error);
	if (oh_records_create(&dual->records, config, tree->address_bits,
			      sizeof(summary) + 2 * summary.half_bytes) < 0) {
		oh_records_destroy(&dual->records.base);
		return oh_fail_memory(error);
	}
	summary.records = dual->records.segment->id;
	*summary_of(dual) = summary;
	oh_segment_touch(dual->records.base.segment, summary_of(dual), sizeof(summary));
	dual->records.base.capacity = addresses - (uint32_t)(addresses * spare);
	*table = &dual->records.base;
	return 0;
}

static void set_valid(struct dual *dual, unsigned half, uint32_t address, bool valid)
{
	const uint8_t *written = oh_bitfield_set(half_of(dual, half),
						 summary_of(dual)->tree.bits + address, 1, valid);

	oh_segment_touch(dual->records.base.segment, written, 8);
}

static void enter_in_active(struct dual *dual, uint32_t address)
{
	struct oh_records *records = &dual->records;
	struct oh_tree_filters filters = {&summary_of(dual)->tree, records->base.segment,
					  half_of(dual, dual->active)};

	oh_tree_insert(&filters, address,
		       oh_records_hash(records, oh_records_at(records, address)->key));
	set_valid(dual, dual->active, address, true);
}

static void rotate(struct dual *dual)
{
	const struct summary *summary = summary_of(dual);
	unsigned older = !dual->active;

	for (uint32_t address = dual->records.addresses; address--;) {
		if (is_valid(summary, older, address))
			enter_in_active(dual, address);
		else if (!is_valid(summary, dual->active, address))
			oh_records_free_address(&dual->records, address);
	}
	memset(half_of(dual, older), 0, summary->half_bytes);
	oh_segment_touch(dual->records.base.segment, half_of(dual, older), summary->half_bytes);
	dual->active = older;
	dual->spent = 0;
}

int oh_dual_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct dual *dual = (struct dual *)table;

	if (!dual->records.free_count)
		rotate(dual);
	enter_in_active(dual, oh_records_add(&dual->records, key, value));
	return 0;
}

/* Keys are always compared. Yu's delete trusts a lone candidate, which may be another key. */
static uint32_t address_of(const struct dual *dual, const void *key, unsigned *half)
{
	struct oh_table_reads reads = {0};
	struct search search = {oh_records_search(&dual->records, key, &reads), summary_of(dual)};

	locate(&search, oh_records_hash(&dual->records, key));
	*half = search.half;
	return search.record.address;
}

void oh_dual_replace(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct dual *dual = (struct dual *)table;
	unsigned half;

	oh_records_set_value(&dual->records, address_of(dual, key, &half), value);
}

void oh_dual_remove(struct oh_engine_table *table, const void *key)
{
	struct dual *dual = (struct dual *)table;
	unsigned half;
	uint32_t address = address_of(dual, key, &half);

	set_valid(dual, half, address, false);
	oh_records_erase(&dual->records, address);
	if (half == dual->active)
		dual->spent++;
	else
		oh_records_free_address(&dual->records, address);
}

int oh_dual_check(const struct oh_engine_table *table, struct oh_error *error)
{
	const struct dual *dual = (const struct dual *)table;
	const struct summary *summary = summary_of(dual);

	for (uint32_t address = 0; address < dual->records.addresses; address++) {
		int halves = is_valid(summary, 0, address) + is_valid(summary, 1, address);

		if (halves != (oh_records_at(&dual->records, address)->inverse != 0))
			return oh_fail(error, EFAULT, "address %u is wrongly valid in %d halves",
				       address, halves);
	}
	return oh_records_check(&dual->records, dual->spent, error);
}
