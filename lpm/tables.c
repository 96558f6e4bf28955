/* SPDX-License-Identifier: BSD-3-Clause */
/* A FIB's segments: writing nodes into them, and keeping them the right size. */
#include "lpm/fib.h"

_Static_assert(OH_NODE_BYTES_MAX <= (size_t)OH_ARENA_RUN_MAX * OH_BLOCK, "any node fits in a run");

/* What one change can reserve: one node of any size, and the few small ones that it creates. */
#define CHANGE_BLOCKS (OH_ARENA_RUN_MAX + 64)

/* Leaves alone the blocks that would not change, and with them the readers' caches. */
static void write_blocks(struct oh_arena *arena, void *to, const void *from, size_t size)
{
	for (size_t at = 0; at < size; at += OH_BLOCK) {
		if (memcmp((char *)to + at, (const char *)from + at, OH_BLOCK) == 0)
			continue;
		memcpy((char *)to + at, (const char *)from + at, OH_BLOCK);
		oh_segment_touch(arena->segment, (char *)to + at, 1);
	}
}

void oh_fib_write_root(struct oh_fib *fib, unsigned first_byte, const struct oh_node *node,
		       const struct oh_slots *slots, oh_hop inherited)
{
	static const struct oh_slots none;
	struct oh_root *root = fib->arena.segment->data;
	const oh_hop *own = slots ? slots->hops : none.hops;
	size_t first = (size_t)first_byte * OH_SLOTS;
	oh_hop hops[OH_SLOTS];

	for (unsigned slot = 0; slot < OH_SLOTS; slot++)
		hops[slot] = own[slot] ? own[slot] : inherited;
	write_blocks(&fib->arena, root->hops + first, hops, sizeof(hops));
	if (fib->family == OH_IPV6)
		write_blocks(&fib->arena, root->has_nodes + first / 32,
			     node && node->children ? (const void *)node->children->slots : &none,
			     OH_SLOTS / 8);
}

void oh_fib_erase_node(struct oh_fib *fib, struct oh_node *node)
{
	if (node->blocks)
		oh_arena_free(&fib->arena, node->place / OH_BLOCK - node->link_blocks,
			      node->blocks);
	node->place = node->map = node->blocks = 0;
}

void oh_fib_write_node(struct oh_fib *fib, struct oh_node *node, const struct oh_slots *slots)
{
	uint32_t block = node->place / OH_BLOCK - node->link_blocks;
	oh_ref before = oh_node_ref(node);
	struct oh_collapsed collapsed;
	unsigned blocks;

	oh_collapse(fib->hop_uses, node, fib->family, slots, &collapsed);
	blocks = oh_arena_run_for(collapsed.size);
	if (blocks < node->blocks) {
		oh_arena_free(&fib->arena, block + blocks, node->blocks - blocks);
	} else if (blocks > node->blocks) {
		oh_fib_erase_node(fib, node);
		block = oh_arena_alloc(&fib->arena, blocks);
	}
	write_blocks(&fib->arena, oh_arena_at(&fib->arena, block), collapsed.bytes, collapsed.size);
	node->blocks = blocks;
	node->link_blocks = (uint32_t)collapsed.ref / OH_BLOCK;
	node->place = block * OH_BLOCK + (uint32_t)collapsed.ref;
	node->map = collapsed.ref >> 32;
	if (node->indexed && oh_node_ref(node) != before)
		oh_index_update(fib->index, node->key, node->depth, oh_node_ref(node));
}

void oh_fib_reserve_node(struct oh_fib *fib, struct oh_node *node)
{
	/* Each route or link makes at most one group uneven. */
	unsigned groups = OH_MIN(OH_GROUPS, node->entry_count + oh_link_count(node));
	unsigned blocks = oh_arena_run_for(oh_links_bytes(fib->family, oh_link_count(node)) +
					   (1 + groups) * OH_GROUP_SLOTS * sizeof(oh_hop));

	/* Should it lose its route, a node that was to be lone is not written at all. */
	if (blocks <= node->reserved || (!node->indexed && !node->children && groups <= 1))
		return;
	fib->arena.reserved += blocks - node->reserved;
	node->reserved = blocks;
}

void oh_fib_unreserve_node(struct oh_fib *fib, struct oh_node *node)
{
	fib->arena.reserved -= node->reserved;
	node->reserved = 0;
}

static enum oh_index_kind wanted_kind(const struct oh_fib *fib, const struct oh_fib_config *config)
{
	if (fib->family == OH_IPV4 && config->direct)
		return OH_INDEX_DIRECT;
	if (strcmp(config->engine, "emoma") != 0)
		return OH_INDEX_GENERIC;
	return fib->family == OH_IPV4 ? OH_INDEX_NARROW : OH_INDEX_WIDE;
}

static int create_index(const struct oh_fib *fib, const struct oh_fib_config *config,
			enum oh_index_kind kind, struct oh_index **index, struct oh_error *error)
{
	struct oh_index_params params = {
		.store = config->store,
		.kind = kind,
		.key_size = oh_whole_key_size(fib->family),
		.engine = config->engine,
		.capacity = fib->indexed_nodes,
		.seed = config->seed,
		.factor_mask = config->factor_mask,
	};

