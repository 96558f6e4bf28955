/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each table is a chained hash table by prefix and metric. Routes that share both are rivals, and
 * stand in their chain in the kernel's order. Applying a message twice is harmless, since
 * announcements are read after a dump that may already show their effect.
 *
 * It is no `struct map`: that would add 56 bytes to each of a million entries of 40, and could not
 * be walked in slices while it changes.
 */
#include "app/host/shadow.h"

#include <stdlib.h>
#include <utlist.h>
#include <xxhash.h>

#include "app/host/targets.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"

#define FIRST_BUCKETS 4	    /* there may be thousands of tables */
#define BUCKETS_A_STEP 1024 /* deleting as many routes takes about a millisecond */
#define LOOKAHEAD 8	    /* buckets */

struct entry {
	struct entry *next;
	struct target *target;
	uint32_t metric;
	struct oh_prefix prefix;
	uint8_t epoch; /* when a message last named it */
	bool crowded;  /* see apply_ipv6() */
};

struct shadow_table {
	struct shadow *shadow;
	struct shadow_table *prev, *next;
	void *owner; /* NULL once it is abandoned */
	struct entry **buckets;
	size_t bucket_count;
	size_t half; /* a power of two; the count lies between it and its double, the room */
	size_t count;
	struct entry last_dumped; /* only its prefix and metric */
};

struct shadow {
	struct shadow_sink sink;
	struct targets targets;
	struct shadow_table *tables;
	struct shadow_table *sweeping; /* NULL: all are swept */
	size_t swept;		       /* of its buckets */
	uint64_t changes;
	uint64_t seed;
	uint8_t epoch;
};

struct shadow *shadow_create(const struct shadow_sink *sink)
{
	struct shadow *shadow = oh_alloc(sizeof(*shadow));

	if (!shadow)
		return NULL;
	shadow->sink = *sink;
	shadow->targets.sink = &shadow->sink;
	shadow->seed = oh_entropy();
	return shadow;
}

struct shadow_table *shadow_add_table(struct shadow *shadow, void *owner)
{
	struct shadow_table *table = oh_alloc(sizeof(*table));
	struct entry **buckets = oh_alloc_array(2 * FIRST_BUCKETS, sizeof(*buckets));

	if (!table || !buckets) {
		free(table);
		free(buckets);
		return NULL;
	}
	table->shadow = shadow;
	table->owner = owner;
	table->buckets = buckets;
	table->bucket_count = table->half = FIRST_BUCKETS;
	DL_APPEND(shadow->tables, table);
	return table;
}

void shadow_abandon_table(struct shadow_table *table)
{
	table->owner = NULL;
}

static void free_table(struct shadow *shadow, struct shadow_table *table)
{
	for (size_t i = 0; table->count && i < table->bucket_count; i++) {
		for (struct entry *entry = table->buckets[i], *next; entry; entry = next) {
			next = entry->next;
			free(entry);
		}
	}
	DL_DELETE(shadow->tables, table);
	free(table->buckets);
	free(table);
}

void shadow_destroy(struct shadow *shadow)
{
	if (!shadow)
		return;
	while (shadow->tables)
		free_table(shadow, shadow->tables);
	targets_free(&shadow->targets);
	free(shadow);
}

/*
 * A prefix's last byte or so is added to the hash of the rest. Linux dumps its routes in order, so
 * a dump then meets neighboring buckets, whose entries lie near each other too.
 */
static uint64_t hash_of(const struct shadow *shadow, const struct entry *key)
{
	struct oh_prefix rest = key->prefix;
	unsigned last = rest.length ? (rest.length - 1) / 8 : 0;
	unsigned place = rest.addr.bytes[last] >> (-rest.length & 7);

	rest.addr.bytes[last] = 0;
	return XXH3_64bits_withSeed(&rest, sizeof(rest), shadow->seed + key->metric) + place;
}

static struct entry **chain_of(const struct shadow_table *table, const struct entry *key)
{
	uint64_t hash = hash_of(table->shadow, key);
	size_t bucket = hash & (2 * table->half - 1);

	return &table->buckets[bucket < table->bucket_count ? bucket : bucket - table->half];
}

/* The link that points at `entry`; for NULL, the chain's end. */
static struct entry **link_to(struct entry **chain, const struct entry *entry)
{
	while (*chain != entry)
		chain = &(*chain)->next;
	return chain;
}

