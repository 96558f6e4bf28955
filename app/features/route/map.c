/* SPDX-License-Identifier: BSD-3-Clause */
/* Open addressing with linear probing, at most three quarters full. */
#include "app/features/route/map.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/chore.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"

/* Each part grows alone, so that no step rehashes more than a small share of a full table. */
#define PARTS 1024

/* It has no padding. */
struct prefix_map_key {
	struct oh_prefix prefix;
	uint8_t metric[4];
};

struct prefix_map_cell {
	struct prefix_map_key key;
	uint16_t number;
	bool used;
};

struct prefix_map_part {
	struct prefix_map_cell *cells;
	uint32_t size, used;
};

struct prefix_map_body {
	struct oh_chore chore;
	unsigned freed; /* parts */
	uint64_t seed;
	struct prefix_map_part parts[PARTS];
};

static uint64_t hash_of(const struct prefix_map *map, const struct prefix_map_key *key)
{
	return XXH3_64bits_withSeed(key, sizeof(*key), map->body->seed);
}

/* The key's cell, or the free one where it belongs. */
static struct prefix_map_cell *find(const struct prefix_map_part *part,
				    const struct prefix_map_key *key, uint64_t hash)
{
	for (hash /= PARTS;; hash++) {
		struct prefix_map_cell *cell = &part->cells[hash & (part->size - 1)];

		if (!cell->used || memcmp(&cell->key, key, sizeof(*key)) == 0)
			return cell;
	}
}

static size_t bytes_of(const struct prefix_map_part *part)
{
	return part->size * sizeof(*part->cells);
}

static bool grow(const struct prefix_map *map, struct prefix_map_part *part)
{
	struct prefix_map_part larger = {.size = OH_MAX(2 * part->size, 4), .used = part->used};

	larger.cells = oh_pages_alloc(bytes_of(&larger), OH_PAGES_COLD);
	if (!larger.cells)
		return false;
	for (uint32_t i = 0; i < part->size; i++) {
		const struct prefix_map_cell *cell = &part->cells[i];

		if (cell->used)
			*find(&larger, &cell->key, hash_of(map, &cell->key)) = *cell;
	}
	oh_pages_free(part->cells, bytes_of(part), OH_PAGES_COLD);
	*part = larger;
	return true;
}

uint16_t *prefix_map_at(struct prefix_map *map, const struct oh_prefix *prefix, uint32_t metric)
{
	struct prefix_map_key key = {*prefix};
	struct prefix_map_part *part;
	struct prefix_map_cell *cell;
	uint64_t hash;

	if (!map->body) {
		map->body = oh_alloc(sizeof(*map->body));
		if (!map->body)
			return NULL;
		map->body->seed = oh_entropy();
	}
	memcpy(key.metric, &metric, sizeof(metric));
	hash = hash_of(map, &key);
	part = &map->body->parts[hash % PARTS];
	if (part->used >= part->size / 4 * 3 && !grow(map, part))
		return NULL;
	cell = find(part, &key, hash);
	part->used += !cell->used;
	cell->used = true;
	cell->key = key;
	return &cell->number;
}

static bool free_part(struct oh_chore *chore)
{
	struct prefix_map_body *body = (struct prefix_map_body *)chore;
	struct prefix_map_part *part = &body->parts[body->freed];

	oh_pages_free(part->cells, bytes_of(part), OH_PAGES_COLD);
	if (++body->freed < PARTS)
		return true;
	free(body);
	return false;
}

void prefix_map_clear(struct prefix_map *map)
{
	if (map->body)
		oh_chore_add(&map->body->chore, free_part);
	map->body = NULL;
}
