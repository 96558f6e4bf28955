/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EMOMA's insertion (section 3.2 of the paper). A key is in its second bucket exactly if the
 * summary is positive for it. Each iteration takes a key from the stash and picks its bucket:
 *
 *   case  positive?  room in first  would its bits turn    room in second  bucket
 *                                   a key there positive?
 *    1      yes                                                            second
 *    2      no           yes                                               first
 *    3      no           no               no                   yes         second
 *    4      no           no               yes                              first
 *    5      no           no               no                   no          either
 *
 * By these rules alone, five keys that share a first bucket can each be in case 4, and evict one
 * another for ever. So a few of case 4's keys take the second bucket anyway, and the keys that they
 * turn positive go to the stash.
 */
#include "lib/table/emoma/state.h"

/* The hashes of the keys in a full bucket. */
struct residents {
	uint32_t bucket;
	struct oh_emoma_hash hash[OH_EMOMA_CELLS];
};

static void survey(const struct oh_emoma *core, uint32_t bucket, struct residents *residents)
{
	residents->bucket = bucket;
	for (unsigned slot = 0; slot < OH_EMOMA_CELLS; slot++) {
		residents->hash[slot] = hash_of(core, key_at(core, cell_of(bucket, slot)));
		/* For is_locked(), and for the evicted key's next iteration. */
		__builtin_prefetch(counters_at(core, residents->hash[slot].first));
	}
}

static bool chance(struct oh_emoma *core, double probability)
{
	return oh_rng_unit(&core->rng) < probability;
}

/* The slots whose keys are here by their first hash, and would turn positive with `bits` set. */
static unsigned harmed_by(const struct oh_emoma *core, const struct residents *residents,
			  uint64_t bits)
{
	unsigned at_first = ALL_CELLS & ~core->occupancy[residents->bucket].second, harmed = 0;
	uint64_t word = word_at(core, residents->bucket) | bits;

	for (unsigned slot = 0; slot < OH_EMOMA_CELLS; slot++)
		harmed |= is_positive(word, &residents->hash[slot]) << slot;
	return harmed & at_first;
}

/* Whether a key in its second bucket would be positive even without its own counts. */
static bool is_locked(const struct oh_emoma *core, const struct oh_emoma_hash *hash)
{
	const uint8_t *counters = counters_at(core, hash->first);
	bool locked = hash->choice != 0;

	for (uint64_t bits = hash->choice; bits; bits &= bits - 1)
		locked &= counters[__builtin_ctzll(bits)] > 1;
	return locked;
}

static unsigned pick_slot(struct oh_emoma *core, unsigned slots)
{
	for (unsigned skip = oh_rng_below(&core->rng, __builtin_popcount(slots)); skip; skip--)
		slots &= slots - 1;
	return __builtin_ctz(slots);
}

/* A locked key would only come straight back, so it is the last resort. */
static unsigned pick_victim(struct oh_emoma *core, const struct residents *residents)
{
	unsigned unlocked = 0, best = 0, least = OH_EMOMA_CELLS;

	for (unsigned slot = 0; slot < OH_EMOMA_CELLS; slot++) {
		const struct oh_emoma_hash *hash = &residents->hash[slot];
		unsigned harm = 0;

		if (!is_second(core, cell_of(residents->bucket, slot)))
			harm = __builtin_popcount(harmed_by(core, residents, hash->choice) &
						  ~(1U << slot));
		else if (is_locked(core, hash))
			continue;
		unlocked |= 1U << slot;
		if (harm < least) {
			least = harm;
			best = 0;
		}
		best |= (harm == least) << slot;
	}
	if (!unlocked)
		return pick_slot(core, ALL_CELLS);
	return pick_slot(core, chance(core, core->params.tuning.greed) ? best : unlocked);
}

static void evict(struct oh_emoma *core, const struct residents *residents, unsigned slot)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	struct stashed *entry = &core->stash[core->stats.stashed++];
	size_t cell = cell_of(residents->bucket, slot);

	entry->hash = residents->hash[slot];
	memcpy(entry->cell, key_at(core, cell), layout->key_size);
	memcpy(entry->cell + layout->key_size, value_at(core, cell), layout->value_size);
	oh_emoma_vacate(core, cell, &entry->hash);
}

/* `residents` is the bucket's survey if the caller has one, else NULL. */
static void put(struct oh_emoma *core, const struct stashed *key, bool second,
		const struct residents *residents)
{
	uint32_t bucket = second ? key->hash.second : key->hash.first;
	struct residents surveyed;

	if (!has_room(core, bucket)) {
		if (!residents) {
			survey(core, bucket, &surveyed);
			residents = &surveyed;
		}
		evict(core, residents, pick_victim(core, residents));
	}
	oh_emoma_occupy(core, &key->hash, second, key->cell,
			key->cell + core->params.layout.key_size);
}

/* Only an escape makes the stash grow: by the keys of one bucket, and a victim. */
static bool may_escape(struct oh_emoma *core)
{
	return core->stats.stashed + OH_EMOMA_CELLS + 1 <= core->params.stash &&
	       chance(core, core->params.tuning.escape);
}

/* Cases 3 to 5: the key is negative, and its first bucket is full. */
static void place_crowded(struct oh_emoma *core, const struct stashed *key)
{
	struct residents home;
	unsigned harmed;
	bool second;

	__builtin_prefetch(key_at(core, cell_of(key->hash.second, 0)));
	survey(core, key->hash.first, &home);
	harmed = harmed_by(core, &home, key->hash.choice);
	if (harmed)
		second = may_escape(core);
	else
		second = has_room(core, key->hash.second) || chance(core, 0.5);
	for (; second && harmed; harmed &= harmed - 1)
		evict(core, &home, __builtin_ctz(harmed));
	put(core, key, second, second ? NULL : &home);
}

static void place(struct oh_emoma *core, const struct stashed *key)
{
	if (is_positive(word_at(core, key->hash.first), &key->hash))
		put(core, key, true, NULL);
	else if (has_room(core, key->hash.first))
		put(core, key, false, NULL);
	else
		place_crowded(core, key);
}

void oh_emoma_settle(struct oh_emoma *core)
{
	struct oh_emoma_stats *stats = &core->stats;

	for (unsigned i = 0; stats->stashed && i < core->params.tuning.iterations; i++) {
		/* The newest key goes first. */
		unsigned pick = i ? oh_rng_below(&core->rng, stats->stashed) : stats->stashed - 1;
		struct stashed key = core->stash[pick];

		stats->most_stashed = OH_MAX(stats->most_stashed, stats->stashed);
		if (pick != --stats->stashed)
			core->stash[pick] = core->stash[stats->stashed];
		place(core, &key);
		stats->iterations++;
	}
	stats->most_stashed = OH_MAX(stats->most_stashed, stats->stashed);
}
