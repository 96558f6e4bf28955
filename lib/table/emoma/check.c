/* SPDX-License-Identifier: BSD-3-Clause */
/* The core's invariants: it recounts the summary from the keys. */
#include <stdlib.h>

#include "lib/table/emoma/state.h"

struct recount {
	uint32_t *counters;
	size_t keys, at_second;
};

static void count_key(const struct oh_emoma *core, struct recount *recount,
		      const struct oh_emoma_hash *hash, bool second)
{
	uint32_t *counters = recount->counters + (size_t)hash->first * core->params.word_bits;

	for (uint64_t bits = hash->members | (second ? hash->choice : 0); bits; bits &= bits - 1)
		counters[__builtin_ctzll(bits)]++;
	recount->keys++;
	recount->at_second += second;
}

static bool is_blank(const struct oh_emoma *core, size_t cell)
{
	const struct oh_emoma_layout *layout = &core->params.layout;
	uint8_t blank[OH_EMOMA_CELL_MAX];

	memset(blank, layout->blank, sizeof(blank));
	if (layout->tagged && tag_at(core, cell))
		return false;
	return memcmp(key_at(core, cell), blank, layout->key_size) == 0 &&
	       memcmp(value_at(core, cell), blank, layout->value_size) == 0;
}

static int check_cells(const struct oh_emoma *core, struct recount *recount, struct oh_error *error)
{
	for (size_t cell = 0; cell < cell_of(core->params.buckets, 0); cell++) {
		bool second = is_second(core, cell);
		struct oh_emoma_hash hash;

		if (!is_used(core, cell)) {
			if (second || !is_blank(core, cell))
				return oh_fail(error, EFAULT, "free cell %zu is not blank", cell);
			continue;
		}
		hash = hash_of(core, key_at(core, cell));
		if (cell / OH_EMOMA_CELLS != (second ? hash.second : hash.first))
			return oh_fail(error, EFAULT, "cell %zu has another bucket's key", cell);
		if (hash.choice && is_positive(word_at(core, hash.first), &hash) != second)
			return oh_fail(error, EFAULT, "the summary leads away from cell %zu", cell);
		if (core->params.layout.tagged && tag_at(core, cell) != hash.tag)
			return oh_fail(error, EFAULT, "cell %zu has another key's tag", cell);
		count_key(core, recount, &hash, second);
	}
	return 0;
}

static int check_stash(const struct oh_emoma *core, struct recount *recount, struct oh_error *error)
{
	const struct oh_emoma_layout *layout = &core->params.layout;

	if (core->header->stashed != core->stats.stashed)
		return oh_fail(error, EFAULT, "the header counts %u stashed keys, not %u",
			       core->header->stashed, core->stats.stashed);
	for (unsigned i = 0; i < core->stats.stashed; i++) {
		const uint8_t *key = core->stash[i].cell, *value = key + layout->key_size;
		size_t cell = cell_of(core->params.buckets, i);

		if (!same_key(layout, key_at(core, cell), key) ||
		    memcmp(value_at(core, cell), value, layout->value_size) != 0)
			return oh_fail(error, EFAULT, "cell %u of the stash is out of date", i);
		count_key(core, recount, &core->stash[i].hash, false);
	}
	return 0;
}

static int check_summary(const struct oh_emoma *core, const struct recount *recount,
			 struct oh_error *error)
{
	unsigned bits = core->params.word_bits;

	for (size_t i = 0; i < (size_t)core->params.words * bits; i++) {
		uint8_t counter = core->counters[i];

		if (counter != COUNTER_STUCK && counter != recount->counters[i])
			return oh_fail(error, EFAULT, "counter %zu is %u, not %u", i, counter,
				       recount->counters[i]);
		if ((word_at(core, i / bits) >> i % bits & 1) != (counter != 0))
			return oh_fail(error, EFAULT, "bit %zu disagrees with its counter", i);
	}
	if (recount->keys != core->stats.keys || recount->at_second != core->stats.at_second)
		return oh_fail(error, EFAULT,
			       "the cells hold %zu keys, %zu of them second, not %zu and %zu",
			       recount->keys, recount->at_second, core->stats.keys,
			       core->stats.at_second);
	return 0;
}

int oh_emoma_check(const struct oh_emoma *core, struct oh_error *error)
{
	/* Not from mem.h: tests check a table while they refuse its allocations. */
	struct recount recount = {
		calloc((size_t)core->params.words * core->params.word_bits + 1, sizeof(uint32_t))};
	int result;

	if (!recount.counters)
		return oh_fail_memory(error);
	result = check_cells(core, &recount, error);
	if (!result)
		result = check_stash(core, &recount, error);
	if (!result)
		result = check_summary(core, &recount, error);
	free(recount.counters);
	return result;
}