/* For those who go through the buckets in order. Entries lie all over the heap. */
static void prefetch_chains(struct entry *const *bucket, struct entry *const *end)
{
	if (end - bucket <= 2 * LOOKAHEAD)
		return;
	__builtin_prefetch(bucket[2 * LOOKAHEAD]);
	if (bucket[LOOKAHEAD])
		__builtin_prefetch(bucket[LOOKAHEAD]->next);
}

/*
 * Splits one bucket (linear hashing), so that growing never takes long. Without memory, chains just
 * grow longer. No entry moves to a lower bucket, so a sweep or a walk that is under way misses
 * none.
 */
static void grow(struct shadow_table *table)
{
	struct entry *entry;

	if (table->bucket_count == 2 * table->half) {
		struct entry **buckets =
			oh_realloc_array(table->buckets, 4 * table->half, sizeof(*buckets));

		if (!buckets)
			return;
		table->buckets = buckets;
		table->half *= 2;
	}
	prefetch_chains(&table->buckets[table->bucket_count - table->half],
			table->buckets + table->bucket_count);
	entry = table->buckets[table->bucket_count - table->half];
	table->buckets[table->bucket_count - table->half] = NULL;
	table->buckets[table->bucket_count++] = NULL;
	for (struct entry *next; entry; entry = next) {
		next = entry->next;
		entry->next = NULL;
		*link_to(chain_of(table, entry), NULL) = entry;
	}
}

static bool same_key(const struct entry *a, const struct entry *b)
{
	return a->metric == b->metric && oh_prefix_equal(&a->prefix, &b->prefix);
}

/* From `entry` on, the first of the key's prefix and metric that has this selector. */
static struct entry *rival(struct entry *entry, const struct entry *key, uint32_t selector)
{
	while (entry && !(same_key(entry, key) && entry->target->key.selector == selector))
		entry = entry->next;
	return entry;
}

static const struct target *winner(struct entry *chain, const struct entry *key,
				   const struct entry *without)
{
	struct entry *first = rival(chain, key, 0);

	if (first && first == without)
		first = rival(first->next, key, 0);
	return first ? first->target : NULL;
}

static int tell_sink(const struct shadow_table *table, const struct entry *key,
		     const struct target *before, const struct target *after)
{
	const struct shadow_sink *sink = &table->shadow->sink;

	if (before == after || !table->owner)
		return 0;
	return after ? sink->route_set(table->owner, &key->prefix, key->metric, after->hop)
		     : sink->route_unset(table->owner, &key->prefix, key->metric);
}

static void drop_entry(struct shadow_table *table, struct entry **chain, struct entry *entry)
{
	*link_to(chain, entry) = entry->next;
	targets_put(&table->shadow->targets, entry->target);
	free(entry);
	table->count--;
}

static int remove_entry(struct shadow_table *table, struct entry **chain, struct entry *victim)
{
	int status = tell_sink(table, victim, winner(*chain, victim, NULL),
			       winner(*chain, victim, victim));

	if (status < 0)
		return status;
	drop_entry(table, chain, victim);
	table->shadow->changes++;
	return 0;
}

/* Adds a route before `place` (NULL: last), and in the same step removes `victim`, if any. */
static int insert_entry(struct shadow_table *table, struct entry **chain, const struct entry *key,
			const struct kernel_target *target, struct entry *place,
			struct entry *victim)
{
	const struct target *before = winner(*chain, key, NULL);
	struct entry *entry = oh_alloc(sizeof(*entry));
	int status;

	if (!entry)
		return -ENOMEM;
	*entry = (struct entry){place, NULL, key->metric, key->prefix, table->shadow->epoch};
	status = targets_get(&table->shadow->targets, target, &entry->target);
	if (status < 0) {
		free(entry);
		return status;
	}
	*link_to(chain, place) = entry;
	table->count++;
	status = tell_sink(table, key, before, winner(*chain, key, victim));
	if (status < 0) {
		drop_entry(table, chain, entry);
		return status;
	}
	if (victim)
		drop_entry(table, chain, victim);
	if (entry->target->flaw)
		table->shadow->sink.route_flawed(table->owner, &key->prefix, entry->target->flaw);
	table->shadow->changes++;
	return 0;
}

static bool same_target(const struct kernel_target *a, const struct kernel_target *b)
{
	return a->count == b->count && memcmp(a, b, kernel_target_size(a)) == 0;
}

/* The rivals of a message's route that matter; each may be NULL. */
struct rivals {
	struct entry *first;
	struct entry *same;  /* with the very same target */
	struct entry *kin;   /* the first that merges if the route does, and does not if not */
	struct entry *stale; /* the first */
};

