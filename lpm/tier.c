/* SPDX-License-Identifier: BSD-3-Clause */
/* A FIB's segments: writing nodes into them, and keeping them the right size. */
#include "lpm/fib.h"

#define ROOT_BYTES (OH_RUN_ASK_SHORTER * sizeof(oh_hop)) /* with the top runs */
#define ROOT_BLOCKS (ROOT_BYTES / OH_BLOCK + 1)

/* What one change can reserve in a tier: its node, three markers and the node that leads far. */
#define CHANGE_BLOCKS (5 * OH_ARENA_RUN_MAX)

static unsigned blocks_for(unsigned bytes)
{
	return (bytes + OH_BLOCK - 1) / OH_BLOCK;
}

static struct oh_fib_tier *tier_of(struct oh_fib *fib, const struct oh_node *node)
{
	return &fib->tiers[oh_fib_tier_of(fib, node->depth)];
}

static bool has_bitmaps(const struct oh_fib *fib, enum oh_tier tier)
{
	return fib->family == OH_IPV4 && tier == OH_NEAR;
}

static bool is_indexed_in(const struct oh_fib *fib, const struct oh_node *node, enum oh_tier tier)
{
	return node->indexed && oh_fib_tier_of(fib, node->depth) == tier;
}

/* Leaves alone the lines that would not change, and with them the readers' caches. */
static void write_lines(struct oh_segment *segment, void *to, const void *from, size_t size)
{
	for (size_t at = 0; at < size; at += OH_CACHE_LINE) {
		if (memcmp((char *)to + at, (const char *)from + at, OH_CACHE_LINE) == 0)
			continue;
		memcpy((char *)to + at, (const char *)from + at, OH_CACHE_LINE);
		oh_segment_touch(segment, (char *)to + at, OH_CACHE_LINE);
	}
}

void oh_fib_write_root(struct oh_fib *fib, unsigned first_byte, const struct oh_slots *slots,
		       oh_hop inherited)
{
	static const struct oh_slots none;
	struct oh_segment *segment = fib->tiers[OH_NEAR].arena.segment;
	const oh_hop *own = slots ? slots->hops : none.hops;
	oh_hop hops[OH_SLOTS];

	for (unsigned slot = 0; slot < OH_SLOTS; slot++)
		hops[slot] = own[slot] ? own[slot] : inherited;
	write_lines(segment, (oh_hop *)segment->data + first_byte * OH_SLOTS, hops, sizeof(hops));
}

void oh_fib_write_top(struct oh_fib *fib, const struct oh_slots *slots)
{
	struct oh_segment *segment = fib->tiers[OH_NEAR].arena.segment;

	write_lines(segment, (oh_hop *)segment->data + OH_TOP_RUNS, slots->hops,
		    sizeof(slots->hops));
}

static void write_bitmap(struct oh_arena *bitmaps, uint32_t number,
			 const struct oh_collapsed *collapsed, uint32_t place)
{
	uint64_t bitmap[OH_BITMAP_WORDS];

	oh_make_bitmap(collapsed, place, bitmap);
	write_lines(bitmaps->segment, oh_arena_at(bitmaps, number), bitmap, sizeof(bitmap));
}

/* Bitmap 0 belongs to 0.0.0.0/16, and leads to its entry of the root while it has no node. */
static void write_absent_bitmap(struct oh_arena *bitmaps)
{
	static const struct oh_collapsed one_run = {.starts = {1}};

	write_bitmap(bitmaps, 0, &one_run, 0);
}

void oh_fib_write_node(struct oh_fib *fib, struct oh_node *node, const struct oh_slots *slots)
{
	struct oh_fib_tier *tier = tier_of(fib, node);
	bool numbered = oh_fib_is_numbered(fib, node);
	struct oh_collapsed collapsed;
	unsigned map_bytes, bytes;
	uint32_t place, value = node->value;
	char *at;

	oh_collapse(node, slots, oh_fib_leads_far(fib, node), &collapsed);
	map_bytes = numbered ? 0 : oh_map_bytes(collapsed.runs);
	bytes = map_bytes + collapsed.entries * sizeof(oh_hop);
	if (numbered && !node->blocks)
		value = node->key[0] || node->key[1] ? oh_arena_alloc(&fib->bitmaps, 1) : 0;
	if (node->blocks != blocks_for(bytes)) {
		if (node->blocks)
			oh_arena_free(&tier->arena, node->block, node->blocks);
		node->blocks = blocks_for(bytes);
		node->block = oh_arena_alloc(&tier->arena, node->blocks);
	}

	at = oh_arena_at(&tier->arena, node->block);
	place = ((size_t)node->block * OH_BLOCK + map_bytes) / sizeof(oh_hop);
	if (numbered)
		write_bitmap(&fib->bitmaps, value, &collapsed, place);
	else if (map_bytes == OH_BITMAP_BYTES)
		oh_make_bitmap(&collapsed, place, (uint64_t *)at);
	else
		*(uint64_t *)at = oh_make_list(&collapsed);
	memcpy(at + map_bytes, collapsed.hops, bytes - map_bytes);
	oh_segment_touch(tier->arena.segment, at, bytes);

	if (!numbered)
		value = 2 * node->block + (map_bytes == OH_BITMAP_BYTES);
	if (value != node->value)
		oh_index_update(tier->index, node->key, node->depth, value);
	node->value = value;
}

