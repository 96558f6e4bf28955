/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/hcam/hcam.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/papers/hcam/layout.h"
#include "lib/table/table.h"

#define CAPACITY_MIN 64
/* The largest, of 256 bytes, holds a full bitmap's 63 next hops. */
#define CLASSES 5
#define ARENA_MAX ((size_t)HCAM_UNIT << (31 - HCAM_CLASS_BITS))

struct oh_hcam {
	struct oh_store *store;
	struct oh_segment *segment;
	struct hcam_root *root;
	struct oh_table *blocks[OH_MPC_SETS_MAX];
	struct oh_mpc_params shape; /* the distributor's; its sets are the blocks */
	struct oh_tree_filters distributor;
	struct oh_segment *arena;
	size_t arena_used;
	uint32_t free_nodes[CLASSES]; /* values, linked through the bitmaps; 0 ends a list */
	size_t routes, collapsed;
};

/* Where a prefix belongs, and what is there now. */
struct place {
	struct oh_stride_key key;
	unsigned level, bit;
	uint32_t value; /* OH_TABLE_MISS if the collapsed prefix is absent */
	unsigned block;
};

static struct hcam_node *node_at(const struct oh_hcam *hcam, uint32_t value)
{
	return (void *)((char *)hcam->arena->data + hcam_node_offset(value));
}

static unsigned class_of(uint32_t value)
{
	return value % (1U << HCAM_CLASS_BITS);
}

static size_t node_size(uint32_t value)
{
	return (size_t)HCAM_UNIT << class_of(value);
}

static unsigned hop_count(const struct hcam_node *node)
{
	return __builtin_popcountll(node->bitmap);
}

static size_t used_size(const struct hcam_node *node)
{
	return sizeof(*node) + hop_count(node) * sizeof(node->hops[0]);
}

/* The node for writing. */
static struct hcam_node *open_node(struct oh_hcam *hcam, uint32_t value)
{
	oh_segment_touch(hcam->arena, node_at(hcam, value), node_size(value));
	return node_at(hcam, value);
}

static void free_node(struct oh_hcam *hcam, uint32_t value)
{
	open_node(hcam, value)->bitmap = hcam->free_nodes[class_of(value)];
	hcam->free_nodes[class_of(value)] = value;
}

/* An empty node. It may move the arena. */
static int take_node(struct oh_hcam *hcam, unsigned class, uint32_t *value)
{
	size_t end = hcam->arena_used + ((size_t)HCAM_UNIT << class);

	*value = hcam->free_nodes[class];
	if (*value) {
		hcam->free_nodes[class] = node_at(hcam, *value)->bitmap;
		open_node(hcam, *value)->bitmap = 0;
		return 0;
	}
	if (end > ARENA_MAX)
		return -ENOSPC;
	if (end > hcam->arena->size && oh_segment_resize(&hcam->arena, end + end / 2) < 0)
		return -ENOMEM;
	*value = hcam->arena_used / HCAM_UNIT << HCAM_CLASS_BITS | class;
	hcam->arena_used = end;
	return 0;
}

struct refill {
	const struct hcam_root *root;
	struct oh_tree_filters filters;
	unsigned block;
};

static int refill_key(void *context, const void *key, uint32_t value OH_UNUSED)
{
	struct refill *refill = context;

	oh_tree_insert(&refill->filters, refill->block, hcam_hash(refill->root, key));
	return 0;
}

static int build_distributor(struct oh_hcam *hcam, size_t keys, struct oh_error *error)
{
	struct oh_mpc_params shape = hcam->shape;
	struct refill refill = {hcam->root};
	int status;

	shape.keys = keys;
	status = oh_mpc_create(hcam->store, &shape, &refill.filters, error);
	if (status < 0) {
		oh_mpc_destroy(&refill.filters);
		return status;
	}
	for (; hcam->collapsed && refill.block < shape.sets; refill.block++)
		oh_table_walk(hcam->blocks[refill.block], refill_key, &refill);
	oh_mpc_destroy(&hcam->distributor);
	hcam->distributor = refill.filters;
	hcam->shape = shape;
	hcam->root->distributor = refill.filters.segment->id;
	oh_segment_touch(hcam->segment, hcam->root, sizeof(*hcam->root));
	return 0;
}

static int allocate(struct oh_hcam *hcam, const struct oh_hcam_params *params,
		    struct oh_strides strides, struct oh_error *error)
{
	struct oh_rng seeds = {params->seed ? params->seed : oh_entropy()};
	int status;

