/* SPDX-License-Identifier: BSD-3-Clause */
/* The core behind the exact-match interface. */
#include <math.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/table/emoma/bucket.h"
#include "lib/table/emoma/emoma.h"
#include "lib/table/emoma/tagged.h"

enum {
	TABLES,
	K,
	MEMBERS,
	LOAD,
	ITERATIONS,
	GREED,
	ESCAPE,
	STASH,
};

static struct oh_emoma *core_of(const struct oh_engine_table *table)
{
	return ((const struct oh_emoma_table *)table)->core;
}

static struct oh_emoma_hash hash_key(const void *context, const void *key)
{
	const struct oh_emoma_table *table = context;

	return oh_emoma_spread(oh_hash(&table->hasher, key, table->key_size), table->form,
			       table->words);
}

static struct oh_emoma_hash hash_words(const void *context, const void *key)
{
	const struct oh_emoma_table *table = context;

	return OH_BY_WORDS(oh_words_in(table->key_size), oh_tagged_hash, &table->hasher, key,
			   table->words);
}

/* The core's keys are whole words, padding included. */
static struct oh_emoma_layout tagged_layout(unsigned words)
{
	return (struct oh_emoma_layout){
		.key_size = words * sizeof(uint32_t),
		.key_at = sizeof(uint32_t),
		.key_step = oh_tagged_cell_size(words),
		.value_size = sizeof(uint32_t),
		.value_step = oh_tagged_cell_size(words),
		.bucket_size = OH_EMOMA_CELLS * oh_tagged_cell_size(words),
		.word_size = sizeof(uint64_t),
		.blank = 0xff,
		.tagged = true,
	};
}

static struct oh_emoma_layout plain_layout(unsigned key_size, struct oh_emoma_form form)
{
	return (struct oh_emoma_layout){
		.key_size = key_size,
		.key_at = OH_BUCKET_KEYS_AT,
		.key_step = key_size,
		.value_size = sizeof(uint32_t),
		.value_step = sizeof(uint32_t),
		.bucket_size = oh_bucket_size(key_size),
		.word_size = oh_emoma_word_size(form),
		.blank = 0xff,
	};
}

int oh_emoma_table_create(const struct oh_engine_config *config,
			  const struct oh_emoma_options *options, struct oh_engine_table **table,
			  struct oh_error *error)
{
	struct oh_emoma_form form = options->form;
	double load = options->load;
	uint32_t words = ceil(config->capacity / (load * OH_EMOMA_CELLS * form.tables));
	struct oh_emoma_table *made = oh_alloc(sizeof(*made));
	struct oh_emoma_params params = {
		.layout = form.tagged ? tagged_layout(oh_words_in(config->key_size))
				      : plain_layout(config->key_size, form),
		.tuning = options->tuning,
		.buckets = words * form.tables,
		.words = words,
		/* The paper's 64, unless that would be most of a small table. */
		.stash = options->stash ? OH_MAX(options->stash, 8) : OH_MIN(8 + words / 8, 64),
		.word_bits = form.tagged ? OH_EMOMA_TAGS_AT
			     : form.k	 ? 8 * oh_emoma_word_size(form)
					 : 0,
		.hash = form.tagged ? hash_words : hash_key,
		.context = made,
		.seed = oh_mix64(config->hasher.secret[0]),
	};
	struct oh_emoma_header *header;

	if (!made)
		return oh_fail_memory(error);
	*made = (struct oh_emoma_table){
		.core = oh_emoma_create(config->store, &params),
		.hasher = config->hasher,
		.form = form,
		.key_size = config->key_size,
		.words = words,
	};
	if (!made->core) {
		free(made);
		return oh_fail_memory(error);
	}
	made->base.columns = form.tagged;
	made->base.segment = oh_emoma_segment(made->core);
	made->base.capacity =
		OH_MAX(config->capacity, (size_t)(load * OH_EMOMA_CELLS * params.buckets));
	header = made->base.segment->data;
	memcpy(header->user, &form, sizeof(form));
	oh_segment_touch(made->base.segment, header, sizeof(*header));
	*table = &made->base;
	return 0;
}

void oh_emoma_table_destroy(struct oh_engine_table *table)
{
	oh_emoma_destroy(core_of(table));
	free(table);
}

/* The key as the core takes it. */
static const void *padded(const struct oh_engine_table *table, const void *key,
			  struct oh_words *room)
{
	unsigned size = ((const struct oh_emoma_table *)table)->key_size;

	OH_BY_WORDS(oh_words_in(size), oh_words_read, room, key, size);
	return room;
}