void oh_fib_reserve_node(struct oh_fib *fib, struct oh_node *node)
{
	unsigned far_count = oh_fib_leads_far(fib, node) ? node->child_count : 0;
	unsigned runs = OH_MIN(OH_SLOTS, 2 * (node->entry_count + far_count) + 1);
	bool numbered = oh_fib_is_numbered(fib, node);
	unsigned blocks = blocks_for((numbered ? 0 : oh_map_bytes(runs)) +
				     (runs + far_count) * sizeof(oh_hop));

	if (blocks <= node->reserved)
		return;
	if (numbered && !node->blocks && !node->reserved)
		fib->bitmaps.reserved++;
	tier_of(fib, node)->arena.reserved += blocks - node->reserved;
	node->reserved = blocks;
}

void oh_fib_unreserve_node(struct oh_fib *fib, struct oh_node *node)
{
	if (!node->reserved)
		return;
	if (oh_fib_is_numbered(fib, node) && !node->blocks)
		fib->bitmaps.reserved--;
	tier_of(fib, node)->arena.reserved -= node->reserved;
	node->reserved = 0;
}

enum oh_index_kind oh_fib_wanted_kind(const struct oh_fib *fib, const struct oh_fib_config *config,
				      enum oh_tier tier)
{
	const struct oh_arena *arena = &fib->tiers[tier].arena;

	if (has_bitmaps(fib, tier) && config->direct)
		return OH_INDEX_DIRECT;
	if (strcmp(config->engine, "emoma") != 0)
		return OH_INDEX_GENERIC;
	if (tier == OH_FAR)
		return OH_INDEX_WIDE;
	if (fib->family == OH_IPV4)
		return OH_INDEX_NARROW;
	return oh_arena_blocks(arena) <= config->compact_blocks ? OH_INDEX_COMPACT
								: OH_INDEX_GENERIC;
}

static int build_index_of(const struct oh_fib *fib, const struct oh_fib_config *config,
			  enum oh_tier tier, enum oh_index_kind kind, struct oh_index **result,
			  struct oh_error *error)
{
	size_t left = fib->tiers[tier].nodes;
	struct oh_index_params params = {
		.store = config->store,
		.kind = kind,
		.key_size = oh_whole_key_size(fib->family, tier),
		.engine = config->engine,
		.capacity = left,
		.seed = config->seed,
		.factor_mask = config->factor_mask,
	};
	struct oh_index *index;
	int rc = oh_index_create(&params, &index, error);

