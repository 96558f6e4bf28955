/* SPDX-License-Identifier: BSD-3-Clause */
/* Open addressing with linear probing, at most three quarters full. */
#include "app/features/route/map.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"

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

static uint64_t hash_of(const struct prefix_map *map, const struct prefix_map_key *key)
{
	return XXH3_64bits_withSeed(key, sizeof(*key), map->seed);
}

/* The key's cell, or the free one where it belongs. */
static struct prefix_map_cell *find(const struct prefix_map_part *part,
				    const struct prefix_map_key *key, uint64_t hash)
{
	for (hash /= PREFIX_MAP_PARTS;; hash++) {
		struct prefix_map_cell *cell = &part->cells[hash & (part->size - 1)];

		if (!cell->used || memcmp(&cell->key, key, sizeof(*key)) == 0)
			return cell;
	}
}

static bool grow(const struct prefix_map *map, struct prefix_map_part *part)
{
	struct prefix_map_part larger = {.size = OH_MAX(2 * part->size, 4), .used = part->used};

	larger.cells = oh_alloc_array(larger.size, sizeof(*larger.cells));
	if (!larger.cells)
		return false;
	for (uint32_t i = 0; i < part->size; i++) {
		const struct prefix_map_cell *cell = &part->cells[i];

		if (cell->used)
			*find(&larger, &cell->key, hash_of(map, &cell->key)) = *cell;
	}
	free(part->cells);
	*part = larger;
	return true;
}

uint16_t *prefix_map_at(struct prefix_map *map, const struct oh_prefix *prefix, uint32_t metric)
{
	struct prefix_map_key key = {*prefix};
	struct prefix_map_part *part;
	struct prefix_map_cell *cell;
	uint64_t hash;

	if (!map->seed)
		map->seed = oh_entropy();
	memcpy(key.metric, &metric, sizeof(metric));
	hash = hash_of(map, &key);
	part = &map->parts[hash % PREFIX_MAP_PARTS];
	if (part->used >= part->size / 4 * 3 && !grow(map, part))
		return NULL;
	cell = find(part, &key, hash);
	part->used += !cell->used;
	cell->used = true;
	cell->key = key;
	return &cell->number;
}

void prefix_map_clear(struct prefix_map *map)
{
	for (unsigned i = 0; i < PREFIX_MAP_PARTS; i++)
		free(map->parts[i].cells);
	memset(map, 0, sizeof(*map));
}
