/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A mask is a prefix of each address and of each port, with lengths from a short ladder. A short
 * mask fits many entries and a long one tells them apart; the merit rewards both. Each
 * rung costs a little, since the shorter of two equal masks will fit more of the rules to come.
 * That relaxing of masks follows TupleMerge (Daly and others, 2019).
 */
#include "lib/classify/choose.h"

#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/classify/group.h"

#define FIELDS 4 /* the addresses, and then the ports */
#define RUNGS_MAX 12
#define SET_WORDS (OH_CHOOSE_SAMPLE / 64)
#define SEEN_BITS 13 /* so that few keys of a sample collide */
#define FULL_SCORE 1000

struct ladder {
	unsigned rungs;
	uint8_t lengths[RUNGS_MAX];
	unsigned rung_cost;
};

static const struct ladder address_ladders[OH_FAMILIES] = {
	{7, {0, 8, 16, 20, 24, 28, 32}, 20},
	{12, {0, 16, 24, 32, 40, 48, 56, 64, 96, 112, 120, 128}, 15},
};
static const struct ladder port_ladder = {4, {0, 8, 12, 16}, 70};

/* One length of one field, and what it makes of the sample. */
struct rung {
	uint32_t masks[OH_GROUP_WORDS];
	uint64_t fitting[SET_WORDS];
	uint32_t stirs[OH_CHOOSE_SAMPLE];
};

struct search {
	const struct ladder *ladders[FIELDS];
	struct rung rungs[FIELDS][RUNGS_MAX];
	const struct rung *path[FIELDS];
	unsigned least;
	struct oh_choice best;
	unsigned best_score;
};

static void make_masks(unsigned field, unsigned length, uint32_t *masks)
{
	if (field >= 2) {
		masks[OH_WORD_HEAD] = (0xffff0000 >> length & 0xffff) << (field == 2 ? 16 : 0);
		return;
	}
	for (unsigned at = 0; at < length; at += 32)
		masks[oh_address_word(field, at / 32)] = UINT32_MAX
							 << (32 - OH_MIN(length - at, 32));
}

/* False if the entry does not fit it. */
static bool note_entry(struct rung *rung, const struct oh_cover *cover, unsigned i)
{
	uint32_t untested = 0, sum = 0;

	for (unsigned word = 0; word < OH_GROUP_WORDS; word++) {
		untested |= rung->masks[word] & ~cover->masks[word];
		sum += OH_GROUP_STIR(cover->values[word] & rung->masks[word], word);
	}
	rung->stirs[i] = sum;
	rung->fitting[i / 64] |= (uint64_t)!untested << i % 64;
	return !untested;
}

static unsigned merit_of(const struct search *search, const uint64_t *fitting)
{
	uint8_t crowds[1 << SEEN_BITS] = {0};
	unsigned thirds = 0;

	for (unsigned word = 0; word < SET_WORDS; word++) {
		for (uint64_t left = fitting[word]; left; left &= left - 1) {
			unsigned i = word * 64 + __builtin_ctzll(left);
			uint32_t sum = 0;

			for (unsigned field = 0; field < FIELDS; field++)
				sum += search->path[field]->stirs[i];
			sum = OH_GROUP_HASH(sum, 0) >> (32 - SEEN_BITS);
			if (crowds[sum] < OH_GROUP_CROWD_MAX)
				thirds += crowds[sum]++ ? 1 : 3;
		}
	}
	return thirds / 3;
}

static void weigh(struct search *search, const uint64_t *fitting, unsigned count, unsigned worth)
{
	struct oh_choice choice = {.fitting = count, .merit = merit_of(search, fitting)};

	if (choice.merit < search->least || choice.merit * worth <= search->best_score)
		return;
	for (unsigned field = 0; field < FIELDS; field++)
		for (unsigned word = 0; word < OH_GROUP_WORDS; word++)
			choice.masks[word] |= search->path[field]->masks[word];
	search->best = choice;
	search->best_score = choice.merit * worth;
}

/* Tries each rung of this field and those after it. `worth` is the score for each merit. */
static void climb(struct search *search, unsigned field, const uint64_t *fitting, unsigned worth)
{
	const struct ladder *ladder = search->ladders[field];

	for (unsigned i = 0; i < ladder->rungs; i++, worth -= ladder->rung_cost) {
		uint64_t left[SET_WORDS];
		unsigned count = 0;

		search->path[field] = &search->rungs[field][i];
		for (unsigned word = 0; word < SET_WORDS; word++) {
			left[word] = fitting[word] & search->path[field]->fitting[word];
			count += __builtin_popcountll(left[word]);
		}
		if (count < search->least || count * worth <= search->best_score)
			return;
		if (field + 1 < FIELDS)
			climb(search, field + 1, left, worth);
		else
			weigh(search, left, count, worth);
	}
}

struct oh_choice oh_choose_mask(const struct oh_space *space, const oh_ref *entries, unsigned count,
				unsigned least)
{
	struct search *search = count < least ? NULL : oh_alloc(sizeof(*search));
	const struct oh_entry *first;
	struct oh_choice best = {0};

	if (!search)
		return best;
	first = oh_space_at(space, entries[0]);
	search->least = least;
	for (unsigned field = 0; field < FIELDS; field++) {
		search->ladders[field] = field < 2 ? &address_ladders[first->family] : &port_ladder;
		for (unsigned i = 0; i < search->ladders[field]->rungs; i++)
			make_masks(field, search->ladders[field]->lengths[i],
				   search->rungs[field][i].masks);
	}
	for (unsigned n = 0; n < count; n++) {
		struct oh_cover cover = oh_entry_cover(oh_space_at(space, entries[n]));

		for (unsigned field = 0; field < FIELDS; field++)
			for (unsigned i = 0; i < search->ladders[field]->rungs; i++)
				if (!note_entry(&search->rungs[field][i], &cover, n))
					break;
	}
	climb(search, 0, search->rungs[0][0].fitting, FULL_SCORE);
	best = search->best;
	free(search);
	return best;
}
