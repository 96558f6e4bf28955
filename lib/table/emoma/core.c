/* SPDX-License-Identifier: BSD-3-Clause */
/* The core's cells, counters and stash. place.c decides where keys go. */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/table/emoma/state.h"
#include "lib/table/hash.h"

#define NO_CELL SIZE_MAX

static size_t counter_bytes(const struct oh_emoma_params *params)
{
	return (size_t)params->words * params->word_bits;
}

static void lay_out(struct oh_emoma *core, size_t buckets_at, size_t bucket_bytes)
{
	core->header = core->segment->data;
	core->header->buckets_at = buckets_at;
	core->header->buckets = core->params.buckets;
	core->header->words = core->params.words;
	oh_segment_touch(core->segment, core->header, sizeof(*core->header));
	core->buckets = (uint8_t *)core->header + buckets_at;
	if (core->params.layout.blank) {
		memset(core->buckets, core->params.layout.blank, bucket_bytes);
		oh_segment_touch(core->segment, core->buckets, bucket_bytes);
	}
}

struct oh_emoma *oh_emoma_create(struct oh_store *store, const struct oh_emoma_params *params)
{
	size_t summary_bytes = (size_t)params->words * params->layout.word_size;
	size_t buckets_at = OH_CACHE_LINE + oh_round_up(summary_bytes, OH_CACHE_LINE);
	size_t cells = cell_of(params->buckets, oh_round_up(params->stash, OH_EMOMA_CELLS));
	size_t bucket_bytes = cells / OH_EMOMA_CELLS * params->layout.bucket_size;
	size_t own_bytes = sizeof(struct oh_emoma) + params->stash * sizeof(struct stashed);
	struct oh_emoma *core = oh_alloc(own_bytes);

	if (!core)
		return NULL;
	core->params = *params;
	core->rng.state = params->seed;
	core->stats.offline_bytes = own_bytes + params->buckets + counter_bytes(params);
	core->occupancy = oh_pages_alloc(params->buckets, OH_PAGES_COLD);
	core->counters = oh_pages_alloc(counter_bytes(params), OH_PAGES_COLD);
	core->segment = oh_segment_create(store, buckets_at + bucket_bytes);
	if (!core->occupancy || !core->counters || !core->segment) {
		oh_emoma_destroy(core);
		return NULL;
	}
	lay_out(core, buckets_at, bucket_bytes);
	return core;
}

void oh_emoma_destroy(struct oh_emoma *core)
{
	if (!core)
		return;
	oh_segment_destroy(core->segment);
	oh_pages_free(core->occupancy, core->params.buckets, OH_PAGES_COLD);
	oh_pages_free(core->counters, counter_bytes(&core->params), OH_PAGES_COLD);
	free(core);
}

struct oh_segment *oh_emoma_segment(const struct oh_emoma *core)
{
	return core->segment;
}

static void write_word(struct oh_emoma *core, uint32_t index, uint64_t word)
{
	unsigned size = core->params.layout.word_size;
	void *at = (uint8_t *)(core->header + 1) + (size_t)index * size;

	if (size == 2)
		*(uint16_t *)at = word;
	else if (size == 4)
		*(uint32_t *)at = word;
	else
		*(uint64_t *)at = word;
	oh_segment_touch(core->segment, at, size);
}

void oh_emoma_count(struct oh_emoma *core, uint32_t index, uint64_t bits, int step)
{
	uint8_t *counters = counters_at(core, index);
	uint64_t before = word_at(core, index), word = before | bits;

	for (; bits; bits &= bits - 1) {
		unsigned bit = __builtin_ctzll(bits);

		if (counters[bit] != COUNTER_STUCK)
			counters[bit] += step;
		word ^= (uint64_t)(counters[bit] == 0) << bit;
	}
	if (word != before)
		write_word(core, index, word);
}

/* From the key and the value at `from`, or blank if that is NULL. */
static void write_cell(struct oh_emoma *core, size_t cell, const uint8_t *from)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	uint8_t *key = key_at(core, cell), *value = value_at(core, cell);

	if (from) {
		memcpy(key, from, layout->key_size);
		memcpy(value, from + layout->key_size, layout->value_size);
	} else {
		memset(key, layout->blank, layout->key_size);
		memset(value, layout->blank, layout->value_size);
	}
	oh_segment_touch(core->segment, key, layout->key_size);
	oh_segment_touch(core->segment, value, layout->value_size);
}

void oh_emoma_occupy(struct oh_emoma *core, size_t cell, const struct stashed *key, bool second)
{
	struct occupancy *occupancy = &core->occupancy[cell / OH_EMOMA_CELLS];

	write_cell(core, cell, key->cell);
	occupancy->used |= 1U << cell % OH_EMOMA_CELLS;
	if (second) {
		occupancy->second |= 1U << cell % OH_EMOMA_CELLS;
		oh_emoma_count(core, key->hash.first, key->hash.choice, 1);
		core->stats.at_second++;
	}
}

