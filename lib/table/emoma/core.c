/* SPDX-License-Identifier: BSD-3-Clause */
/* The core's cells, counters and stash. place.c decides where keys go. */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/publish/large.h"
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

bool oh_emoma_warm(struct oh_emoma *core)
{
	size_t bytes = counter_bytes(&core->params);

	if (bytes < OH_HUGE_PAGE || core->warmed >= bytes)
		return oh_segment_warm(core->segment, 0, SIZE_MAX);
	if (oh_pages_warm(core->counters + core->warmed, bytes - core->warmed))
		core->warmed += OH_HUGE_PAGE;
	return false;
}

struct oh_segment *oh_emoma_segment(const struct oh_emoma *core)
{
	return core->segment;
}

OH_INLINE void write_word(struct oh_emoma *core, uint32_t index, uint64_t word)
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

/* Blank if `key` is NULL. */
static void write_cell(struct oh_emoma *core, size_t cell, const void *key, const void *value)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	uint8_t *own_key = key_at(core, cell), *own_value = value_at(core, cell);

	oh_segment_touch(core->segment, own_key, layout->key_size);
	oh_segment_touch(core->segment, own_value, layout->value_size);
	if (key) {
		memcpy(own_key, key, layout->key_size);
		memcpy(own_value, value, layout->value_size);
	} else {
		memset(own_key, layout->blank, layout->key_size);
		memset(own_value, layout->blank, layout->value_size);
	}
}

/* Puts a tag into a free cell's part of its bucket's word, or takes it out again. */
static void toggle_tag(struct oh_emoma *core, size_t cell, uint64_t tag)
{
	uint32_t bucket = cell / OH_EMOMA_CELLS;

	if (core->params.layout.tagged)
		write_word(core, bucket, word_at(core, bucket) ^ tag << tag_shift(cell));
}

void oh_emoma_occupy(struct oh_emoma *core, const struct oh_emoma_hash *hash, bool second,
		     const void *key, const void *value)
{
	uint32_t bucket = second ? hash->second : hash->first;
	struct occupancy *occupancy = &core->occupancy[bucket];
	unsigned slot = __builtin_ctz(~occupancy->used);

	occupancy->used |= 1U << slot;
	if (second) {
		occupancy->second |= 1U << slot;
		oh_emoma_count(core, hash->first, hash->choice, 1);
		core->stats.at_second++;
	}
	toggle_tag(core, cell_of(bucket, slot), hash->tag);
	/* Last, since later stores would queue behind this one's cache miss. */
	write_cell(core, cell_of(bucket, slot), key, value);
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
	write_cell(core, cell, NULL, NULL);
	toggle_tag(core, cell, hash->tag);
}

void oh_emoma_write_stash(struct oh_emoma *core)
{
	unsigned count = core->stats.stashed;

	for (unsigned i = 0; i < OH_MAX(count, core->header->stashed); i++)
		write_cell(core, cell_of(core->params.buckets, i),
			   i < count ? core->stash[i].cell : NULL,
			   core->stash[i].cell + core->params.layout.key_size);
	if (core->header->stashed != count) {
		core->header->stashed = count;
		oh_segment_touch(core->segment, core->header, sizeof(*core->header));
	}
}

OH_INLINE void expect(const struct oh_emoma *core, const struct oh_emoma_hash *hash)
{
	const uint8_t *summary = oh_emoma_summary(core->header);
	size_t word_size = core->params.layout.word_size;

	__builtin_prefetch(summary + hash->first * word_size, 1);
	if (core->params.layout.tagged)
		__builtin_prefetch(summary + hash->second * word_size, 1);
	__builtin_prefetch(&core->occupancy[hash->second], 1);
	prefetch_bucket(core, hash->first);
	if (has_room(core, hash->first))
		return;
	__builtin_prefetch(counters_at(core, hash->first), 1);
	prefetch_bucket(core, hash->second);
}

void oh_emoma_expect(const struct oh_emoma *core, const void *key)
{
	struct oh_emoma_hash hash = hash_of(core, key);

	expect(core, &hash);
}

static int insert(struct oh_emoma *core, const struct oh_emoma_hash *hash, const void *key,
		  const void *value)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	bool room;

	/* The long way also tries again to place the stashed keys. */
	if (layout->tagged && !core->stats.stashed && oh_emoma_shortcut(core, hash, key, value)) {
		core->stats.keys++;
		core->stats.iterations++;
		return 0;
	}
	if (core->stats.stashed == core->params.stash)
		oh_emoma_settle(core);
	room = core->stats.stashed < core->params.stash;
	if (room) {
		struct stashed *entry = &core->stash[core->stats.stashed++];

		entry->hash = *hash;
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

int oh_emoma_insert(struct oh_emoma *core, const void *key, const void *value)
{
	struct oh_emoma_hash hash = hash_of(core, key);

	return insert(core, &hash, key, value);
}

static bool holds(const struct oh_emoma *core, size_t cell, const void *key)
{
	return same_key(&core->params.layout, key_at(core, cell), key);
}

OH_INLINE size_t search_bucket(const struct oh_emoma *core, uint32_t bucket, const void *key,
			       uint32_t tag)
{
	bool tagged = core->params.layout.tagged;

	if (tagged && !oh_emoma_tag_matches(word_at(core, bucket), tag))
		return NO_CELL;
	for (size_t cell = cell_of(bucket, 0); cell < cell_of(bucket, OH_EMOMA_CELLS); cell++)
		if (is_used(core, cell) && (!tagged || tag_at(core, cell) == tag) &&
		    holds(core, cell, key))
			return cell;
	return NO_CELL;
}

OH_INLINE size_t locate(const struct oh_emoma *core, const void *key,
			const struct oh_emoma_hash *hash)
{
	bool positive = is_positive(word_at(core, hash->first), hash);
	size_t cell = search_bucket(core, positive ? hash->second : hash->first, key, hash->tag);

	if (cell == NO_CELL && !hash->choice)
		cell = search_bucket(core, hash->second, key, hash->tag);
	for (unsigned i = 0; cell == NO_CELL && i < core->stats.stashed; i++)
		if (holds(core, cell_of(core->params.buckets, i), key))
			cell = cell_of(core->params.buckets, i);
	return cell;
}

int oh_emoma_add(struct oh_emoma *core, const struct oh_emoma_hash *hash, const void *key,
		 const void *value)
{
	expect(core, hash);
	return locate(core, key, hash) == NO_CELL ? insert(core, hash, key, value) : -EEXIST;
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
