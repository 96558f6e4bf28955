/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/index.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/table/emoma/core.h"

_Static_assert(BYTE_ORDER == LITTLE_ENDIAN, "the layouts put a cell's value in its low bytes");

/*
 * Loads, in percent of the cells. Up to FULL the stash is nearly always empty. A table that fits in
 * a cache grows in small steps, to stay there; a larger one in long steps, to move its keys rarely.
 */
#define LOAD_FULL 88
#define LOAD_SNUG 80
#define LOAD_GROWN 66
#define LOAD_GROWN_LARGE 48
#define LOAD_SPARSE 25
#define LARGE_KEYS 100000

#define BUCKETS_MIN 8
#define STASH 8
#define SEEDS_TRIED 4

struct oh_index {
	struct oh_index_params params;
	struct oh_rng rng;
	size_t keys;
	size_t changes;	  /* since the table was built */
	bool stash_stays; /* the last rebuild found no hash that empties it */

	/* One of these three. */
	struct oh_segment *direct;
	struct oh_table *generic;
	struct table *table;
};

/* An EMOMA core. The hash reads this copy of the header, which exists before the core does. */
struct table {
	struct oh_emoma_header header;
	struct oh_emoma *core;
};

static struct oh_emoma_hash hash_narrow(const void *header, const void *key)
{
	uint16_t narrow;

	memcpy(&narrow, key, sizeof(narrow));
	return oh_narrow_hash(header, narrow);
}

static struct oh_emoma_hash hash_wide(const void *header, const void *key)
{
	uint64_t wide;

	memcpy(&wide, key, sizeof(wide));
	return oh_wide_hash(header, wide);
}

static struct oh_emoma_params core_params(const struct oh_index *index)
{
	static const struct oh_emoma_layout narrow = {
		.key_size = sizeof(uint16_t),
		.key_at = OH_REF_BITS / 8,
		.key_step = sizeof(oh_ref),
		.value_size = OH_REF_BITS / 8,
		.value_step = sizeof(oh_ref),
		.bucket_size = OH_NARROW_BUCKET * sizeof(uint64_t),
		.word_size = sizeof(uint16_t),
	};
	static const struct oh_emoma_layout wide = {
		.key_size = sizeof(uint64_t),
		.key_step = sizeof(uint64_t),
		.value_size = sizeof(oh_ref),
		.value_at = OH_EMOMA_CELLS * sizeof(uint64_t),
		.value_step = sizeof(oh_ref),
		.bucket_size = OH_WIDE_BUCKET * sizeof(uint64_t),
		.word_size = sizeof(uint64_t),
	};
	bool is_narrow = index->params.kind == OH_INDEX_NARROW;
	struct oh_emoma_params params = {
		.layout = is_narrow ? narrow : wide,
		.tuning = OH_EMOMA_TUNING,
		.stash = STASH,
		.hash = is_narrow ? hash_narrow : hash_wide,
	};

	params.word_bits = 8 * params.layout.word_size;
	return params;
}

/* The key as this index stores it. */
static struct oh_whole_key cell_key(const struct oh_index *index, const uint8_t *key,
				    unsigned depth)
{
	struct oh_whole_key stored = oh_whole_key(key, depth, index->params.key_size);

	if (index->params.kind == OH_INDEX_WIDE) {
		uint64_t wide = oh_wide_key(stored.bytes, depth);

		memcpy(stored.bytes, &wide, sizeof(wide));
	} else if (index->params.kind == OH_INDEX_NARROW) {
		stored = (struct oh_whole_key){{key[1], key[0]}};
	}
	return stored;
}

static void destroy_table(struct table *table)
{
	if (table)
		oh_emoma_destroy(table->core);
	free(table);
}

static struct table *create_table(struct oh_index *index, uint32_t buckets)
{
	struct oh_emoma_params params = core_params(index);
	struct table *table = oh_alloc(sizeof(*table));
	struct oh_emoma_header *online;
	struct oh_segment *segment;

