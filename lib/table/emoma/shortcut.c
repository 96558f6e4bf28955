/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Inserts that need no random walk. With tags, a bucket's word says where each of its keys could
 * go and whom that would harm, so a move is chosen before any cell is read. place.c does the rest.
 */
#include "lib/table/emoma/state.h"

/* The slots whose keys are here by their first hash. */
static unsigned natives(const struct oh_emoma *core, uint32_t bucket)
{
	return core->occupancy[bucket].used & ~core->occupancy[bucket].second;
}

/* Whether `bits` in the bucket's word would turn the key in one of `slots` positive. */
static bool harms(const struct oh_emoma *core, uint32_t bucket, unsigned slots, uint64_t bits)
{
	uint64_t lacking = ~(word_at(core, bucket) | bits);
	unsigned positive = 0;

#pragma GCC unroll 4
	for (unsigned slot = 0; slot < OH_EMOMA_CELLS; slot++)
		positive |= !(oh_emoma_choice(tag_at(core, cell_of(bucket, slot))) & lacking)
			    << slot;
	return positive & slots;
}

/*
 * Frees a cell by sending a key to its second bucket, where that has room and no key turns
 * positive: neither one of those here, nor a newcomer with the bits `spared`, unless that is 0.
 */
static bool make_room(struct oh_emoma *core, uint32_t bucket, uint64_t spared)
{
	unsigned slots = natives(core, bucket);

	for (unsigned left = slots; left; left &= left - 1) {
		size_t cell = cell_of(bucket, __builtin_ctz(left));
		struct oh_emoma_hash hash =
			oh_emoma_tagged(bucket, tag_at(core, cell), core->params.buckets);

		if (!has_room(core, hash.second) ||
		    (spared && !(spared & ~(word_at(core, bucket) | hash.choice))) ||
		    harms(core, bucket, slots & ~(left & -left), hash.choice))
			continue;
		prefetch_bucket(core, hash.second);
		oh_emoma_occupy(core, &hash, true, key_at(core, cell), value_at(core, cell));
		oh_emoma_vacate(core, cell, &hash);
		return true;
	}
	return false;
}

bool oh_emoma_shortcut(struct oh_emoma *core, const struct oh_emoma_hash *hash, const void *key,
		       const void *value)
{
	bool positive = is_positive(word_at(core, hash->first), hash), second = positive;

	if (positive || !has_room(core, hash->first)) {
		bool may_leave;

		/* A move within one bucket would change the word that this is judged by. */
		if (hash->first == hash->second)
			return false;
		may_leave = !harms(core, hash->first, natives(core, hash->first), hash->choice);
		second = may_leave && has_room(core, hash->second);
		if (!second && (positive || !make_room(core, hash->first, hash->choice))) {
			second = may_leave && make_room(core, hash->second, 0);
			if (!second)
				return false;
		}
	}
	oh_emoma_occupy(core, hash, second, key, value);
	return true;
}
