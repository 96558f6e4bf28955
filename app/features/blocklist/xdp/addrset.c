/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/xdp/addrset.h"

#include <errno.h>
#include <string.h>

#include "lib/base/mem.h"

static const uint8_t zero_key[16];

int addrset_init(struct addrset *set, unsigned key_size, size_t capacity)
{
	*set = (struct addrset){
		.shape = {oh_entropy(), 2 * capacity * key_size / OH_CACHE_LINE + 1},
		.key_size = key_size,
	};
	set->cells = oh_pages_alloc(addrset_bytes(set), OH_PAGES_COLD);
	if (!set->cells)
		set->shape.lines = 0;
	return set->cells ? 0 : -ENOMEM;
}

void addrset_fini(struct addrset *set)
{
	oh_pages_free(set->cells, addrset_bytes(set), OH_PAGES_COLD);
	*set = (struct addrset){0};
}

/* Constant sizes make these plain loads. */
static bool same(const struct addrset *set, const void *a, const void *b)
{
	return set->key_size == 4 ? memcmp(a, b, 4) == 0 : memcmp(a, b, 16) == 0;
}

static size_t home(const struct addrset *set, const void *key)
{
	uint64_t words[2] = {0};

	if (set->key_size == 4)
		memcpy(words, key, 4);
	else
		memcpy(words, key, 16);
	return (size_t)addrset_home(&set->shape, words[0], words[1]) * OH_CACHE_LINE;
}

void addrset_prefetch(const struct addrset *set, const void *key)
{
	__builtin_prefetch(set->cells + home(set, key));
}

/* The key's cell, or else the empty one that it would take, or else NULL. */
static uint8_t *find(const struct addrset *set, const void *key)
{
	size_t at = home(set, key);

	for (unsigned seen = 0; seen < ADDRSET_REACH * OH_CACHE_LINE; seen += set->key_size) {
		if (same(set, set->cells + at, key) || same(set, set->cells + at, zero_key))
			return set->cells + at;
		at += set->key_size;
		if (at == addrset_bytes(set))
			at = 0;
	}
	return NULL;
}

int addrset_add(struct addrset *set, const void *key)
{
	if (same(set, key, zero_key)) {
		if (set->shape.has_zero)
			return 0;
		set->shape.has_zero = true;
	} else {
		uint8_t *cell = find(set, key);

		if (!cell)
			return -ENOSPC;
		if (same(set, cell, key))
			return 0;
		memcpy(cell, key, set->key_size);
	}
	set->count++;
	return 1;
}

bool addrset_has(const struct addrset *set, const void *key)
{
	const uint8_t *cell;

	if (set->count == 0)
		return false;
	if (same(set, key, zero_key))
		return set->shape.has_zero;
	cell = find(set, key);
	return cell && same(set, cell, key);
}

const void *addrset_next(const struct addrset *set, size_t *cursor)
{
	while (*cursor < addrset_bytes(set)) {
		const uint8_t *cell = set->cells + *cursor;

		*cursor += set->key_size;
		if (!same(set, cell, zero_key))
			return cell;
	}
	return (*cursor)++ == addrset_bytes(set) && set->shape.has_zero ? zero_key : NULL;
}