	if (rc)
		return rc;
	for (const struct oh_node *node = &fib->trie.root; left && !rc; node = oh_node_next(node)) {
		if (is_indexed_in(fib, node, tier)) {
			rc = oh_index_insert(index, node->key, node->depth, node->value);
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

/* The generic path stands in where the LPM's own cells or hashes will not do. */
int oh_fib_build_index(const struct oh_fib *fib, const struct oh_fib_config *config,
		       enum oh_tier tier, struct oh_index **index, struct oh_error *error)
{
	enum oh_index_kind kind = oh_fib_wanted_kind(fib, config, tier);
	int rc = build_index_of(fib, config, tier, kind, index, error);

	if (rc == -ENOSPC && kind != OH_INDEX_GENERIC)
		rc = build_index_of(fib, config, tier, OH_INDEX_GENERIC, index, error);
	return rc;
}

static int change_index(struct oh_fib *fib, enum oh_tier tier, enum oh_index_kind kind)
{
	struct oh_index *index;
	int rc = build_index_of(fib, fib->config, tier, kind, &index, NULL);

	if (rc)
		return rc;
	oh_index_destroy(fib->tiers[tier].index);
	fib->tiers[tier].index = index;
	return 0;
}

int oh_fib_index_node(struct oh_fib *fib, struct oh_node *node)
{
	struct oh_fib_tier *tier = tier_of(fib, node);
	int rc = oh_index_insert(tier->index, node->key, node->depth, 0);

	if (rc == -ENOSPC && oh_index_kind(tier->index) != OH_INDEX_GENERIC) {
		rc = change_index(fib, tier - fib->tiers, OH_INDEX_GENERIC);
		if (!rc)
			rc = oh_index_insert(tier->index, node->key, node->depth, 0);
	}
	if (rc)
		return rc;
	node->indexed = true;
	tier->nodes++;
	return 0;
}

void oh_fib_unindex_node(struct oh_fib *fib, struct oh_node *node)
{
	struct oh_fib_tier *tier = tier_of(fib, node);

	oh_index_remove(tier->index, node->key, node->depth);
	if (node->blocks)
		oh_arena_free(&tier->arena, node->block, node->blocks);
	if (node->blocks && oh_fib_is_numbered(fib, node)) {
		if (node->value)
			oh_arena_free(&fib->bitmaps, node->value, 1);
		else
			write_absent_bitmap(&fib->bitmaps);
	}
	node->indexed = false;
	node->blocks = 0;
	node->value = 0;
	tier->nodes--;
}

/* Room to grow. More would make the tables larger; less would copy them more often. */
static size_t slack(const struct oh_arena *arena)
{
	return arena->used / 8 + (arena->block_size == OH_BLOCK ? 2 * CHANGE_BLOCKS : 16);
}

/* Gives the tier empty arenas that can hold what the present ones do, and hands those back. */
static int renew_arenas(struct oh_fib *fib, enum oh_tier tier, struct oh_arena *old)
{
	struct oh_arena *arena = &fib->tiers[tier].arena, fresh, bitmaps = {0};
	struct oh_store *store = fib->config->store;
	struct oh_arena kept = {.block_size = OH_BLOCK, .used = arena->used};

	if (oh_arena_init(&fresh, store, OH_BLOCK, tier == OH_NEAR ? ROOT_BLOCKS : 1,
			  kept.used + slack(&kept)))
		return -ENOMEM;
	if (has_bitmaps(fib, tier)) {
		if (oh_arena_init(&bitmaps, store, OH_BITMAP_BYTES, 1,
				  fib->bitmaps.used + slack(&fib->bitmaps))) {
			oh_arena_fini(&fresh);
			return -ENOMEM;
		}
		write_absent_bitmap(&bitmaps);
		oh_arena_fini(&fib->bitmaps);
		fib->bitmaps = bitmaps;
	}
	if (tier == OH_NEAR) {
		oh_hop *runs = fresh.segment->data;

		runs[OH_RUN_ASK_SHORTER] = OH_ASK_SHORTER;
		oh_segment_touch(fresh.segment, runs + OH_RUN_ASK_SHORTER, sizeof(*runs));
	}
	*old = *arena;
	*arena = fresh;
	return 0;
}

static void close_tier(struct oh_fib *fib, enum oh_tier tier)
{
	oh_index_destroy(fib->tiers[tier].index);
	fib->tiers[tier].index = NULL;
	oh_arena_fini(&fib->tiers[tier].arena);
	if (has_bitmaps(fib, tier))
		oh_arena_fini(&fib->bitmaps);
}

void oh_fib_close_tiers(struct oh_fib *fib)
{
	close_tier(fib, OH_NEAR);
	close_tier(fib, OH_FAR);
}

static int open_tier(struct oh_fib *fib, enum oh_tier tier)
{
	struct oh_arena none;
	int rc = renew_arenas(fib, tier, &none);

	if (!rc)
		rc = oh_fib_build_index(fib, fib->config, tier, &fib->tiers[tier].index, NULL);
	if (rc)
		close_tier(fib, tier);
	return rc;
}

/* Before an arena outgrows the values of compact cells, the tier takes the generic path. */
static int allow_blocks(struct oh_fib *fib, enum oh_tier tier, size_t blocks)
{
	if (oh_index_kind(fib->tiers[tier].index) != OH_INDEX_COMPACT ||
	    blocks + OH_CACHE_LINE / OH_BLOCK <= fib->config->compact_blocks)
		return 0;
	return change_index(fib, tier, OH_INDEX_GENERIC);
}

/* Rewrites the nodes of a settled tier end to end, in arenas of the right size. */
static int compact(struct oh_fib *fib, enum oh_tier tier)
{
	struct oh_arena *arena = &fib->tiers[tier].arena, old;
	struct oh_slots slots;

	if (allow_blocks(fib, tier, arena->fixed + arena->used + slack(arena)) ||
	    renew_arenas(fib, tier, &old))
		return -ENOMEM;
	if (tier == OH_NEAR)
		write_lines(arena->segment, arena->segment->data, old.segment->data, ROOT_BYTES);
	oh_arena_fini(&old);
	for (struct oh_node *node = &fib->trie.root; node; node = oh_node_next(node)) {
		if (!is_indexed_in(fib, node, tier))
			continue;
		node->blocks = 0;
		oh_paint(node, &slots);
		oh_fib_write_node(fib, node, &slots);
	}
	return 0;
}

static int grow(struct oh_fib *fib, enum oh_tier tier, size_t blocks, size_t bitmaps)
{
	struct oh_arena *arena = &fib->tiers[tier].arena;

	if (!oh_arena_has_room(arena, blocks) &&
	    (allow_blocks(fib, tier, arena->top + arena->reserved + slack(arena)) ||
	     oh_arena_resize(arena, slack(arena))))
		return -ENOMEM;
	if (has_bitmaps(fib, tier) && !oh_arena_has_room(&fib->bitmaps, bitmaps))
		return oh_arena_resize(&fib->bitmaps, slack(&fib->bitmaps));
	return 0;
}

static bool has_room(const struct oh_fib *fib, enum oh_tier tier)
{
	return oh_arena_has_room(&fib->tiers[tier].arena, CHANGE_BLOCKS) &&
	       (!has_bitmaps(fib, tier) || oh_arena_has_room(&fib->bitmaps, 1));
}

/* Reservations are generous, so settling frees most of them. A batch must still have some room. */
static int find_room(struct oh_fib *fib, enum oh_tier tier)
{
	struct oh_arena *arena = &fib->tiers[tier].arena;
	int rc;

	oh_fib_settle(fib, SIZE_MAX);
	if (!oh_arena_has_room(arena, slack(arena) / 2) && oh_arena_waste(arena) > slack(arena))
		rc = compact(fib, tier);
	else
		rc = grow(fib, tier, slack(arena) / 2, 1);
	return has_room(fib, tier) ? 0 : rc;
}

int oh_fib_make_room(struct oh_fib *fib, unsigned depth)
{
	enum oh_tier last = oh_fib_tier_of(fib, depth);

	/* Settling for the far tier takes no more of the near one than was reserved. */
	for (enum oh_tier tier = OH_NEAR; tier <= last; tier++) {
		int rc = 0;

		if (OH_UNLIKELY(!fib->tiers[tier].index))
			rc = open_tier(fib, tier);
		else if (!fib->deferred && OH_UNLIKELY(!has_room(fib, tier)))
			rc = find_room(fib, tier);
		if (rc)
			return rc;
	}
	return 0;
}

int oh_fib_reserve(struct oh_fib *fib)
{
	for (enum oh_tier tier = OH_NEAR; tier < OH_TIERS; tier++)
		if (fib->tiers[tier].index && grow(fib, tier, 0, 0))
			return -ENOMEM;
	return 0;
}

static bool is_sparse(const struct oh_arena *arena)
{
	return oh_arena_blocks(arena) - arena->fixed > 2 * (arena->used + slack(arena));
}

/* Every step may fail for want of memory, and then the larger tables serve as well. */
static void trim_tier(struct oh_fib *fib, enum oh_tier tier, bool snug)
{
	struct oh_arena *arena = &fib->tiers[tier].arena;

	if (snug && oh_arena_has_room(arena, 2 * slack(arena)))
		oh_arena_resize(arena, slack(arena));
	if (is_sparse(arena) || (has_bitmaps(fib, tier) && is_sparse(&fib->bitmaps))) {
		enum oh_index_kind kind;

		compact(fib, tier);
		kind = oh_fib_wanted_kind(fib, fib->config, tier);
		if (kind != oh_index_kind(fib->tiers[tier].index))
			change_index(fib, tier, kind);
	}
	oh_index_trim(fib->tiers[tier].index, snug);
}

void oh_fib_trim(struct oh_fib *fib, bool snug)
{
	if (!fib->trie.root.entry_count && !fib->trie.root.child_count)
		close_tier(fib, OH_NEAR);
	if (!fib->tiers[OH_FAR].nodes)
		close_tier(fib, OH_FAR);
	for (enum oh_tier tier = OH_NEAR; tier < OH_TIERS; tier++)
		if (fib->tiers[tier].index)
			trim_tier(fib, tier, snug);
}

struct oh_fib_view oh_fib_view(const struct oh_fib *fib)
{
	struct oh_fib_view view = {0};

	for (enum oh_tier tier = OH_NEAR; tier < OH_TIERS; tier++) {
		const struct oh_index *index = fib->tiers[tier].index;

		if (index)
			view.tiers[tier] =
				(struct oh_tier_view){oh_index_kind(index), oh_index_id(index),
						      fib->tiers[tier].arena.segment->id};
	}
	if (fib->bitmaps.segment)
		view.bitmaps = fib->bitmaps.segment->id;
	return view;
}
