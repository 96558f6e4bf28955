/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What all engines share. Every change of size, seed or engine is one operation: build another body
 * aside, and point the root at it once it holds every key. Each body has a seed of its own, so the
 * order in which one lists its keys is a random order to the next.
 */
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/table/engine.h"

#define CAPACITY_MIN 4
/* A table that has doubled is half full; it shrinks back to half full from an eighth. */
#define SHRINK_AT 8
/* Sizes that a rebuild tries, doubling each time, and seeds for each. Then the hash is at fault. */
#define SIZES_TRIED 3
#define SEEDS_TRIED 2
/* How many keys a rebuild announces before it inserts the first. */
#define KEYS_AHEAD 8

/* An engine's table, and what it was made from. */
struct body {
	unsigned index;
	const struct oh_engine *engine;
	struct oh_engine_config config;
	struct oh_engine_table *state;
};

struct oh_table {
	struct body body;
	struct oh_segment *root;
	const struct oh_image *staging;
	size_t count;
	size_t shrink_below;
	size_t reserved; /* the capacity asked for at the start, until it is reached */
	struct oh_rng seeds;
	uint64_t hash_loss;
};

struct pair {
	const void *key;
	uint32_t value;
};

static int insert_into(const struct body *body, const void *key, uint32_t value)
{
	return body->engine->insert(body->state, key, value);
}

static void expect(const struct body *body, const void *key)
{
	if (body->engine->expect)
		body->engine->expect(body->state, key);
}

/* Keys on their way to another body, whose cache misses overlap while they wait here. */
struct queue {
	const struct body *body;
	uint8_t keys[KEYS_AHEAD][OH_KEY_MAX];
	uint32_t values[KEYS_AHEAD];
	size_t in, out;
};

static int dequeue(struct queue *queue)
{
	size_t at = queue->out++ % KEYS_AHEAD;

	return insert_into(queue->body, queue->keys[at], queue->values[at]);
}

static int enqueue(void *context, const void *key, uint32_t value)
{
	struct queue *queue = context;
	size_t at = queue->in++ % KEYS_AHEAD;

	expect(queue->body, key);
	memcpy(queue->keys[at], key, queue->body->config.key_size);
	queue->values[at] = value;
	return queue->in - queue->out == KEYS_AHEAD ? dequeue(queue) : 0;
}

static int copy_keys(const struct body *from, const struct body *to)
{
	struct queue queue = {to};
	int result = from->engine->walk(from->state, enqueue, &queue);

	while (!result && queue.out < queue.in)
		result = dequeue(&queue);
	return result;
}

/* Creates `next`'s state with a new seed, and puts in it the table's keys and `extra`, if any. */
static int fill(struct oh_table *table, struct body *next, const struct pair *extra,
		struct oh_error *error)
{
	const struct body *old = &table->body;
	int result;

	next->config.hasher = oh_hasher_from_seed(oh_rng_next(&table->seeds));
	next->config.hasher.mask = ~table->hash_loss;
	result = next->engine->create(&next->config, &next->state, error);
	if (result)
		return result;
	if (old->state)
		result = copy_keys(old, next);
	if (!result && extra)
		result = insert_into(next, extra->key, extra->value);
	if (!result)
		return 0;
	next->engine->destroy(next->state);
	if (result == -ENOMEM)
		return oh_fail_memory(error);
	return oh_fail(error, ENOSPC, "%s cannot hold these %zu keys with these options",
		       next->engine->name, table->count + !!extra);
}

static void adopt(struct oh_table *table, const struct body *next)
{
	struct oh_table_root *root = table->root->data;

	if (table->body.state)
		table->body.engine->destroy(table->body.state);
	table->body = *next;
	table->shrink_below = next->config.capacity / SHRINK_AT;
	*root = (struct oh_table_root){
		.hasher = next->config.hasher,
		.key_size = next->config.key_size,
		.engine = next->index,
		.segment = next->state->segment->id,
		.columns = next->state->columns,
	};
	oh_segment_touch(table->root, root, sizeof(*root));
}

static int rebuild(struct oh_table *table, struct body next, size_t capacity,
		   const struct pair *extra, struct oh_error *error)
{
	int result = -ENOSPC;

	capacity = OH_MAX(capacity, CAPACITY_MIN);
	for (unsigned try = 0; result == -ENOSPC && try < SIZES_TRIED * SEEDS_TRIED; try++) {
		next.config.capacity = OH_MIN(capacity << try / SEEDS_TRIED, OH_TABLE_KEYS_MAX);
		result = fill(table, &next, extra, error);
	}
	if (!result)
		adopt(table, &next);
	return result;
}

int oh_table_set_engine(struct oh_table *table, const char *engine, struct oh_error *error)
{
	struct body next = table->body;
	int result = oh_engine_parse(engine, &next.index, next.config.options, error);

	if (result)
		return result;
	next.engine = oh_engines[next.index];
	/* An eighth to spare, or the next insert would rebuild it again. */
	return rebuild(table, next, OH_MAX(table->count + table->count / 8, table->reserved), NULL,
		       error);
}

int oh_table_create(struct oh_store *store, const struct oh_table_params *params,
		    struct oh_table **table, struct oh_error *error)
{
	struct oh_table *made;
	int result;

