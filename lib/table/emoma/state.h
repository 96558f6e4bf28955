/* SPDX-License-Identifier: BSD-3-Clause */
/* The core's offline state, and the steps on it that its files share. */
#pragma once

#include <string.h>

#include "lib/base/random.h"
#include "lib/table/emoma/core.h"
#include "lib/table/hash.h"

#define ALL_CELLS ((1U << OH_EMOMA_CELLS) - 1)
/* A counter that gets here stays, and so does its bit: that locks keys, but loses none. */
#define COUNTER_STUCK UINT8_MAX

/* A bit for each cell of a bucket. */
struct occupancy {
	uint8_t used : OH_EMOMA_CELLS;
	uint8_t second : OH_EMOMA_CELLS; /* the key is here by its second hash */
};

struct stashed {
	struct oh_emoma_hash hash;
	uint8_t cell[OH_EMOMA_CELL_MAX]; /* the key, then the value */
};

struct oh_emoma {
	struct oh_emoma_params params;
	struct oh_segment *segment;
	struct oh_emoma_header *header;
	uint8_t *buckets;
	struct occupancy *occupancy;
	uint8_t *counters; /* `word_bits` for each word */
	size_t warmed;	   /* of the counters */
	struct oh_rng rng;
	struct oh_emoma_stats stats;
	/* Keys pass through here on every move; the segment gets those that an insert leaves. */
	struct stashed stash[];
};

/* Cells are numbered through all buckets, and on through the stash. */
static inline size_t cell_of(uint32_t bucket, unsigned slot)
{
	return (size_t)bucket * OH_EMOMA_CELLS + slot;
}

static inline uint8_t *key_at(const struct oh_emoma *core, size_t cell)
{
	const struct oh_emoma_layout *layout = &core->params.layout;

	return core->buckets + cell / OH_EMOMA_CELLS * layout->bucket_size + layout->key_at +
	       cell % OH_EMOMA_CELLS * layout->key_step;
}

static inline uint8_t *value_at(const struct oh_emoma *core, size_t cell)
{
	const struct oh_emoma_layout *layout = &core->params.layout;

	return core->buckets + cell / OH_EMOMA_CELLS * layout->bucket_size + layout->value_at +
	       cell % OH_EMOMA_CELLS * layout->value_step;
}

static inline bool same_key(const struct oh_emoma_layout *layout, const uint8_t *a,
			    const uint8_t *b)
{
	if (!layout->shared_bits)
		return oh_key_equal(a, b, layout->key_size);
	return !((*a ^ *b) & ~layout->shared_bits) &&
	       oh_key_equal(a + 1, b + 1, layout->key_size - 1);
}

static inline bool is_used(const struct oh_emoma *core, size_t cell)
{
	return core->occupancy[cell / OH_EMOMA_CELLS].used >> cell % OH_EMOMA_CELLS & 1;
}

static inline bool is_second(const struct oh_emoma *core, size_t cell)
{
	return core->occupancy[cell / OH_EMOMA_CELLS].second >> cell % OH_EMOMA_CELLS & 1;
}

static inline bool has_room(const struct oh_emoma *core, uint32_t bucket)
{
	return core->occupancy[bucket].used != ALL_CELLS;
}

static inline struct oh_emoma_hash hash_of(const struct oh_emoma *core, const void *key)
{
	return core->params.hash(core->params.context, key);
}

static inline uint64_t word_at(const struct oh_emoma *core, uint32_t index)
{
	return oh_emoma_word(oh_emoma_summary(core->header), core->params.layout.word_size, index);
}

static inline unsigned tag_shift(size_t cell)
{
	return OH_EMOMA_TAGS_AT + cell % OH_EMOMA_CELLS * OH_EMOMA_TAG_BITS;
}

/* With tags only. A free cell's is 0. */
static inline uint32_t tag_at(const struct oh_emoma *core, size_t cell)
{
	return word_at(core, cell / OH_EMOMA_CELLS) >> tag_shift(cell) &
	       ((1U << OH_EMOMA_TAG_BITS) - 1);
}

static inline uint8_t *counters_at(const struct oh_emoma *core, uint32_t index)
{
	return core->counters + (size_t)index * core->params.word_bits;
}

static inline void prefetch_bucket(const struct oh_emoma *core, uint32_t bucket)
{
	size_t size = core->params.layout.bucket_size;
	const uint8_t *start = core->buckets + bucket * size;

	for (size_t at = 0; at < size; at += OH_CACHE_LINE)
		__builtin_prefetch(start + at, 1);
	__builtin_prefetch(start + size - 1, 1);
}

/* Whether a lookup that reads `word` goes to the key's second bucket. */
static inline bool is_positive(uint64_t word, const struct oh_emoma_hash *hash)
{
	return hash->choice && (word & hash->choice) == hash->choice;
}

/* Adds `step`, 1 or -1, to the counters of `bits` in a word, and updates the word. */
void oh_emoma_count(struct oh_emoma *core, uint32_t index, uint64_t bits, int step);
/* Moves a key into one of its buckets, which has room, or out of its cell, with its choice bits. */
void oh_emoma_occupy(struct oh_emoma *core, const struct oh_emoma_hash *hash, bool second,
		     const void *key, const void *value);
void oh_emoma_vacate(struct oh_emoma *core, size_t cell, const struct oh_emoma_hash *hash);
/* Makes the segment's stash the same as the offline one. */
void oh_emoma_write_stash(struct oh_emoma *core);
/* Tries to place the stashed keys, in the offline stash only. */
void oh_emoma_settle(struct oh_emoma *core);
/* With tags: places a new key if that takes at most one move. Else it returns false. */
bool oh_emoma_shortcut(struct oh_emoma *core, const struct oh_emoma_hash *hash, const void *key,
		       const void *value);
