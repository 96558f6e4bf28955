/* SPDX-License-Identifier: BSD-3-Clause */
/* A full bucket links to another. All but the last of such a chain are full. */
#include "lib/classify/group.h"

/* A bucket of a table, or one on its own. */
struct position {
	oh_ref block;
	uint32_t index;
};

struct slot {
	uint32_t pattern;
	oh_ref ref;
};

static const struct oh_group_bucket *bucket_at(const struct oh_space *space, struct position at)
{
	return (const struct oh_group_bucket *)oh_space_at(space, at.block) + at.index;
}

/* Its `block` is 0 at the end of the chain. */
static struct position next_of(const struct oh_space *space, struct position at)
{
	return (struct position){bucket_at(space, at)->refs[OH_BUCKET_LINK]};
}

static unsigned count_of(const struct oh_group_bucket *bucket)
{
	unsigned count = 0;

	for (unsigned i = 0; i < OH_BUCKET_LINK; i++)
		count += bucket->refs[i] != 0;
	return count;
}

static void set_slot(struct oh_space *space, struct position at, unsigned i, struct slot slot)
{
	struct oh_group_bucket *bucket = OH_EDIT(struct oh_group_bucket, space, at.block, at.index);

	bucket->patterns[i] = slot.pattern;
	bucket->refs[i] = slot.ref;
}

/* Each byte keeps its bits up to the first that is ignored. */
static uint32_t pattern_of(uint32_t sketch, uint32_t ignored)
{
	uint32_t pattern = 0;

	for (unsigned at = 0; at < 32; at += 8) {
		uint32_t open = UINT32_MAX >> __builtin_clz((ignored >> at & 0xff) | 1);

		pattern |= ((sketch >> at & 0xff & ~open) | open >> 1) << at;
	}
	return pattern;
}

static uint32_t ignored_by(uint32_t pattern)
{
	return pattern ^ (pattern + 0x01010101); /* no byte is all ones, so none carries */
}

bool oh_group_init(struct oh_space *space, struct oh_group *group,
		   const uint32_t masks[OH_GROUP_WORDS], uint8_t salt, size_t buckets)
{
	*group = (struct oh_group){.salt = salt, .shift = 32 - oh_log2_ceil(OH_MAX(buckets, 2))};
	memcpy(group->masks, masks, sizeof(group->masks));
	for (unsigned side = 0; side < 2; side++) {
		unsigned nth = 0;

		/* Past a whole address, any bits will do that all entries test. */
		while (nth < 3 && masks[oh_address_word(side, nth)] == UINT32_MAX)
			nth++;
		group->beyond[side].word = oh_address_word(side, nth);
		group->beyond[side].shift =
			__builtin_popcount(masks[group->beyond[side].word]) % 32;
	}
	group->table =
		oh_space_alloc(space, oh_group_buckets(group) * sizeof(struct oh_group_bucket));
	return group->table;
}

bool oh_group_fits(const struct oh_group *group, const struct oh_cover *cover)
{
	uint32_t untested = 0;

	for (unsigned word = 0; word < OH_GROUP_WORDS; word++)
		untested |= group->masks[word] & ~cover->masks[word];
	return !untested;
}

static uint32_t hash_of(const struct oh_group *group, const struct oh_cover *cover)
{
	uint32_t sum = 0;

	for (unsigned word = 0; word < OH_GROUP_WORDS; word++)
		sum += OH_GROUP_STIR(cover->values[word] & group->masks[word], word);
	return OH_GROUP_HASH(sum, group->salt);
}

static struct position home_of(const struct oh_group *group, const struct oh_cover *cover)
{
	return (struct position){group->table, hash_of(group, cover) >> group->shift};
}

static struct slot make_slot(const struct oh_group *group, const struct oh_cover *cover, oh_ref ref)
{
	uint32_t next[2], open[2], ignored, sketch;

