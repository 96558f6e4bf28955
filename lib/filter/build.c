/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Building a filter, in steps. An attempt first puts the keys' hashes in a set. That drops repeated
 * keys, which no xor filter can peel, and gives the number to plan for. It also sorts them, nearly,
 * by the hash that picks their first place, so the filter is filled from one end to the other.
 */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/filter/peel.h"

#define STEP_KEYS 16384
#define SEEDS_BEFORE_GROWING 3
#define MAX_ATTEMPTS 48
/* A load or a flip may reach this far past the last bit. */
#define PADDING sizeof(uint64_t)

enum phase {
	START,
	COLLECT,
	FILL,
	PEEL,
};

struct oh_filter_builder {
	struct oh_filter_params params;
	const struct filter_kind *kind;
	const uint8_t *keys;
	size_t count;
	struct oh_rng seeds;
	unsigned attempts;

	enum phase phase;
	size_t cursor;
	uint64_t seed;
	/* Open addressing. 0 is an empty slot, so the hash 0 has one of its own, after the last. */
	uint64_t *set;
	size_t slots, distinct;
	struct oh_filter *filter;
	struct peeler peeler;
};

void oh_filter_free(struct oh_filter *filter)
{
	if (filter)
		oh_pages_free(filter, filter->size, OH_PAGES_HOT);
}

static size_t set_size(const struct oh_filter_builder *builder)
{
	return (builder->slots + 1) * sizeof(*builder->set);
}

static void end_attempt(struct oh_filter_builder *builder)
{
	oh_pages_free(builder->set, set_size(builder), OH_PAGES_COLD);
	oh_filter_free(builder->filter);
	oh_peel_end(&builder->peeler);
	builder->set = NULL;
	builder->filter = NULL;
	builder->phase = START;
}

static int enter(struct oh_filter_builder *builder, enum phase phase)
{
	builder->phase = phase;
	builder->cursor = 0;
	return 1;
}

static int start(struct oh_filter_builder *builder)
{
	builder->seed = oh_rng_next(&builder->seeds);
	builder->distinct = 0;
	builder->set = oh_pages_alloc(set_size(builder), OH_PAGES_COLD);
	return builder->set ? enter(builder, COLLECT) : -ENOMEM;
}

/* Enough of a header to hash with. */
static void begin_header(const struct oh_filter_builder *builder, struct oh_filter *header)
{
	*header = (struct oh_filter){
		.seed = builder->seed,
		.kind = builder->params.kind,
		.key_size = builder->params.key_size,
	};
}

static size_t home_slot(const struct oh_filter_builder *builder, struct hash hash)
{
	return oh_reduce32(hash.a, builder->slots);
}

static void add_to_set(struct oh_filter_builder *builder, struct hash hash)
{
	uint64_t word = (uint64_t)hash.a << 32 | hash.b;
	size_t slot = word ? home_slot(builder, hash) : builder->slots;

	while (word && builder->set[slot] && builder->set[slot] != word)
		slot = slot + 1 < builder->slots ? slot + 1 : 0;
	builder->distinct += !builder->set[slot];
	builder->set[slot] = word ? word : 1;
}

/* Each attempt past the first few plans for more keys than there are, by a growing margin. */
static size_t planned_keys(const struct oh_filter_builder *builder)
{
	size_t keys = OH_MAX(OH_MAX(builder->distinct, builder->params.capacity), 1);

	for (unsigned i = SEEDS_BEFORE_GROWING; i <= builder->attempts && keys < INT32_MAX; i++)
		keys += keys * (i - SEEDS_BEFORE_GROWING + 1) / 64 + 1;
	return keys;
}

static int allocate_filter(struct oh_filter_builder *builder)
{
	struct oh_filter header;
	uint64_t bits;

	begin_header(builder, &header);
	bits = builder->kind->plan(&header, &builder->params, planned_keys(builder));
	/* Queries number the bits in 32-bit lanes. */
	if (bits >= UINT32_MAX)
		return -E2BIG;
	header.size = sizeof(header) + oh_round_up(bits / 8 + PADDING, OH_CACHE_LINE);
	builder->filter = oh_pages_alloc(header.size, OH_PAGES_HOT);
	if (!builder->filter)
		return -ENOMEM;
	*builder->filter = header;
	if (!builder->kind->insert && oh_peel_begin(&builder->peeler, builder->filter) < 0)
		return -ENOMEM;
	return enter(builder, FILL);
}

