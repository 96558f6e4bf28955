/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Buckets that head linked lists, in one segment: the main table of the Fast Hash Tables and of the
 * packet classifiers.
 */
#pragma once

#include "lib/table/hash.h"
#include "lib/table/lookup.h"

struct oh_chain_node {
	uint32_t next; /* nodes are numbered from 1; 0 ends a list */
	uint32_t value;
	uint8_t key[];
};

/* The nodes follow the heads, so the segment can grow at its end. */
struct oh_chains {
	uint32_t buckets;
	uint16_t key_size, node_size;
	uint32_t heads[] OH_ALIGNED;
};

/* The bucket that a key's `i`th hash names. */
static inline uint32_t oh_chain_bucket(uint64_t hash, unsigned i, uint32_t buckets)
{
	return oh_reduce32(oh_hash_nth(hash, i) >> 32, buckets);
}

static inline size_t oh_chain_offset(const struct oh_chains *chains, uint32_t node)
{
	return sizeof(*chains) + chains->buckets * sizeof(uint32_t) +
	       (size_t)(node - 1) * chains->node_size;
}

static inline const struct oh_chain_node *oh_chain_node(const struct oh_chains *chains,
							uint32_t node)
{
	return (const void *)((const char *)chains + oh_chain_offset(chains, node));
}

/*
 * Searches at most `limit` nodes of a list. As in the papers, a head and the first node count as
 * one read.
 */
static inline uint32_t oh_chain_search(const struct oh_chains *chains, uint32_t bucket,
				       uint32_t limit, const void *key,
				       struct oh_table_reads *reads)
{
	uint32_t at = chains->heads[bucket];

	reads->buckets += !at;
	for (; at && limit; limit--) {
		const struct oh_chain_node *node = oh_chain_node(chains, at);

		reads->buckets++;
		if (oh_key_equal(node->key, key, chains->key_size))
			return node->value;
		at = node->next;
	}
	return OH_TABLE_MISS;
}

/* The same for a burst, in stages, so that the cache misses overlap. A limit of 0 is a miss. */
static inline void oh_chain_search_burst(const struct oh_chains *chains, const uint32_t *buckets,
					 const uint32_t *limits, const char *keys, unsigned count,
					 uint32_t *values)
{
	struct oh_table_reads ignored = {0};

	for (unsigned i = 0; i < count; i++) {
		if (limits[i])
			__builtin_prefetch(&chains->heads[buckets[i]]);
	}
	for (unsigned i = 0; i < count; i++) {
		if (limits[i] && chains->heads[buckets[i]])
			__builtin_prefetch(oh_chain_node(chains, chains->heads[buckets[i]]));
	}
	for (unsigned i = 0; i < count; i++, keys += chains->key_size)
		values[i] = limits[i]
				    ? oh_chain_search(chains, buckets[i], limits[i], keys, &ignored)
				    : OH_TABLE_MISS;
}

static inline uint32_t oh_chain_length(const struct oh_chains *chains, uint32_t bucket,
				       uint32_t limit)
{
	uint32_t length = 0;

	for (uint32_t at = chains->heads[bucket]; at && length < limit; length++)
		at = oh_chain_node(chains, at)->next;
	return length;
}