	if (params->key_size < 1 || params->key_size > OH_KEY_MAX)
		return oh_fail(error, EINVAL, "a key has 1 to %d bytes, not %u", OH_KEY_MAX,
			       params->key_size);
	if (params->capacity > OH_TABLE_KEYS_MAX)
		return oh_fail(error, ENOSPC, "a table holds at most %zu keys", OH_TABLE_KEYS_MAX);
	made = oh_alloc(sizeof(*made));
	if (!made)
		return oh_fail_memory(error);
	*made = (struct oh_table){
		.body.config = {.store = store, .key_size = params->key_size},
		.root = oh_segment_create(store, sizeof(struct oh_table_root)),
		.staging = oh_store_staging(store),
		.reserved = params->capacity,
		.seeds = {params->seed ? params->seed : oh_entropy()},
		.hash_loss = params->hash_loss,
	};
	result = made->root ? oh_table_set_engine(made, params->engine, error)
			    : oh_fail_memory(error);
	if (result)
		oh_table_destroy(made);
	else
		*table = made;
	return result;
}

void oh_table_destroy(struct oh_table *table)
{
	if (!table)
		return;
	if (table->body.state)
		table->body.engine->destroy(table->body.state);
	oh_segment_destroy(table->root);
	free(table);
}

oh_segment_id oh_table_id(const struct oh_table *table)
{
	return table->root->id;
}

uint32_t oh_table_get(const struct oh_table *table, const void *key)
{
	return table->body.engine->find(table->staging, table->root->data, key,
					&(struct oh_table_reads){0});
}

/* -EEXIST if the key is present; else as an engine's insert(). */
static int add(const struct oh_table *table, const void *key, uint32_t value)
{
	const struct body *body = &table->body;
	bool room = table->count < OH_MIN(body->state->capacity, OH_TABLE_KEYS_MAX);

	if (room && body->engine->add)
		return body->engine->add(body->state, key, value);
	expect(body, key);
	if (oh_table_get(table, key) != OH_TABLE_MISS)
		return -EEXIST;
	return room ? insert_into(body, key, value) : -ENOSPC;
}

int oh_table_set(struct oh_table *table, const void *key, uint32_t value)
{
	struct body *body = &table->body;
	int result;

	if (value == OH_TABLE_MISS)
		return -EINVAL;
	result = add(table, key, value);
	if (result == -EEXIST) {
		body->engine->replace(body->state, key, value);
		return 0;
	}
	if (table->count == OH_TABLE_KEYS_MAX)
		return -ENOSPC;
	/* Under half full, it takes only a new seed. So failures never inflate a table. */
	if (result == -ENOSPC)
		result = rebuild(table, *body, OH_MAX(2 * table->count, table->reserved),
				 &(struct pair){key, value}, NULL);
	if (!result && ++table->count >= table->reserved)
		table->reserved = 0;
	return result;
}

int oh_table_reserve(struct oh_table *table, size_t keys)
{
	int result = 0;

	if (keys > OH_TABLE_KEYS_MAX)
		return -ENOSPC;
	if (keys > table->body.state->capacity)
		result = rebuild(table, table->body, OH_MAX(keys, 2 * table->body.config.capacity),
				 NULL, NULL);
	if (!result && keys > table->count)
		table->reserved = OH_MAX(table->reserved, keys);
	return result;
}

int oh_table_delete(struct oh_table *table, const void *key)
{
	if (oh_table_get(table, key) == OH_TABLE_MISS)
		return -ENOENT;
	table->body.engine->remove(table->body.state, key);
	table->reserved = 0;
	if (--table->count < table->shrink_below) {
		/* If it fails, the next try is at half as many keys, not at the next delete. */
		table->shrink_below /= 2;
		rebuild(table, table->body, 2 * table->count, NULL, NULL);
	}
	return 0;
}

size_t oh_table_count(const struct oh_table *table)
{
	return table->count;
}

int oh_table_walk(const struct oh_table *table, oh_table_visitor *visit, void *context)
{
	return table->body.engine->walk(table->body.state, visit, context);
}

struct oh_table_stats oh_table_stats(const struct oh_table *table)
{
	struct oh_table_stats stats = table->body.engine->stats(table->body.state);

	stats.engine = table->body.engine->name;
	stats.keys = table->count;
	stats.online_bytes += table->root->size;
	return stats;
}

const struct oh_engine_table *oh_table_engine_state(const struct oh_table *table)
{
	return table->body.state;
}

struct census {
	const struct oh_table *table;
	size_t listed;
};

static int find_listed(void *context, const void *key, uint32_t value)
{
	struct census *census = context;

	census->listed++;
	return value == OH_TABLE_MISS || oh_table_get(census->table, key) != value;
}

int oh_table_check(const struct oh_table *table, struct oh_error *error)
{
	struct census census = {table};
	int result = table->body.engine->check(table->body.state, error);

	if (result)
		return result;
	if (oh_table_walk(table, find_listed, &census))
		return oh_fail(error, EFAULT, "a lookup disagrees with key %zu of the walk",
			       census.listed);
	if (census.listed != table->count)
		return oh_fail(error, EFAULT, "the walk lists %zu keys, not %zu", census.listed,
			       table->count);
	return 0;
}
