/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/aliases.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lpm/commons.h"
#include "lpm/fib.h"

/* The place in `sorted` of the first alias whose next hop is not below `hop`. */
static unsigned seek(const struct oh_aliases *aliases, oh_hop hop)
{
	unsigned low = 0, high = aliases->count;

	while (low < high) {
		unsigned middle = (low + high) / 2;

		if (oh_alias_hop(aliases, aliases->sorted[middle]) < hop)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

oh_hop oh_alias_find(const struct oh_aliases *aliases, oh_hop hop)
{
	unsigned place = seek(aliases, hop);

	if (place == aliases->count || oh_alias_hop(aliases, aliases->sorted[place]) != hop)
		return 0;
	return aliases->sorted[place];
}

static size_t room_of(const struct oh_aliases *aliases)
{
	return oh_piece_bytes(&aliases->hops) / sizeof(oh_hop);
}

static int grow(struct oh_aliases *aliases, struct oh_heap *heap)
{
	size_t bytes = oh_piece_bytes(&aliases->hops), doubled = OH_MAX(2 * bytes, OH_CACHE_LINE);
	oh_hop *sorted = oh_realloc_array(aliases->sorted, 1, doubled);
	struct oh_piece hops;

	if (!sorted)
		return -ENOMEM;
	aliases->sorted = sorted;
	if (oh_heap_alloc(heap, doubled, &hops))
		return -ENOMEM;
	if (bytes)
		memcpy(oh_piece_at(&hops, 0), oh_piece_at(&aliases->hops, 0), bytes);
	oh_heap_free(heap, &aliases->hops);
	aliases->hops = hops;
	return 0;
}

static void set_hop(struct oh_aliases *aliases, oh_hop alias, oh_hop hop)
{
	oh_hop *at = (oh_hop *)oh_piece_at(&aliases->hops, 0) + alias;

	*at = hop;
	oh_segment_touch(aliases->hops.segment, at, sizeof(*at));
}

static int add_user(struct oh_hop_users *users, struct oh_fib *fib)
{
	struct oh_fib **fibs = oh_realloc_array(
		users->fibs, (size_t)1 << oh_log2_ceil(users->count + 1), sizeof(struct oh_fib *));

	if (!fibs)
		return -ENOMEM;
	fibs[users->count++] = fib;
	users->fibs = fibs;
	return 0;
}

static void remove_user(struct oh_hop_users *users, const struct oh_fib *fib)
{
	unsigned place = --users->count;

	while (users->fibs[place] != fib)
		place--;
	users->fibs[place] = users->fibs[users->count];
	if (!users->count) {
		free(users->fibs);
		users->fibs = NULL;
	}
}

int oh_alias_obtain(struct oh_fib *fib, oh_hop hop)
{
	struct oh_commons *commons = fib->config->commons;
	struct oh_aliases *aliases = &fib->aliases;
	oh_hop alias = oh_alias_find(aliases, hop);
	unsigned place;

	if (alias)
		return alias;
	if ((aliases->count + 1U >= room_of(aliases) && grow(aliases, &commons->heap)) ||
	    add_user(&commons->users[hop], fib))
		return -ENOMEM;
	do
		alias = ++aliases->taken_to;
	while (oh_alias_hop(aliases, alias));
	place = seek(aliases, hop);
	memmove(aliases->sorted + place + 1, aliases->sorted + place,
		(aliases->count++ - place) * sizeof(alias));
	aliases->sorted[place] = alias;
	set_hop(aliases, alias, hop);
	aliases->may_be_idle = true;
	return alias;
}

void oh_aliases_trim(struct oh_fib *fib)
{
	struct oh_aliases *aliases = &fib->aliases;
	unsigned kept = 0;

	if (!aliases->may_be_idle)
		return;
	for (unsigned i = 0; i < aliases->count; i++) {
		oh_hop alias = aliases->sorted[i];

		if (oh_fib_alias_uses(fib, alias)) {
			aliases->sorted[kept++] = alias;
			continue;
		}
		remove_user(&fib->config->commons->users[oh_alias_hop(aliases, alias)], fib);
		set_hop(aliases, alias, OH_HOP_NONE);
		aliases->taken_to = OH_MIN(aliases->taken_to, alias - 1);
	}
	aliases->count = kept;
	aliases->may_be_idle = false;
}

void oh_aliases_free(struct oh_fib *fib)
{
	struct oh_commons *commons = fib->config->commons;
	struct oh_aliases *aliases = &fib->aliases;

	for (unsigned i = 0; i < aliases->count; i++) {
		struct oh_hop_users *users =
			&commons->users[oh_alias_hop(aliases, aliases->sorted[i])];

		users->routes -= oh_fib_alias_uses(fib, aliases->sorted[i]);
		remove_user(users, fib);
	}
	oh_heap_free(&commons->heap, &aliases->hops);
	free(aliases->sorted);
	*aliases = (struct oh_aliases){0};
}
