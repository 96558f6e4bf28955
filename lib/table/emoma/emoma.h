/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The engine "emoma": the core, with keys of any size and 32-bit values.
 *
 *   tables   1, or 2 for the form in which first and second buckets are apart
 *   k        choice bits for a key; 0 is the paper's best, 3 with one table and 4 with two
 *   members  1 lets the summary answer most misses with no bucket read
 *   load     the share of cells in use at which the table grows
 *   stash    its cells, at least 8; 0 is 64, or fewer in a small table
 *
 * `t`, `p` and `escape` are the members of struct oh_emoma_tuning.
 *
 * With one table, k = 3 and members, the words hold tags (tagged.h), and lookups run in vectors.
 * The other forms are *plain*: the paper's (bucket.h), in which `members` adds a Bloom filter.
 */
#pragma once

#include "lib/table/emoma/core.h"
#include "lib/table/engine.h"

#define OH_EMOMA_DICE UINT64_C(0xbf58476d1ce4e5b9)

/* In the header's `user` words. */
struct oh_emoma_form {
	uint8_t tables, k, members;
	bool tagged;
};

static inline struct oh_emoma_form oh_emoma_form_of(const struct oh_emoma_header *header)
{
	struct oh_emoma_form form;

	memcpy(&form, header->user, sizeof(form));
	return form;
}

/* The paper's 4 bits a cell. Two tables have half as many words. */
OH_INLINE unsigned oh_emoma_choice_width(struct oh_emoma_form form)
{
	return 16 * form.tables;
}

OH_INLINE unsigned oh_emoma_word_size(struct oh_emoma_form form)
{
	return form.tagged ? sizeof(uint64_t) : oh_emoma_choice_width(form) / 8 << form.members;
}

OH_INLINE uint32_t oh_emoma_first(uint64_t hash, uint32_t words)
{
	return oh_reduce32(hash >> 32, words);
}

/*
 * For plain forms. Each half of `hash` picks a bucket. The bits come from the top of a multiple of
 * it, which depends on both halves: keys that share a word must not share bits. For about four keys
 * in 16 membership bits, two each is best, and lets 15% of absent keys through.
 */
OH_INLINE struct oh_emoma_hash oh_emoma_spread(uint64_t hash, struct oh_emoma_form form,
					       uint32_t words)
{
	unsigned width = oh_emoma_choice_width(form), step = form.tables == 1 ? 4 : 5;
	uint64_t dice = hash * OH_EMOMA_DICE;
	struct oh_emoma_hash spread = {
		.first = oh_emoma_first(hash, words),
		.second = oh_reduce32(hash, words) + (form.tables - 1) * words,
	};

#pragma GCC unroll 3
	for (unsigned i = 1; i <= form.k; i++)
		spread.choice |= UINT64_C(1) << (dice >> (64 - step * i)) % width;
	if (form.members)
		spread.members = (UINT64_C(1) << (dice >> (64 - step * (form.k + 1))) % width |
				  UINT64_C(1) << (dice >> (64 - step * (form.k + 2))) % width)
				 << width;
	return spread;
}

uint32_t oh_emoma_engine_find(const struct oh_image *image, const struct oh_table_root *root,
			      const void *key, struct oh_table_reads *reads);
oh_columns_lookup oh_emoma_lookup_columns;
uint32_t oh_emoma_plain_find(const struct oh_emoma_header *header, const struct oh_table_root *root,
			     const void *key, struct oh_table_reads *reads);
void oh_emoma_plain_lookup(const struct oh_image *image, const struct oh_table_root *root,
			   const void *keys, unsigned count, uint32_t *values);

/* The offline half. With k = 0 it serves the plain cuckoo table too. */
struct oh_emoma_table {
	struct oh_engine_table base;
	struct oh_emoma *core;
	struct oh_hasher hasher;
	struct oh_emoma_form form;
	unsigned key_size;
	uint32_t words;
};

struct oh_emoma_options {
	struct oh_emoma_form form;
	struct oh_emoma_tuning tuning;
	double load;
	unsigned stash;
};

int oh_emoma_table_create(const struct oh_engine_config *config,
			  const struct oh_emoma_options *options, struct oh_engine_table **table,
			  struct oh_error *error);
void oh_emoma_table_destroy(struct oh_engine_table *table);
int oh_emoma_table_insert(struct oh_engine_table *table, const void *key, uint32_t value);
int oh_emoma_table_add(struct oh_engine_table *table, const void *key, uint32_t value);
void oh_emoma_table_expect(const struct oh_engine_table *table, const void *key);
void oh_emoma_table_replace(struct oh_engine_table *table, const void *key, uint32_t value);
void oh_emoma_table_remove(struct oh_engine_table *table, const void *key);
int oh_emoma_table_walk(const struct oh_engine_table *table, oh_table_visitor *visit,
			void *context);
struct oh_table_stats oh_emoma_table_stats(const struct oh_engine_table *table);
int oh_emoma_table_check(const struct oh_engine_table *table, struct oh_error *error);

#define OH_EMOMA_TABLE_METHODS                                              \
	.destroy = oh_emoma_table_destroy, .insert = oh_emoma_table_insert, \
	.add = oh_emoma_table_add, .expect = oh_emoma_table_expect,         \
	.replace = oh_emoma_table_replace, .remove = oh_emoma_table_remove, \
	.walk = oh_emoma_table_walk, .stats = oh_emoma_table_stats, .check = oh_emoma_table_check