static struct rivals find_rivals(const struct shadow_table *table, struct entry *chain,
				 const struct entry *key, const struct kernel_target *target)
{
	struct rivals found = {.first = rival(chain, key, target->selector)};

	for (struct entry *e = found.first; e; e = rival(e->next, key, target->selector)) {
		if (!found.same && same_target(&e->target->key, target))
			found.same = e;
		if (!found.kin && e->target->key.merges == target->merges)
			found.kin = e;
		if (!found.stale && e->epoch != table->shadow->epoch)
			found.stale = e;
	}
	return found;
}

/* A dump lists rivals in order, so each goes after those already seen and before stale ones. */
static int add_dumped(struct shadow_table *table, struct entry **chain, const struct entry *key,
		      const struct kernel_target *target)
{
	struct rivals rivals = find_rivals(table, *chain, key, target);

	if (rivals.same &&
	    (rivals.same == rivals.stale || rivals.same->epoch == table->shadow->epoch)) {
		rivals.same->epoch = table->shadow->epoch;
		return 0;
	}
	return insert_entry(table, chain, key, target, rivals.stale,
			    target->merges ? rivals.kin : rivals.same);
}

static int add_announced(struct shadow_table *table, struct entry **chain, const struct entry *key,
			 const struct kernel_route *route)
{
	struct rivals rivals = find_rivals(table, *chain, key, &route->target);
	/* An IPv6 route that gains a path is announced whole. */
	struct entry *victim = route->target.merges ? rivals.kin : NULL;

	if (route->place == PLACE_REPLACE || route->place == PLACE_ALONE)
		victim = rivals.kin ? rivals.kin : rivals.first;
	if (rivals.same) {
		rivals.same->epoch = table->shadow->epoch;
		return victim && victim != rivals.same ? remove_entry(table, chain, victim) : 0;
	}
	return insert_entry(table, chain, key, &route->target,
			    victim || route->place != PLACE_FIRST ? victim : rivals.first, victim);
}

static bool has_path(const struct kernel_target *target, const struct kernel_path *path)
{
	for (unsigned i = 0; i < target->count; i++)
		if (memcmp(&target->paths[i], path, offsetof(struct kernel_path, weight)) == 0)
			return true;
	return false;
}

static int delete_paths(struct shadow_table *table, struct entry **chain, struct entry *entry,
			const struct kernel_target *gone)
{
	const struct kernel_target *old = &entry->target->key;
	struct kernel_target rest;
	int status;

	memcpy(&rest, old, offsetof(struct kernel_target, paths));
	rest.count = 0;
	for (unsigned i = 0; i < old->count; i++)
		if (!has_path(gone, &old->paths[i]))
			rest.paths[rest.count++] = old->paths[i];
	if (rest.count == 1)
		rest.paths[0].weight = 1; /* as a dump shows a lone path */
	if (rest.count == old->count)
		status = 0;
	else if (rest.count)
		status = insert_entry(table, chain, entry, &rest, entry, entry);
	else
		status = remove_entry(table, chain, entry);
	/* The flaw may have gone with the path, or have hidden other paths. */
	return status == 0 && rest.flaw && rest.count ? SHADOW_UNSURE : status;
}

static int apply_to_chain(struct shadow_table *table, struct entry **chain, const struct entry *key,
			  const struct message *message, bool dumped)
{
	const struct kernel_target *target = &message->route.target;
	struct rivals rivals;

	if (!message->deleted)
		return dumped ? add_dumped(table, chain, key, target)
			      : add_announced(table, chain, key, &message->route);
	rivals = find_rivals(table, *chain, key, target);
	if (target->merges && rivals.kin)
		return delete_paths(table, chain, rivals.kin, target);
	return rivals.same ? remove_entry(table, chain, rivals.same) : 0;
}

/*
 * IPv6 rivals cannot be followed exactly: two may be alike, and one may stand between the paths of
 * a multipath route, where even a dump hides it. They are rare, so a prefix that has had any is
 * marked as crowded, and each change to it asks for a dump. So does one that disagrees on the MTU:
 * each path has its own, and Linux changes it with the link's, unannounced.
 */