static int collect(struct oh_filter_builder *builder)
{
	size_t end = OH_MIN(builder->cursor + STEP_KEYS, builder->count);
	struct oh_filter header;

	begin_header(builder, &header);
	while (builder->cursor < end) {
		unsigned count = OH_MIN(end - builder->cursor, OH_BURST);
		const uint8_t *key = builder->keys + builder->cursor * builder->params.key_size;
		struct hash hashes[OH_BURST];

		for (unsigned i = 0; i < count; i++, key += builder->params.key_size) {
			hashes[i] = hash_key(&header, key);
			__builtin_prefetch(&builder->set[home_slot(builder, hashes[i])]);
		}
		for (unsigned i = 0; i < count; i++)
			add_to_set(builder, hashes[i]);
		builder->cursor += count;
	}
	return end < builder->count ? 1 : allocate_filter(builder);
}

static int fill(struct oh_filter_builder *builder)
{
	size_t end = OH_MIN(builder->cursor + STEP_KEYS, builder->slots + 1);

	for (; builder->cursor < end; builder->cursor++) {
		uint64_t word = builder->set[builder->cursor];
		struct hash hash = {word >> 32, builder->cursor < builder->slots ? word : 0};

		if (!word)
			continue;
		if (!builder->kind->insert)
			oh_peel_add(&builder->peeler, hash);
		else if (!builder->kind->insert(builder->filter, hash))
			return -EAGAIN;
		builder->filter->keys++;
	}
	if (end <= builder->slots)
		return 1;
	return builder->kind->insert ? 0 : enter(builder, PEEL);
}

static int advance(struct oh_filter_builder *builder)
{
	switch (builder->phase) {
	case START:
		return start(builder);
	case COLLECT:
		return collect(builder);
	case FILL:
		return fill(builder);
	default:
		return oh_peel_step(&builder->peeler, STEP_KEYS);
	}
}

int oh_filter_build_step(struct oh_filter_builder *builder, struct oh_filter **filter,
			 struct oh_error *error)
{
	int rc = advance(builder);

	if (rc > 0)
		return rc;
	if (rc == 0) {
		*filter = builder->filter;
		builder->filter = NULL;
	}
	end_attempt(builder);
	if (rc == -EAGAIN && ++builder->attempts < MAX_ATTEMPTS)
		return 1;
	if (rc == -EAGAIN)
		return oh_fail(error, ENOSPC,
			       "no %s filter was found for these keys in %u attempts",
			       builder->kind->name, MAX_ATTEMPTS);
	if (rc == -E2BIG)
		return oh_fail(error, E2BIG, "this %s filter would pass the limit of 512 MiB",
			       builder->kind->name);
	return rc < 0 ? oh_fail_memory(error) : 0;
}

int oh_filter_build_begin(const struct oh_filter_params *params, const void *keys, size_t count,
			  struct oh_filter_builder **builder, struct oh_error *error)
{
	int rc = oh_filter_check_params(params, error);

	if (rc < 0)
		return rc;
	if (OH_MAX(count, params->capacity) > OH_FILTER_KEYS_MAX)
		return oh_fail(error, E2BIG, "a filter holds at most %u keys", OH_FILTER_KEYS_MAX);
	*builder = oh_alloc(sizeof(**builder));
	if (!*builder)
		return oh_fail_memory(error);
	**builder = (struct oh_filter_builder){
		.params = *params,
		.kind = oh_filter_kinds[params->kind],
		.keys = keys,
		.count = count,
		.seeds = {params->seed ? params->seed : oh_entropy()},
		.slots = count + count / 2 + 1,
	};
	if (params->rate == 0)
		(*builder)->params.rate = OH_FILTER_DEFAULT_RATE;
	return 0;
}

void oh_filter_build_end(struct oh_filter_builder *builder)
{
	if (!builder)
		return;
	end_attempt(builder);
	free(builder);
}

int oh_filter_build(const struct oh_filter_params *params, const void *keys, size_t count,
		    struct oh_filter **filter, struct oh_error *error)
{
	struct oh_filter_builder *builder;
	int rc = oh_filter_build_begin(params, keys, count, &builder, error);

	if (rc < 0)
		return rc;
	do
		rc = oh_filter_build_step(builder, filter, error);
	while (rc > 0);
	oh_filter_build_end(builder);
	return rc;
}