int oh_emoma_table_insert(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct oh_words room;

	return oh_emoma_insert(core_of(table), padded(table, key, &room), &value);
}

OH_INLINE int add_words(unsigned words, const struct oh_emoma_table *table, const void *key,
			uint32_t value)
{
	struct oh_words own = {0};
	struct oh_emoma_hash hash;

	oh_words_read(words, &own, key, table->key_size);
	hash = oh_tagged_hash(words, &table->hasher, own.word, table->words);
	return oh_emoma_add(table->core, &hash, &own, &value);
}

int oh_emoma_table_add(struct oh_engine_table *table, const void *key, uint32_t value)
{
	const struct oh_emoma_table *own = (const struct oh_emoma_table *)table;
	struct oh_emoma_hash hash;

	if (own->form.tagged)
		return OH_BY_WORDS(oh_words_in(own->key_size), add_words, own, key, value);
	hash = hash_key(own, key);
	return oh_emoma_add(own->core, &hash, key, &value);
}

void oh_emoma_table_expect(const struct oh_engine_table *table, const void *key)
{
	struct oh_words room;

	oh_emoma_expect(core_of(table), padded(table, key, &room));
}

void oh_emoma_table_replace(struct oh_engine_table *table, const void *key, uint32_t value)
{
	struct oh_words room;

	oh_emoma_update(core_of(table), padded(table, key, &room), &value);
}

void oh_emoma_table_remove(struct oh_engine_table *table, const void *key)
{
	struct oh_words room;

	oh_emoma_remove(core_of(table), padded(table, key, &room));
}

struct walk {
	oh_table_visitor *visit;
	void *context;
};

static int visit_cell(void *context, const void *key, const void *value)
{
	const struct walk *walk = context;

	return walk->visit(walk->context, key, *(const uint32_t *)value);
}

int oh_emoma_table_walk(const struct oh_engine_table *table, oh_table_visitor *visit, void *context)
{
	return oh_emoma_walk(core_of(table), visit_cell, &(struct walk){visit, context});
}

struct oh_table_stats oh_emoma_table_stats(const struct oh_engine_table *table)
{
	const struct oh_emoma_table *own = (const struct oh_emoma_table *)table;
	struct oh_emoma_stats stats = oh_emoma_stats(own->core);
	size_t summary_bytes = (size_t)own->words * oh_emoma_word_size(own->form);
	size_t unread = own->form.k ? 0 : summary_bytes;

	return (struct oh_table_stats){
		.cells = (size_t)own->words * own->form.tables * OH_EMOMA_CELLS,
		.overflow = stats.stashed,
		.summary_bytes = summary_bytes - unread,
		.online_bytes = table->segment->size - unread,
		.offline_bytes = stats.offline_bytes,
	};
}

int oh_emoma_table_check(const struct oh_engine_table *table, struct oh_error *error)
{
	return oh_emoma_check(core_of(table), error);
}

static int create(const struct oh_engine_config *config, struct oh_engine_table **table,
		  struct oh_error *error)
{
	const double *given = config->options;
	struct oh_emoma_options options = {
		.form = {given[TABLES], given[K], given[MEMBERS]},
		.tuning = {given[ITERATIONS], given[GREED], given[ESCAPE]},
		.load = given[LOAD],
		.stash = given[STASH],
	};

	if (!options.form.k)
		options.form.k = options.form.tables == 1 ? 3 : 4;
	options.form.tagged =
		options.form.tables == 1 && options.form.k == 3 && options.form.members;
	return oh_emoma_table_create(config, &options, table, error);
}

const struct oh_engine oh_engine_emoma = {
	.name = "emoma",
	.description = "cuckoo table whose summary names the one bucket to read",
	.most_buckets = 1,
	.options =
		{
			[TABLES] = {"tables", 1, 1, 2, true},
			[K] = {"k", 0, 0, 8, true},
			[MEMBERS] = {"members", 1, 0, 1, true},
			[LOAD] = {"load", 0.95, 0.25, 0.97},
			[ITERATIONS] = {"t", 100, 1, 10000, true},
			[GREED] = {"p", 0.99, 0, 1},
			[ESCAPE] = {"escape", 0.01, 0, 1},
			[STASH] = {"stash", 0, 0, 1024, true},
		},
	.find = oh_emoma_engine_find,
	.lookup = oh_emoma_plain_lookup,
	.lookup_columns = oh_emoma_lookup_columns,
	.create = create,
	OH_EMOMA_TABLE_METHODS,
};
