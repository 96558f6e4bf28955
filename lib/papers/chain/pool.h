/* SPDX-License-Identifier: BSD-3-Clause */
/* The offline half of the chains: it hands out nodes and edits lists. */
#pragma once

#include "lib/papers/chain/online.h"
#include "lib/table/engine.h"

/* Some engines store a key in several nodes. Exactly one of them is the original. */
enum oh_pool_role {
	OH_POOL_FREE,
	OH_POOL_ORIGINAL,
	OH_POOL_COPY,
};

struct oh_pool {
	struct oh_segment *segment;
	uint8_t *roles;	    /* by node */
	uint32_t room;	    /* nodes in the segment */
	uint32_t issued;    /* no node above it was ever used */
	uint32_t live;	    /* nodes in use */
	uint32_t free_list; /* linked through `next` */
};

/*
 * Makes `buckets` empty lists and room for `nodes`; -ENOSPC if either number passes 2^31.
 * Whatever it returns, `pool` may then be destroyed.
 */
int oh_pool_create(struct oh_pool *pool, const struct oh_engine_config *config, uint64_t buckets,
		   uint64_t nodes, struct oh_error *error);
void oh_pool_destroy(struct oh_pool *pool);

/* Lets the next `count` takes succeed. It may move the nodes. Returns 0 or -ENOMEM. */
int oh_pool_reserve(struct oh_pool *pool, uint32_t count);
/* A node that is in no list yet. */
uint32_t oh_pool_take(struct oh_pool *pool, const void *key, uint32_t value,
		      enum oh_pool_role role);
void oh_pool_release(struct oh_pool *pool, uint32_t node);

static inline struct oh_chains *oh_pool_chains(const struct oh_pool *pool)
{
	return pool->segment->data;
}

static inline struct oh_chain_node *oh_pool_node(const struct oh_pool *pool, uint32_t node)
{
	return (void *)((char *)pool->segment->data + oh_chain_offset(oh_pool_chains(pool), node));
}

/* Writes a head, a `next` or a `value`. */
static inline void oh_pool_write(struct oh_pool *pool, uint32_t *field, uint32_t content)
{
	*field = content;
	oh_segment_touch(pool->segment, field, sizeof(*field));
}

void oh_pool_push(struct oh_pool *pool, uint32_t bucket, uint32_t node);

/* For these three, the key is in the bucket's list. The head or `next` that leads to it: */
uint32_t *oh_pool_link(const struct oh_pool *pool, uint32_t bucket, const void *key);
/* Takes its node out of the list, and returns it. */
uint32_t oh_pool_unlink(struct oh_pool *pool, uint32_t bucket, const void *key);
void oh_pool_set_value(struct oh_pool *pool, uint32_t bucket, const void *key, uint32_t value);

/* Visits the originals. */
int oh_pool_walk(const struct oh_pool *pool, oh_table_visitor *visit, void *context);
struct oh_table_stats oh_pool_stats(const struct oh_pool *pool);

/*
 * Lists hold live nodes only, and none is lost. Unless they may be `merged`, each is in one list.
 */
int oh_pool_check(const struct oh_pool *pool, bool merged, struct oh_error *error);