	for (unsigned side = 0; side < 2; side++) {
		next[side] = cover->values[group->beyond[side].word] << group->beyond[side].shift;
		open[side] = ~cover->masks[group->beyond[side].word] << group->beyond[side].shift;
	}
	sketch = OH_SKETCH_ADDRESSES(next[0], next[1]) |
		 OH_SKETCH_TRANSPORT(cover->values[OH_WORD_HEAD], cover->values[OH_WORD_KIND], ^);
	ignored = OH_SKETCH_ADDRESSES(open[0], open[1]) |
		  OH_SKETCH_TRANSPORT(~cover->masks[OH_WORD_HEAD], ~cover->masks[OH_WORD_KIND], |);
	return (struct slot){pattern_of(sketch | OH_SKETCH_HASH(hash_of(group, cover)), ignored),
			     ref};
}

/* Gives each link of a chain the bits in which all that follows it agrees; drops an empty end. */
static void relink(struct oh_space *space, struct position at)
{
	struct position next = next_of(space, at);
	const struct oh_group_bucket *bucket;
	struct slot link = {0};

	if (!next.block)
		return;
	relink(space, next);
	bucket = bucket_at(space, next);
	if (bucket->refs[0]) {
		uint32_t first = bucket->patterns[0], ignored = 0;

		for (unsigned i = 0; i < OH_BUCKET_SLOTS && bucket->refs[i]; i++)
			ignored |= ignored_by(bucket->patterns[i]) | (bucket->patterns[i] ^ first);
		link = (struct slot){pattern_of(first, ignored), next.block};
	} else {
		oh_space_free(space, next.block);
	}
	set_slot(space, at, OH_BUCKET_LINK, link);
}

static struct position last_of(const struct oh_space *space, struct position at)
{
	while (next_of(space, at).block)
		at = next_of(space, at);
	return at;
}

unsigned oh_group_crowd(const struct oh_space *space, const struct oh_group *group,
			const struct oh_cover *cover)
{
	unsigned crowd = 0;

	for (struct position at = home_of(group, cover); at.block; at = next_of(space, at))
		crowd += count_of(bucket_at(space, at));
	return crowd;
}

bool oh_group_add(struct oh_space *space, struct oh_group *group, const struct oh_cover *cover,
		  oh_ref entry)
{
	struct position home = home_of(group, cover), at = last_of(space, home);

	if (count_of(bucket_at(space, at)) == OH_BUCKET_LINK) {
		oh_ref further = oh_space_alloc(space, sizeof(struct oh_group_bucket));

		if (!further)
			return false;
		set_slot(space, at, OH_BUCKET_LINK, (struct slot){.ref = further});
		at = (struct position){further};
	}
	set_slot(space, at, count_of(bucket_at(space, at)), make_slot(group, cover, entry));
	relink(space, home);
	group->count++;
	return true;
}

bool oh_group_remove(struct oh_space *space, const struct oh_group *group,
		     const struct oh_cover *cover, oh_ref entry)
{
	struct position home = home_of(group, cover), last = last_of(space, home);
	const struct oh_group_bucket *end = bucket_at(space, last);
	unsigned final = count_of(end) - 1;

	for (struct position at = home; at.block; at = next_of(space, at)) {
		const struct oh_group_bucket *bucket = bucket_at(space, at);

		for (unsigned i = 0; i < OH_BUCKET_LINK; i++) {
			if (bucket->refs[i] != entry)
				continue;
			set_slot(space, at, i,
				 (struct slot){end->patterns[final], end->refs[final]});
			set_slot(space, last, final, (struct slot){0});
			relink(space, home);
			return true;
		}
	}
	return false;
}

oh_ref oh_group_any(const struct oh_space *space, const struct oh_group *group, uint32_t bucket)
{
	return bucket_at(space, (struct position){group->table, bucket})->refs[0];
}

void oh_group_free_chain(struct oh_space *space, const struct oh_group *group, uint32_t bucket)
{
	struct position at = next_of(space, (struct position){group->table, bucket});

	while (at.block) {
		struct position next = next_of(space, at);

		oh_space_free(space, at.block);
		at = next;
	}
}
