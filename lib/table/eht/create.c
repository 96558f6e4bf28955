/* SPDX-License-Identifier: BSD-3-Clause */
/* Sizes an EHT from its options, by the Poisson law that its counters follow. */
#include <math.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/table/eht/eht.h"

/* The low bound leaves a tag room for the number of a hash. */
#define INDEX_BITS_MIN 4
#define INDEX_BITS_MAX 30

enum {
	C,
	CHI,
	K,
	SLOTS,
	SUMMARY,
	WORD,
	RATE,
	MEMBERS,
};

static uint64_t low_bits(unsigned count)
{
	return count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static void shape_buckets(struct oh_eht_header *header, const struct oh_engine_config *config)
{
	unsigned head_size = OH_MIN(config->key_size, OH_EHT_HEAD_SIZE), tag_bits, used;

	header->digest_bits = OH_MAX(8 * head_size, header->index_bits);
	header->digest_mask = ~low_bits(64 - header->digest_bits);
	tag_bits = header->digest_bits;
	/* A bucket's number implies nothing if a test has spoiled the hash. */
	if (config->hasher.mask == UINT64_MAX) {
		header->id_bits = oh_log2_ceil(header->k);
		tag_bits += header->id_bits - header->index_bits;
	}
	header->tag_mask = low_bits(tag_bits);
	header->tag_size = (tag_bits + 7) / 8;
	header->slot_size = sizeof(uint32_t) + header->tag_size + config->key_size - head_size;
	used = header->slots * header->slot_size;
	/* A bucket that fits a cache line never straddles two. */
	header->bucket_size = used <= OH_CACHE_LINE ? 1U << oh_log2_ceil(used) : used;
}

static struct oh_eht_header shape(const struct oh_engine_config *config)
{
	const double *options = config->options;
	struct oh_eht_header header = {
		.index_bits =
			OH_MAX(oh_log2_ceil(ceil(options[C] * config->capacity)), INDEX_BITS_MIN),
		.chi = options[CHI],
		.slots = options[SLOTS],
		.coding = options[SUMMARY],
		.word_size = options[WORD] ? 16 : 8,
	};
	double best_k = ceil(M_LN2 * oh_eht_buckets(&header) / config->capacity);

	header.k = options[K] ? options[K] : fmin(best_k, OH_EHT_K_MAX);
	for (unsigned i = 0; i < header.k; i++)
		header.multipliers[i] = oh_hash_nth(config->hasher.secret[0], i) | 1;
	shape_buckets(&header, config);
	return header;
}

/* The chance of each value of a counter in the full table. The last stands for all from chi on. */
static void predict_counters(const struct oh_eht_header *header, size_t keys, double *chances)
{
	double mean = (double)keys * header->k / oh_eht_buckets(header), rest = 1;

	for (unsigned i = 0; i < header->chi; i++) {
		chances[i] = i ? chances[i - 1] * mean / i : exp(-mean);
		rest -= chances[i];
	}
	chances[header->chi] = fmax(rest, 0);
}

/*
 * Twice the keys to expect there, and room for an update's worst case. A key can overflow only if
 * the others raise each of its counters to chi, or above `slots`.
 */
static size_t cam_limit(const struct oh_eht_header *header, size_t keys, const double *chances)
{
	double crowded = 0;

	for (unsigned others = OH_MIN(header->slots, header->chi - 1U); others <= header->chi;
	     others++)
		crowded += chances[others];
	return fmin(2 * pow(crowded, header->k), 1) * keys + 16 + 8 * header->k;
}

/* Returns the size of the segment. */
static size_t place_parts(struct oh_eht_header *header, const struct oh_eht_summary_plan *plan,
			  size_t cam_bytes, bool members)
{
	size_t bucket_bytes = oh_eht_buckets(header) * header->bucket_size, summary_end;

	header->decoder_at = oh_round_up(sizeof(*header), OH_CACHE_LINE);
	header->summary_at = oh_round_up(header->decoder_at + plan->decoder_bytes, OH_CACHE_LINE);
	summary_end = oh_round_up(header->summary_at + plan->word_bytes, OH_CACHE_LINE);
	header->members_at = members ? summary_end : 0;
	header->buckets_at = oh_round_up(summary_end + oh_eht_members_bytes(header), OH_CACHE_LINE);
	header->cam_at = oh_round_up(header->buckets_at + bucket_bytes, OH_CACHE_LINE);
	header->spill_at = header->cam_at + cam_bytes;
	return header->spill_at + oh_cam_size(sizeof(uint32_t), plan->spill_limit);
}

static bool allocate_basic_table(struct oh_eht *table, const struct oh_eht_header *header)
{
	size_t entries = table->base.capacity + 1, buckets = oh_eht_buckets(header);

	table->entry_size =
		sizeof(struct oh_eht_entry) + oh_round_up(table->key_size, sizeof(uint64_t));
	table->block_size = entries * (table->entry_size + header->k * sizeof(uint32_t)) +
			    buckets * (sizeof(uint32_t) + 1);
	table->entries = oh_pages_alloc(table->block_size, OH_PAGES_COLD);
	if (!table->entries)
		return false;
	table->heads = (uint32_t *)oh_eht_entry(table, entries);
	table->next = table->heads + buckets;
	table->counters = (uint8_t *)(table->next + entries * header->k);
	return true;
}

static void destroy(struct oh_engine_table *base)
{
	struct oh_eht *table = (struct oh_eht *)base;

	oh_segment_destroy(base->segment);
	oh_pages_free(table->entries, table->block_size, OH_PAGES_COLD);
	free(table);
}

static void init_segment(struct oh_eht *table, const struct oh_eht_header *header, size_t cam_keys,
			 size_t spill_keys)
{
	struct oh_segment *segment = table->base.segment;

	table->header = segment->data;
	*table->header = *header;
	oh_segment_touch(segment, table->header, sizeof(*header));
	table->cam = (struct oh_cam *)((char *)segment->data + header->cam_at);
	table->spill = (struct oh_cam *)((char *)segment->data + header->spill_at);
	oh_cam_init(segment, table->cam, &table->hasher, table->key_size, cam_keys);
	oh_cam_init(segment, table->spill, &table->hasher, sizeof(uint32_t), spill_keys);
	oh_eht_summary_init(table);
}

static int create(const struct oh_engine_config *config, struct oh_engine_table **made,
		  struct oh_error *error)
{
	struct oh_eht_header header = shape(config);
	struct oh_eht draft = {.base.capacity = config->capacity,
			       .base.columns = true,
			       .hasher = config->hasher,
			       .key_size = config->key_size},
		      *table;
	double chances[OH_EHT_CHI_MAX + 1];
	struct oh_eht_summary_plan plan;
	size_t cam_keys, size;
	int result;

	if (header.index_bits > INDEX_BITS_MAX || (config->capacity + 1) * header.k > UINT32_MAX)
		return oh_fail(error, ENOSPC, "eht cannot hold %zu keys with these options",
			       config->capacity);
	predict_counters(&header, config->capacity, chances);
	result = oh_eht_summary_plan(&header, chances, config->options[RATE], &draft.codebook,
				     &plan, error);
	if (result)
		return result;
	cam_keys = cam_limit(&header, config->capacity, chances);
	size = place_parts(&header, &plan, oh_cam_size(config->key_size, cam_keys),
			   config->options[MEMBERS]);
	table = oh_alloc(sizeof(*table));
	if (!table)
		return oh_fail_memory(error);
	*table = draft;
	table->base.segment = oh_segment_create(config->store, size);
	if (!table->base.segment || !allocate_basic_table(table, &header)) {
		destroy(&table->base);
		return oh_fail_memory(error);
	}
	init_segment(table, &header, cam_keys, plan.spill_limit);
	*made = &table->base;
	return 0;
}

static struct oh_table_stats stats(const struct oh_engine_table *base)
{
	const struct oh_eht *table = (const struct oh_eht *)base;

	return (struct oh_table_stats){
		.cells = oh_eht_buckets(table->header) * table->header->slots,
		.overflow = table->cam->count,
		.summary_bytes = oh_eht_summary_bytes(table) + oh_eht_members_bytes(table->header),
		.online_bytes = base->segment->size,
		.offline_bytes = sizeof(*table) + table->block_size,
	};
}

const struct oh_engine oh_engine_eht =
	{
		.name = "eht",
		.description = "pruned table whose compressed counters name the one bucket to read",
		.most_buckets = 1,
		.options =
			{
				[C] = {"c", 1.6, 1, 16},
				[CHI] = {"chi", 5, 2, OH_EHT_CHI_MAX, true},
				[K] = {"k", 0, 0, OH_EHT_K_MAX, true},
				[SLOTS] = {"slots", 3, 1, 8, true},
				[SUMMARY] = {"summary",
					     .words = (const char *const[]){"packed", "huffman",
									    "adaptive", NULL}},
				[WORD] = {"word",
					  .words = (const char *const[]){"64", "128", NULL}},
				[RATE] = {"rate", 0, 0, 128, true},
				[MEMBERS] = {"members", 1, 0, 1, true},
			},
		.find = oh_eht_find,
		.lookup_columns = oh_eht_lookup,
		.create = create,
		.destroy = destroy,
		.insert = oh_eht_insert,
		.expect = oh_eht_expect,
		.replace = oh_eht_replace,
		.remove = oh_eht_remove,
		.walk = oh_eht_walk,
		.stats = stats,
		.check = oh_eht_check,
};