	return oh_index_create(&params, index, error);
}

static int build_index_of(const struct oh_fib *fib, const struct oh_fib_config *config,
			  enum oh_index_kind kind, struct oh_index **result, struct oh_error *error)
{
	size_t left = fib->indexed_nodes;
	struct oh_index *index;
	int rc = create_index(fib, config, kind, &index, error);

	if (rc)
		return rc;
	for (const struct oh_node *node = &fib->trie.root; left && !rc; node = oh_node_next(node)) {
		if (node->indexed) {
			rc = oh_index_insert(index, node->key, node->depth, oh_node_ref(node));
			left--;
		}
	}
	if (rc) {
		oh_index_destroy(index);
		return rc == -ENOMEM
			       ? oh_fail_memory(error)
			       : oh_fail(error, -rc, "%s cannot hold the routes", config->engine);
	}
	*result = index;
	return 0;
}

/* The generic path stands in where the LPM's own hashes will not do. */
int oh_fib_build_index(const struct oh_fib *fib, const struct oh_fib_config *config,
		       struct oh_index **index, struct oh_error *error)
{
	enum oh_index_kind kind = wanted_kind(fib, config);
	int rc = build_index_of(fib, config, kind, index, error);

	if (rc == -ENOSPC && kind != OH_INDEX_GENERIC)
		rc = build_index_of(fib, config, OH_INDEX_GENERIC, index, error);
	return rc;
}

static int change_index(struct oh_fib *fib, enum oh_index_kind kind)
{
	struct oh_index *index;
	int rc = build_index_of(fib, fib->config, kind, &index, NULL);

	if (rc)
		return rc;
	oh_index_destroy(fib->index);
	fib->index = index;
	return 0;
}

static bool is_keyed(const struct oh_fib *fib)
{
	return fib->index && !fib->unkeyed;
}

int oh_fib_add_key(struct oh_fib *fib, const uint8_t *key, unsigned depth)
{
	int rc = is_keyed(fib) ? oh_index_insert(fib->index, key, depth, 0) : 0;

	if (rc == -ENOSPC && oh_index_kind(fib->index) != OH_INDEX_GENERIC) {
		rc = change_index(fib, OH_INDEX_GENERIC);
		if (!rc)
			rc = oh_index_insert(fib->index, key, depth, 0);
	}
	fib->indexed_nodes += !rc;
	return rc;
}

void oh_fib_remove_key(struct oh_fib *fib, const uint8_t *key, unsigned depth)
{
	if (is_keyed(fib))
		oh_index_remove(fib->index, key, depth);
	fib->indexed_nodes--;
}

/* Every node is still dirty. One that gets its key meanwhile gives it to the index itself. */
int oh_fib_add_counted_keys(struct oh_fib *fib, size_t budget)
{
	if (fib->unkeyed && fib->index) {
		struct oh_index *index;
		int rc = create_index(fib, fib->config, oh_index_kind(fib->index), &index, NULL);

		if (rc)
			return rc;
		oh_index_destroy(fib->index);
		fib->index = index;
		fib->next_unkeyed = fib->dirty;
	}
	fib->unkeyed = false;
	if (fib->next_unkeyed && !oh_index_warm(fib->index))
		return 1;
	for (; fib->next_unkeyed && budget; budget--) {
		const struct oh_node *node = fib->next_unkeyed;
		int rc = 0;

		if (node->indexed && !oh_index_has(fib->index, node->key, node->depth, 0))
			rc = oh_index_insert(fib->index, node->key, node->depth, 0);
		if (rc == -ENOSPC && oh_index_kind(fib->index) != OH_INDEX_GENERIC)
			rc = change_index(fib, OH_INDEX_GENERIC);
		if (rc)
			return rc;
		fib->next_unkeyed = node->next_dirty;
	}
	return fib->next_unkeyed != NULL;
}

/* Room to grow. More would make the tables larger; less would copy them more often. */
static size_t slack(const struct oh_arena *arena)
{
	return arena->used / 8 + 2 * CHANGE_BLOCKS;
}

/* What compacting takes, in blocks. A lone route has hardly any, but must be visited too. */
static size_t bulk(const struct oh_fib *fib)
{
	return OH_MAX(fib->arena.used + fib->arena.reserved, 4 * fib->far_nodes);
}

/* Well before it is big, so that the last copy is a small one. */
static bool is_to_be_growable(const struct oh_fib *fib)
{
	return bulk(fib) >= fib->config->big_blocks / 4;
}

static bool is_big(const struct oh_fib *fib)
{
	return bulk(fib) >= fib->config->big_blocks && fib->arena.segment->limit;
}

static int resize(struct oh_fib *fib)
{
	return oh_arena_resize(&fib->arena, fib->config->store, slack(&fib->arena),
			       is_to_be_growable(fib));
}