	if (!table)
		return NULL;
	params.buckets = params.words = table->header.buckets = buckets;
	params.context = &table->header;
	params.seed = oh_rng_next(&index->rng);
	for (unsigned i = 0; i < OH_FACTORS; i++)
		table->header.user[i] = (oh_rng_next(&index->rng) | 1) & index->params.factor_mask;
	table->core = oh_emoma_create(index->params.store, &params);
	if (!table->core) {
		free(table);
		return NULL;
	}
	segment = oh_emoma_segment(table->core);
	online = segment->data;
	memcpy(online->user, table->header.user, sizeof(online->user));
	oh_segment_touch(segment, online, sizeof(*online));
	return table;
}

static unsigned stashed(const struct table *table)
{
	return ((const struct oh_emoma_header *)oh_emoma_segment(table->core)->data)->stashed;
}

static uint32_t buckets_for(size_t keys, unsigned load)
{
	return OH_MAX(keys * 100 / load / OH_EMOMA_CELLS + 1, BUCKETS_MIN);
}

static int copy_cell(void *core, const void *key, const void *value)
{
	return oh_emoma_insert(core, key, value);
}

/* Moves to a table with a new hash: the first that needs no stash, or else the last one tried. */
static int rebuild(struct oh_index *index, unsigned load)
{
	for (unsigned attempt = 1; attempt <= SEEDS_TRIED; attempt++) {
		struct table *table = create_table(index, buckets_for(index->keys + 1, load));

		if (!table)
			return -ENOMEM;
		if (!oh_emoma_walk(index->table->core, copy_cell, table->core) &&
		    (!stashed(table) || attempt == SEEDS_TRIED)) {
			destroy_table(index->table);
			index->table = table;
			index->changes = 0;
			index->stash_stays = stashed(table);
			return 0;
		}
		destroy_table(table);
		load -= load / 16;
	}
	index->changes = 0;
	index->stash_stays = true;
	return -ENOSPC;
}

static bool is_above(const struct oh_index *index, unsigned load)
{
	return index->keys * 100 > (size_t)index->table->header.buckets * OH_EMOMA_CELLS * load;
}

static int insert_cell(struct oh_index *index, const void *key, oh_ref ref)
{
	unsigned load = index->keys < LARGE_KEYS ? LOAD_GROWN : LOAD_GROWN_LARGE;
	int rc = is_above(index, LOAD_FULL) ? -ENOSPC
					    : oh_emoma_insert(index->table->core, key, &ref);

	if (rc == -ENOSPC) {
		rc = rebuild(index, load);
		if (!rc)
			rc = oh_emoma_insert(index->table->core, key, &ref);
	}
	return rc;
}

int oh_index_create(const struct oh_index_params *params, struct oh_index **result,
		    struct oh_error *error)
{
	struct oh_index *index = oh_alloc(sizeof(*index));
	int rc = 0;

	if (!index)
		return oh_fail_memory(error);
	*index = (struct oh_index){.params = *params, .rng = {params->seed}};
	if (params->kind == OH_INDEX_GENERIC) {
		struct oh_table_params generic = {params->key_size, params->engine,
						  params->capacity, params->seed};

		rc = oh_table_create(params->store, &generic, &index->generic, error);
	} else if (params->kind == OH_INDEX_DIRECT) {
		index->direct = oh_segment_create(params->store, OH_ROOT_ENTRIES * sizeof(oh_ref));
		rc = index->direct ? 0 : oh_fail_memory(error);
	} else {
		index->table = create_table(index, buckets_for(params->capacity, LOAD_SNUG));
		rc = index->table ? 0 : oh_fail_memory(error);
	}
	if (rc)
		free(index);
	else
		*result = index;
	return rc;
}

void oh_index_destroy(struct oh_index *index)
{
	if (!index)
		return;
	if (index->generic)
		oh_table_destroy(index->generic);
	oh_segment_destroy(index->direct);
	destroy_table(index->table);
	free(index);
}

enum oh_index_kind oh_index_kind(const struct oh_index *index)
{
	return index->params.kind;
}

oh_segment_id oh_index_id(const struct oh_index *index)
{
	if (index->generic)
		return oh_table_id(index->generic);
	return index->direct ? index->direct->id : oh_emoma_segment(index->table->core)->id;
}

static oh_ref *direct_ref(const struct oh_index *index, const uint8_t *key)
{
	return (oh_ref *)index->direct->data + (key[0] << 8 | key[1]);
}

