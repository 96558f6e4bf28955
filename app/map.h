/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The control side's hash map: uthash, behind functions. An item has a `struct map_node` as its
 * first member, and holds its own key, which is compared as bytes. Items keep the order of adding.
 */
#pragma once

#include <stddef.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct map_node {
	UT_hash_handle hh;
};

/* Starts zeroed, and holds no memory while it is empty. */
struct map {
	struct map_node *head;
};

/* For a key that is not there yet. Returns 0 or -ENOMEM. */
int map_add(struct map *map, struct map_node *item, const void *key, size_t key_size);
void map_remove(struct map *map, struct map_node *item);
/* Empties it, and calls free() on each item. */
void map_free_items(struct map *map);
size_t map_count(const struct map *map);

/* These return an item, or NULL. */
void *map_find(const struct map *map, const void *key, size_t key_size);

static inline void *map_first(const struct map *map)
{
	return map->head;
}

static inline void *map_next(const struct map_node *item)
{
	return item->hh.next;
}

/* The body must not remove `item`. */
#define MAP_FOREACH(type, item, map)                            \
	for (__typeof__(type) *(item) = map_first(map); (item); \
	     (item) = map_next((const void *)(item)))
