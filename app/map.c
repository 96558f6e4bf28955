/* SPDX-License-Identifier: BSD-3-Clause */
#include <errno.h>
#include <xxhash.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"

/* Files and BGP peers choose many of the keys, so they must not be able to choose the chains. */
static unsigned hash_of(const void *key, size_t size)
{
	static uint64_t seed;

	if (!seed)
		seed = oh_entropy();
	return XXH3_64bits_withSeed(key, size, seed);
}

#define HASH_FUNCTION(key, size, hash) ((hash) = hash_of(key, size))
#define uthash_malloc(size) oh_alloc(size)
#include "app/map.h"

int map_add(struct map *map, struct map_node *item, const void *key, size_t key_size)
{
	HASH_ADD_KEYPTR(hh, map->head, key, key_size, item);
	return item->hh.tbl ? 0 : -ENOMEM;
}

void map_remove(struct map *map, struct map_node *item)
{
	HASH_DELETE(hh, map->head, item);
}

void map_free_items(struct map *map)
{
	struct map_node *item = map->head, *next;

	HASH_CLEAR(hh, map->head);
	for (; item; item = next) {
		next = map_next(item);
		free(item);
	}
}

size_t map_count(const struct map *map)
{
	return HASH_COUNT(map->head);
}

void *map_find(const struct map *map, const void *key, size_t key_size)
{
	struct map_node *item;

	HASH_FIND(hh, map->head, key, key_size, item);
	return item;
}