void oh_fib_close_tables(struct oh_fib *fib)
{
	oh_index_destroy(fib->index);
	fib->index = NULL;
	fib->next_move = NULL;
	oh_arena_fini(&fib->arena);
}

int oh_fib_open_tables(struct oh_fib *fib)
{
	int rc = oh_arena_init(&fib->arena, fib->config->store, slack(&fib->arena), false);

	if (!rc)
		rc = oh_fib_build_index(fib, fib->config, &fib->index, NULL);
	if (rc)
		oh_fib_close_tables(fib);
	return rc;
}

/* Children come first, since links need their places. */
static void write_afresh(struct oh_fib *fib, struct oh_node *node)
{
	struct oh_slots slots;

	for (unsigned i = 0; i < oh_child_count(node); i++)
		write_afresh(fib, node->children->nodes[i]);
	if (!node->blocks)
		return;
	node->blocks = 0;
	node->place = 0;
	oh_paint(fib->hop_uses, node, &slots);
	oh_fib_write_node(fib, node, &slots);
}

/*
 * Rewrites the nodes of a settled FIB end to end, in an arena of the right size. A big one only
 * begins to move, unless it cannot, or its last move has been outrun.
 */
static int compact(struct oh_fib *fib)
{
	struct oh_arena fresh;

	if (is_big(fib) && !oh_arena_is_moving(&fib->arena) &&
	    !oh_fib_begin_move(fib, slack(&fib->arena)))
		return 0;
	if (oh_arena_init(&fresh, fib->config->store, fib->arena.used + slack(&fib->arena),
			  is_to_be_growable(fib)))
		return -ENOMEM;
	write_blocks(&fresh, fresh.segment->data, fib->arena.segment->data, sizeof(struct oh_root));
	oh_arena_fini(&fib->arena);
	fib->arena = fresh;
	write_afresh(fib, &fib->trie.root);
	return 0;
}

static int grow(struct oh_fib *fib, size_t blocks)
{
	return oh_arena_has_room(&fib->arena, blocks) ? 0 : resize(fib);
}

/* A move under way is given time to finish. */
static size_t waste_allowed(const struct oh_arena *arena)
{
	return slack(arena) + (oh_arena_is_moving(arena) ? arena->used : 0);
}

/* Reservations are generous, so settling frees most of them. A batch must still have some room. */
static int find_room(struct oh_fib *fib)
{
	struct oh_arena *arena = &fib->arena;
	int rc;

	oh_fib_settle(fib, SIZE_MAX);
	if (!oh_arena_has_room(arena, slack(arena) / 2) &&
	    oh_arena_waste(arena) > waste_allowed(arena))
		rc = compact(fib);
	else
		rc = grow(fib, slack(arena) / 2);
	return oh_arena_has_room(arena, CHANGE_BLOCKS) ? 0 : rc;
}

int oh_fib_make_room(struct oh_fib *fib)
{
	if (OH_UNLIKELY(!fib->index)) {
		int rc = oh_fib_is_small(fib) ? oh_member_make_room(fib) : oh_fib_open_tables(fib);

		if (rc || !fib->index)
			return rc;
	}
	return fib->deferred || oh_arena_has_room(&fib->arena, CHANGE_BLOCKS) ? 0 : find_room(fib);
}

int oh_fib_reserve(struct oh_fib *fib)
{
	if (oh_fib_is_small(fib))
		return oh_member_reserve(fib, fib->trie.entries);
	return fib->index ? grow(fib, 0) : 0;
}

/* A big arena's segment has room for moves, which takes no memory. */
static bool is_sparse(const struct oh_fib *fib)
{
	const struct oh_arena *arena = &fib->arena;
	size_t held = arena->has_moved ? arena->top - arena->base
				       : oh_arena_blocks(arena) - OH_ROOT_BLOCKS;

	return !oh_arena_is_moving(arena) && held > 2 * (arena->used + slack(arena));
}

/* Every step may fail for want of memory, and then the larger tables serve as well. */
void oh_fib_trim(struct oh_fib *fib, bool snug)
{
	struct oh_arena *arena = &fib->arena;

	if (fib->config->commons)
		oh_member_trim(fib);
	if (!fib->trie.root.entry_count && !fib->trie.root.children)
		oh_fib_close_tables(fib);
	if (!fib->index)
		return;
	if (snug && oh_arena_has_room(arena, 2 * slack(arena)))
		resize(fib);
	if (oh_arena_is_moving(arena))
		oh_fib_move_some(fib);
	else if (is_big(fib))
		oh_arena_warm(arena);
	if (is_sparse(fib)) {
		enum oh_index_kind kind = wanted_kind(fib, fib->config);

		compact(fib);
		if (kind != oh_index_kind(fib->index))
			change_index(fib, kind);
	}
	oh_index_trim(fib->index, snug);
}

struct oh_fib_view oh_fib_view(const struct oh_fib *fib)
{
	if (!fib->index)
		return (struct oh_fib_view){OH_INDEX_NONE};
	return (struct oh_fib_view){oh_index_kind(fib->index), oh_index_id(fib->index),
				    fib->arena.segment->id};
}
