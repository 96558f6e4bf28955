/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/chain/pool.h"

#include <stdlib.h>

#include "lib/base/mem.h"

#define NUMBERS_MAX (UINT64_C(1) << 31)

int oh_pool_create(struct oh_pool *pool, const struct oh_engine_config *config, uint64_t buckets,
		   uint64_t nodes, struct oh_error *error)
{
	struct oh_chains shape = {
		.buckets = buckets,
		.key_size = config->key_size,
		.node_size = sizeof(struct oh_chain_node) + oh_round_up(config->key_size, 4),
	};

	*pool = (struct oh_pool){.room = nodes};
	if (buckets > NUMBERS_MAX || nodes > NUMBERS_MAX)
		return oh_fail(error, ENOSPC, "%zu keys would need more than 2^31 buckets or nodes",
			       config->capacity);
	pool->roles = oh_alloc(nodes + 1);
	pool->segment = oh_segment_create(config->store, oh_chain_offset(&shape, nodes + 1));
	if (!pool->roles || !pool->segment)
		return oh_fail_memory(error);
	*oh_pool_chains(pool) = shape;
	oh_segment_touch(pool->segment, pool->segment->data, sizeof(shape));
	return 0;
}

void oh_pool_destroy(struct oh_pool *pool)
{
	oh_segment_destroy(pool->segment);
	free(pool->roles);
}

int oh_pool_reserve(struct oh_pool *pool, uint32_t count)
{
	uint32_t room = pool->room + pool->room / 4 + count;
	uint8_t *roles;

	if (pool->room - pool->live >= count)
		return 0;
	roles = oh_realloc_array(pool->roles, (size_t)room + 1, 1);
	if (!roles)
		return -ENOMEM;
	pool->roles = roles;
	if (oh_segment_resize(&pool->segment, oh_chain_offset(oh_pool_chains(pool), room + 1)) < 0)
		return -ENOMEM;
	pool->room = room;
	return 0;
}

uint32_t oh_pool_take(struct oh_pool *pool, const void *key, uint32_t value, enum oh_pool_role role)
{
	const struct oh_chains *chains = oh_pool_chains(pool);
	uint32_t number = pool->free_list ? pool->free_list : ++pool->issued;
	struct oh_chain_node *node = oh_pool_node(pool, number);

	pool->free_list = node->next;
	pool->roles[number] = role;
	pool->live++;
	*node = (struct oh_chain_node){.value = value};
	memcpy(node->key, key, chains->key_size);
	oh_segment_touch(pool->segment, node, chains->node_size);
	return number;
}

void oh_pool_release(struct oh_pool *pool, uint32_t node)
{
	oh_pool_write(pool, &oh_pool_node(pool, node)->next, pool->free_list);
	pool->free_list = node;
	pool->roles[node] = OH_POOL_FREE;
	pool->live--;
}

void oh_pool_push(struct oh_pool *pool, uint32_t bucket, uint32_t node)
{
	uint32_t *head = &oh_pool_chains(pool)->heads[bucket];

	oh_pool_write(pool, &oh_pool_node(pool, node)->next, *head);
	oh_pool_write(pool, head, node);
}

uint32_t *oh_pool_link(const struct oh_pool *pool, uint32_t bucket, const void *key)
{
	struct oh_chains *chains = oh_pool_chains(pool);
	uint32_t *link = &chains->heads[bucket];

	while (!oh_key_equal(oh_pool_node(pool, *link)->key, key, chains->key_size))
		link = &oh_pool_node(pool, *link)->next;
	return link;
}

uint32_t oh_pool_unlink(struct oh_pool *pool, uint32_t bucket, const void *key)
{
	uint32_t *link = oh_pool_link(pool, bucket, key);
	uint32_t node = *link;

	oh_pool_write(pool, link, oh_pool_node(pool, node)->next);
	return node;
}

void oh_pool_set_value(struct oh_pool *pool, uint32_t bucket, const void *key, uint32_t value)
{
	oh_pool_write(pool, &oh_pool_node(pool, *oh_pool_link(pool, bucket, key))->value, value);
}

int oh_pool_walk(const struct oh_pool *pool, oh_table_visitor *visit, void *context)
{
	int status = 0;

	for (uint32_t number = 1; number <= pool->issued && !status; number++) {
		const struct oh_chain_node *node = oh_pool_node(pool, number);

		if (pool->roles[number] == OH_POOL_ORIGINAL)
			status = visit(context, node->key, node->value);
	}
	return status;
}

struct oh_table_stats oh_pool_stats(const struct oh_pool *pool)
{
	return (struct oh_table_stats){
		.cells = pool->room,
		.online_bytes = pool->segment->size,
		.offline_bytes = pool->room,
	};
}

int oh_pool_check(const struct oh_pool *pool, bool merged, struct oh_error *error)
{
	const struct oh_chains *chains = oh_pool_chains(pool);
	uint64_t listed = 0, unused = 0;

	for (uint32_t bucket = 0; bucket < chains->buckets; bucket++) {
		uint32_t length = 0;

		for (uint32_t at = chains->heads[bucket]; at; at = oh_pool_node(pool, at)->next) {
			if (at > pool->issued || pool->roles[at] == OH_POOL_FREE)
				return oh_fail(error, EFAULT, "bucket %u leads to free node %u",
					       bucket, at);
			if (++length > pool->live)
				return oh_fail(error, EFAULT, "bucket %u's list is a loop", bucket);
		}
		listed += length;
	}
	if (merged ? listed < pool->live : listed != pool->live)
		return oh_fail(error, EFAULT, "lists hold %ju nodes, but %u are in use",
			       (uintmax_t)listed, pool->live);
	for (uint32_t at = pool->free_list; at && unused <= pool->issued; unused++)
		at = oh_pool_node(pool, at)->next;
	if (unused != pool->issued - pool->live)
		return oh_fail(error, EFAULT, "the free list holds %ju nodes, not %u",
			       (uintmax_t)unused, pool->issued - pool->live);
	return 0;
}