	hcam->segment = oh_segment_create(hcam->store, sizeof(*hcam->root));
	hcam->arena = oh_segment_create(hcam->store, (size_t)CAPACITY_MIN * HCAM_UNIT);
	if (!hcam->segment || !hcam->arena)
		return oh_fail_memory(error);
	hcam->arena_used = HCAM_UNIT; /* so that no value is 0 */
	hcam->root = hcam->segment->data;
	hcam->root->hasher = oh_hasher_from_seed(oh_rng_next(&seeds));
	hcam->root->strides = strides;
	hcam->root->arena = hcam->arena->id;
	/* This checks the number of blocks too, and touches the root. */
	status = build_distributor(hcam, OH_MAX(params->capacity, CAPACITY_MIN), error);
	for (unsigned i = 0; status == 0 && i < hcam->shape.sets; i++) {
		struct oh_table_params block = {oh_stride_key_size(strides), params->engine,
						params->capacity / hcam->shape.sets,
						oh_rng_next(&seeds)};

		status = oh_table_create(hcam->store, &block, &hcam->blocks[i], error);
		if (status == 0)
			hcam->root->blocks[i] = oh_table_id(hcam->blocks[i]);
	}
	return status;
}

int oh_hcam_create(struct oh_store *store, const struct oh_hcam_params *params,
		   struct oh_hcam **hcam, struct oh_error *error)
{
	struct oh_strides strides;
	struct oh_hcam *made;
	int status = oh_strides_init(&strides, params->family,
				     params->stride ? params->stride : OH_STRIDE_MAX, error);

	if (status < 0)
		return status;
	made = oh_alloc(sizeof(*made));
	if (!made)
		return oh_fail_memory(error);
	made->store = store;
	made->shape.sets = params->blocks ? params->blocks : 4;
	made->shape.tiers = params->tiers ? params->tiers : OH_MIN(made->shape.sets, 2);
	made->shape.precision = params->precision ? params->precision : 10;
	status = allocate(made, params, strides, error);
	if (status < 0)
		oh_hcam_destroy(made);
	else
		*hcam = made;
	return status;
}

void oh_hcam_destroy(struct oh_hcam *hcam)
{
	if (!hcam)
		return;
	for (unsigned i = 0; i < OH_COUNT(hcam->blocks); i++)
		oh_table_destroy(hcam->blocks[i]);
	oh_mpc_destroy(&hcam->distributor);
	oh_segment_destroy(hcam->arena);
	oh_segment_destroy(hcam->segment);
	free(hcam);
}

oh_segment_id oh_hcam_id(const struct oh_hcam *hcam)
{
	return hcam->segment->id;
}

static struct place place_of(const struct oh_hcam *hcam, const struct oh_prefix *prefix)
{
	unsigned level = oh_stride_level(hcam->root->strides, prefix->length);
	unsigned collapsed = oh_stride_shortest(hcam->root->strides, level);
	oh_wide addr = oh_wide_from(&prefix->addr);
	struct place place = {oh_stride_key(addr, collapsed), level,
			      hcam_bit(addr, collapsed, prefix->length - collapsed)};
	struct oh_hcam_reads reads = {0};

	place.value = oh_hcam_find(oh_store_staging(hcam->store), hcam->root, &place.key, &reads);
	place.block = reads.winner;
	return place;
}

static bool is_present(const struct oh_hcam *hcam, const struct place *place)
{
	return place->value != OH_TABLE_MISS &&
	       node_at(hcam, place->value)->bitmap >> place->bit & 1;
}

static void count_node(struct oh_hcam *hcam, unsigned level, int change)
{
	hcam->collapsed += change;
	hcam->root->nodes[level] += change;
	oh_segment_touch(hcam->segment, &hcam->root->nodes[level], sizeof(uint32_t));
}

/* A new collapsed prefix goes to the emptiest block, so that no filter is overfilled. */
static int add_node(struct oh_hcam *hcam, struct place *place)
{
	int status = 0;

	if (hcam->collapsed == hcam->shape.keys)
		status = build_distributor(hcam, 2 * hcam->collapsed, NULL);
	if (status == 0)
		status = take_node(hcam, 0, &place->value);
	if (status < 0)
		return status;
	place->block = 0;
	for (unsigned i = 1; i < hcam->shape.sets; i++) {
		if (oh_table_count(hcam->blocks[i]) < oh_table_count(hcam->blocks[place->block]))
			place->block = i;
	}
	status = oh_table_set(hcam->blocks[place->block], &place->key, place->value);
	if (status < 0) {
		free_node(hcam, place->value);
		return status;
	}
	oh_tree_insert(&hcam->distributor, place->block, hcam_hash(hcam->root, &place->key));
	count_node(hcam, place->level, 1);
	return 0;
}

static int enlarge_node(struct oh_hcam *hcam, struct place *place)
{
	uint32_t old = place->value;
	int status = take_node(hcam, class_of(old) + 1, &place->value);

	if (status < 0)
		return status;
	memcpy(open_node(hcam, place->value), node_at(hcam, old), node_size(old));
	free_node(hcam, old);
	/* Replacing a value cannot fail. */
	return oh_table_set(hcam->blocks[place->block], &place->key, place->value);
}