static void set_direct(struct oh_index *index, const uint8_t *key, oh_ref ref)
{
	*direct_ref(index, key) = ref;
	oh_segment_touch(index->direct, direct_ref(index, key), sizeof(ref));
}

int oh_index_insert(struct oh_index *index, const uint8_t *key, unsigned depth, oh_ref ref)
{
	struct oh_whole_key stored = cell_key(index, key, depth);
	int rc = 0;

	if (index->direct)
		set_direct(index, key, ref);
	else if (index->generic)
		rc = oh_table_set(index->generic, &stored, (uint32_t)ref);
	else
		rc = insert_cell(index, &stored, ref);
	if (rc)
		return rc;
	index->keys++;
	index->changes++;
	return 0;
}

void oh_index_update(struct oh_index *index, const uint8_t *key, unsigned depth, oh_ref ref)
{
	struct oh_whole_key stored = cell_key(index, key, depth);

	if (index->direct)
		set_direct(index, key, ref);
	else if (index->generic)
		oh_table_set(index->generic, &stored, (uint32_t)ref);
	else
		oh_emoma_update(index->table->core, &stored, &ref);
}

void oh_index_remove(struct oh_index *index, const uint8_t *key, unsigned depth)
{
	struct oh_whole_key stored = cell_key(index, key, depth);

	if (index->direct)
		set_direct(index, key, 0);
	else if (index->generic)
		oh_table_delete(index->generic, &stored);
	else
		oh_emoma_remove(index->table->core, &stored);
	index->keys--;
	index->changes++;
}

bool oh_index_has(const struct oh_index *index, const uint8_t *key, unsigned depth, oh_ref ref)
{
	struct oh_whole_key stored = cell_key(index, key, depth);
	oh_ref found = 0;

	if (index->direct)
		return *direct_ref(index, key) == ref;
	if (index->generic)
		return oh_table_get(index->generic, &stored) == (uint32_t)ref;
	return oh_emoma_get(index->table->core, &stored, &found) && found == ref;
}

void oh_index_trim(struct oh_index *index, bool snug)
{
	bool roomy;

	if (!index->table || !index->changes)
		return;
	roomy = index->table->header.buckets > BUCKETS_MIN &&
		!is_above(index, snug ? LOAD_GROWN : LOAD_SPARSE);
	/* If a rebuild fails, the old table serves as well. */
	if (roomy && index->changes > index->keys / 8)
		rebuild(index, snug ? LOAD_SNUG : LOAD_GROWN);
	else if (index->params.kind == OH_INDEX_NARROW && stashed(index->table) &&
		 (!index->stash_stays || index->changes > index->keys / 64))
		rebuild(index, is_above(index, LOAD_SNUG) ? LOAD_SNUG : LOAD_GROWN);
}

bool oh_index_warm(struct oh_index *index)
{
	return !index->table || oh_emoma_warm(index->table->core);
}

struct oh_table_stats oh_index_stats(const struct oh_index *index)
{
	struct oh_table_stats stats = {.engine = "direct", .keys = index->keys};

	if (index->generic)
		return oh_table_stats(index->generic);
	if (index->direct) {
		stats.cells = OH_ROOT_ENTRIES;
		stats.online_bytes = index->direct->size;
		return stats;
	}
	stats.engine = "emoma";
	stats.cells = (size_t)index->table->header.buckets * OH_EMOMA_CELLS;
	stats.overflow = stashed(index->table);
	stats.summary_bytes =
		(size_t)index->table->header.buckets * core_params(index).layout.word_size;
	stats.online_bytes = oh_emoma_segment(index->table->core)->size;
	stats.offline_bytes = oh_emoma_stats(index->table->core).offline_bytes;
	return stats;
}

int oh_index_check(const struct oh_index *index, struct oh_error *error)
{
	size_t keys = index->keys;

	if (index->generic)
		keys = oh_table_count(index->generic);
	else if (index->table)
		keys = oh_emoma_stats(index->table->core).keys;
	if (keys != index->keys)
		return oh_fail(error, EFAULT, "an index has %zu keys, not %zu", keys, index->keys);
	if (index->generic)
		return oh_table_check(index->generic, error);
	return index->table ? oh_emoma_check(index->table->core, error) : 0;
}