void oh_emoma_vacate(struct oh_emoma *core, size_t cell, const struct oh_emoma_hash *hash)
{
	struct occupancy *occupancy = &core->occupancy[cell / OH_EMOMA_CELLS];

	if (is_second(core, cell)) {
		oh_emoma_count(core, hash->first, hash->choice, -1);
		core->stats.at_second--;
	}
	occupancy->used &= ~(1U << cell % OH_EMOMA_CELLS);
	occupancy->second &= occupancy->used;
	write_cell(core, cell, NULL);
}

void oh_emoma_write_stash(struct oh_emoma *core)
{
	unsigned count = core->stats.stashed;

	for (unsigned i = 0; i < OH_MAX(count, core->header->stashed); i++)
		write_cell(core, cell_of(core->params.buckets, i),
			   i < count ? core->stash[i].cell : NULL);
	if (core->header->stashed != count) {
		core->header->stashed = count;
		oh_segment_touch(core->segment, core->header, sizeof(*core->header));
	}
}

int oh_emoma_insert(struct oh_emoma *core, const void *key, const void *value)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	bool room;

	if (core->stats.stashed == core->params.stash)
		oh_emoma_settle(core);
	room = core->stats.stashed < core->params.stash;
	if (room) {
		struct stashed *entry = &core->stash[core->stats.stashed++];

		entry->hash = hash_of(core, key);
		memcpy(entry->cell, key, layout->key_size);
		memcpy(entry->cell + layout->key_size, value, layout->value_size);
		if (entry->hash.members)
			oh_emoma_count(core, entry->hash.first, entry->hash.members, 1);
		core->stats.keys++;
		oh_emoma_settle(core);
	}
	oh_emoma_write_stash(core);
	return room ? 0 : -ENOSPC;
}

static bool holds(const struct oh_emoma *core, size_t cell, const void *key)
{
	return same_key(&core->params.layout, key_at(core, cell), key);
}

static size_t search_bucket(const struct oh_emoma *core, uint32_t bucket, const void *key)
{
	for (size_t cell = cell_of(bucket, 0); cell < cell_of(bucket, OH_EMOMA_CELLS); cell++)
		if (is_used(core, cell) && holds(core, cell, key))
			return cell;
	return NO_CELL;
}

static size_t locate(const struct oh_emoma *core, const void *key, const struct oh_emoma_hash *hash)
{
	bool positive = is_positive(word_at(core, hash->first), hash);
	size_t cell = search_bucket(core, positive ? hash->second : hash->first, key);

	if (cell == NO_CELL && !hash->choice)
		cell = search_bucket(core, hash->second, key);
	for (unsigned i = 0; cell == NO_CELL && i < core->stats.stashed; i++)
		if (holds(core, cell_of(core->params.buckets, i), key))
			cell = cell_of(core->params.buckets, i);
	return cell;
}

/* The offline copy of a cell of the stash; NULL for the cell of a bucket. */
static struct stashed *stash_entry(struct oh_emoma *core, size_t cell)
{
	size_t start = cell_of(core->params.buckets, 0);

	return cell >= start ? &core->stash[cell - start] : NULL;
}

bool oh_emoma_get(const struct oh_emoma *core, const void *key, void *value)
{
	struct oh_emoma_hash hash = hash_of(core, key);
	size_t cell = locate(core, key, &hash);

	if (cell != NO_CELL)
		memcpy(value, value_at(core, cell), core->params.layout.value_size);
	return cell != NO_CELL;
}

bool oh_emoma_update(struct oh_emoma *core, const void *key, const void *value)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	struct oh_emoma_hash hash = hash_of(core, key);
	size_t cell = locate(core, key, &hash);
	struct stashed *entry;

	if (cell == NO_CELL)
		return false;
	entry = stash_entry(core, cell);
	if (entry)
		memcpy(entry->cell + layout->key_size, value, layout->value_size);
	memcpy(value_at(core, cell), value, layout->value_size);
	oh_segment_touch(core->segment, value_at(core, cell), layout->value_size);
	return true;
}

bool oh_emoma_remove(struct oh_emoma *core, const void *key)
{
	struct oh_emoma_hash hash = hash_of(core, key);
	size_t cell = locate(core, key, &hash);
	struct stashed *entry;

	if (cell == NO_CELL)
		return false;
	entry = stash_entry(core, cell);
	if (entry) {
		*entry = core->stash[--core->stats.stashed];
		oh_emoma_write_stash(core);
	} else {
		oh_emoma_vacate(core, cell, &hash);
	}
	if (hash.members)
		oh_emoma_count(core, hash.first, hash.members, -1);
	core->stats.keys--;
	return true;
}

int oh_emoma_walk(const struct oh_emoma *core, oh_emoma_visitor *visit, void *context)
{
	size_t stash_start = cell_of(core->params.buckets, 0);
	int result = 0;

	for (size_t cell = 0; !result && cell < stash_start + core->stats.stashed; cell++)
		if (cell >= stash_start || is_used(core, cell))
			result = visit(context, key_at(core, cell), value_at(core, cell));
	return result;
}

struct oh_emoma_stats oh_emoma_stats(const struct oh_emoma *core)
{
	return core->stats;
}

void oh_emoma_reset_stats(struct oh_emoma *core)
{
	core->stats.most_stashed = core->stats.stashed;
	core->stats.iterations = 0;
}