static int apply_ipv6(struct shadow_table *table, struct entry **chain, const struct entry *key,
		      const struct message *message, bool dumped)
{
	const struct kernel_route *route = &message->route;
	uint32_t selector = route->target.selector;
	const struct entry *first = rival(*chain, key, selector);
	bool crowded = first && first->crowded;
	bool disagrees = first && first->target->key.mtu != route->target.mtu &&
			 (message->deleted || route->place == PLACE_LAST);
	int status;

	if (dumped) {
		crowded |= same_key(key, &table->last_dumped);
		table->last_dumped = *key;
	} else if (first && !message->deleted && route->place == PLACE_LAST) {
		crowded |= !(first->target->key.merges && route->target.merges);
	}
	status = apply_to_chain(table, chain, key, message, dumped);
	for (struct entry *e = *chain; crowded && (e = rival(e, key, selector)); e = e->next)
		e->crowded = true;
	return status == 0 && (crowded || disagrees) && !dumped ? SHADOW_UNSURE : status;
}

int shadow_apply_route(struct shadow_table *table, const struct message *message, bool dumped)
{
	const struct entry key = {.prefix = message->route.prefix, .metric = message->route.metric};

	/* Two buckets for each route, since each entry on the way costs a cache miss. */
	for (unsigned i = 0; i < 2 && 2 * table->count >= table->bucket_count; i++)
		grow(table);
	if (key.prefix.addr.family == OH_IPV6)
		return apply_ipv6(table, chain_of(table, &key), &key, message, dumped);
	return apply_to_chain(table, chain_of(table, &key), &key, message, dumped);
}

int shadow_apply_object(struct shadow *shadow, const struct message *message)
{
	if (!message->deleted)
		return targets_set_object(&shadow->targets, &message->object, shadow->epoch);
	/* The object takes its routes with it, unannounced. */
	return targets_delete_object(&shadow->targets, message->object.id) ? SHADOW_UNSURE : 0;
}

int shadow_settle(struct shadow *shadow, bool all)
{
	return targets_settle(&shadow->targets, all);
}

void shadow_mark(struct shadow *shadow)
{
	shadow->epoch++;
	shadow->sweeping = NULL; /* as at the start, when there is nothing to become stale */
	shadow->swept = 0;
	for (struct shadow_table *table = shadow->tables; table; table = table->next) {
		table->last_dumped = (struct entry){0};
		if (table->count || !table->owner)
			shadow->sweeping = shadow->tables;
	}
}

static int sweep_chain(struct shadow_table *table, struct entry **chain)
{
	int status = 0;

	for (struct entry *entry = *chain, *next; entry && status == 0; entry = next) {
		next = entry->next;
		if (entry->epoch != table->shadow->epoch)
			status = remove_entry(table, chain, entry);
	}
	return status;
}

int shadow_sweep(struct shadow *shadow)
{
	for (unsigned i = 0; i < BUCKETS_A_STEP && shadow->sweeping; i++) {
		struct shadow_table *table = shadow->sweeping;
		int status = sweep_chain(table, &table->buckets[shadow->swept]);

		if (status < 0)
			return status;
		if (++shadow->swept < table->bucket_count)
			continue;
		shadow->sweeping = table->next;
		shadow->swept = 0;
		if (!table->owner && !table->count)
			free_table(shadow, table);
	}
	if (shadow->sweeping)
		return 1;
	targets_sweep_objects(&shadow->targets, shadow->epoch);
	return 0;
}

bool shadow_uses_link(const struct shadow *shadow, int ifindex)
{
	return targets_use_link(&shadow->targets, ifindex);
}

struct shadow_stats shadow_stats(const struct shadow *shadow)
{
	struct shadow_stats stats = {.objects = map_count(&shadow->targets.objects)};

	MAP_FOREACH(const struct target, target, &shadow->targets.by_key) {
		stats.routes += target->routes;
		stats.flawed += target->flaw ? target->routes : 0;
	}
	return stats;
}

size_t shadow_table_routes(const struct shadow_table *table)
{
	return table->count;
}

uint64_t shadow_changes(const struct shadow *shadow)
{
	return shadow->changes + shadow->targets.object_changes;
}

bool shadow_walk(const struct shadow_table *table, size_t *cursor, shadow_visitor *visit,
		 void *context)
{
	size_t end = OH_MIN(*cursor + BUCKETS_A_STEP, table->bucket_count);

	for (; *cursor < end; ++*cursor) {
		struct entry *chain = table->buckets[*cursor];

		for (const struct entry *entry = chain; entry; entry = entry->next) {
			const struct shadow_route route = {
				.prefix = entry->prefix,
				.metric = entry->metric,
				.hop = entry->target->hop,
				.flaw = entry->target->flaw,
				.wins = rival(chain, entry, 0) == entry,
			};

			visit(context, &route);
		}
	}
	return end < table->bucket_count;
}