int oh_hcam_set(struct oh_hcam *hcam, const struct oh_prefix *prefix, uint16_t hop)
{
	struct hcam_node *node;
	struct place place;
	unsigned rank;
	int status = 0;

	if (hop == OH_HCAM_NONE || !oh_strides_take(hcam->root->strides, prefix))
		return -EINVAL;
	place = place_of(hcam, prefix);
	if (place.value == OH_TABLE_MISS)
		status = add_node(hcam, &place);
	else if (!is_present(hcam, &place) &&
		 used_size(node_at(hcam, place.value)) == node_size(place.value))
		status = enlarge_node(hcam, &place);
	if (status < 0)
		return status;
	node = open_node(hcam, place.value);
	rank = hcam_rank(node, place.bit);
	if (!is_present(hcam, &place)) {
		memmove(&node->hops[rank + 1], &node->hops[rank],
			(hop_count(node) - rank) * sizeof(hop));
		node->bitmap |= UINT64_C(1) << place.bit;
		hcam->routes++;
	}
	node->hops[rank] = hop;
	return 0;
}

int oh_hcam_delete(struct oh_hcam *hcam, const struct oh_prefix *prefix)
{
	struct hcam_node *node;
	struct place place;
	unsigned rank;

	if (!oh_strides_take(hcam->root->strides, prefix))
		return -ENOENT;
	place = place_of(hcam, prefix);
	if (!is_present(hcam, &place))
		return -ENOENT;
	node = open_node(hcam, place.value);
	rank = hcam_rank(node, place.bit);
	node->bitmap &= ~(UINT64_C(1) << place.bit);
	memmove(&node->hops[rank], &node->hops[rank + 1],
		(hop_count(node) - rank) * sizeof(node->hops[0]));
	hcam->routes--;
	if (node->bitmap)
		return 0;
	free_node(hcam, place.value);
	oh_tree_remove(&hcam->distributor, place.block, hcam_hash(hcam->root, &place.key));
	count_node(hcam, place.level, -1);
	return oh_table_delete(hcam->blocks[place.block], &place.key);
}

struct oh_hcam_stats oh_hcam_stats(const struct oh_hcam *hcam)
{
	struct oh_hcam_stats stats = {
		.routes = hcam->routes,
		.collapsed = hcam->collapsed,
		.online_bytes =
			hcam->segment->size + hcam->arena->size + hcam->distributor.segment->size,
	};

	for (unsigned i = 0; i < hcam->shape.sets; i++)
		stats.online_bytes += oh_table_stats(hcam->blocks[i]).online_bytes;
	return stats;
}

struct census {
	const struct oh_hcam *hcam;
	size_t routes, bytes;
	uint32_t nodes[OH_STRIDE_LEVELS_MAX];
};

static int check_node(void *context, const void *key, uint32_t value)
{
	struct census *census = context;
	const struct oh_hcam *hcam = census->hcam;
	const struct hcam_node *node = node_at(hcam, value);
	struct oh_hcam_reads reads = {0};

	census->routes += hop_count(node);
	census->bytes += node_size(value);
	census->nodes[oh_stride_level(hcam->root->strides, *(const uint8_t *)key)]++;
	return !node->bitmap || used_size(node) > node_size(value) ||
	       oh_hcam_find(oh_store_staging(hcam->store), hcam->root, key, &reads) != value;
}

int oh_hcam_check(const struct oh_hcam *hcam, struct oh_error *error)
{
	struct census census = {hcam, .bytes = HCAM_UNIT};

	for (unsigned i = 0; i < hcam->shape.sets; i++) {
		if (oh_table_check(hcam->blocks[i], error) < 0)
			return -EFAULT;
		if (oh_table_walk(hcam->blocks[i], check_node, &census))
			return oh_fail(error, EFAULT, "block %u has a bad or unreachable node", i);
	}
	for (unsigned class = 0; class < CLASSES; class ++) {
		for (uint32_t at = hcam->free_nodes[class]; at; at = node_at(hcam, at)->bitmap)
			census.bytes += node_size(at);
	}
	if (census.bytes != hcam->arena_used)
		return oh_fail(error, EFAULT, "nodes account for %zu of the arena's %zu bytes",
			       census.bytes, hcam->arena_used);
	if (census.routes != hcam->routes ||
	    memcmp(census.nodes, hcam->root->nodes, sizeof(census.nodes)) != 0)
		return oh_fail(error, EFAULT, "the counts of routes or nodes are wrong");
	return oh_tree_check(&hcam->distributor, hcam->collapsed, error);
}
