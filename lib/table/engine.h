/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What an exact-match engine implements. Users of tables need only table.h and lookup.h.
 *
 * An engine's table has a fixed size and a fixed hash. To grow, shrink, take a new seed or change
 * engines, table.c creates another, walks the keys into it and destroys the first.
 *
 * To add an engine, define `const struct oh_engine oh_engine_NAME` in a folder that
 * lib/table/meson.build lists, and say `table_engines += 'NAME'` in the folder's meson.build.
 * The model tests, the benchmark and `set flow engine` then find it. One that is only there to
 * reproduce a paper goes in lib/papers/, and joins `paper_engines`.
 */
#pragma once

#include "lib/table/table.h"
#include "lib/table/words.h"

#define OH_ENGINE_OPTIONS_MAX 8

/* The segment that oh_table_id() names, which table.c writes. */
struct oh_table_root {
	struct oh_hasher hasher;
	uint32_t key_size;
	uint16_t engine;       /* an index into oh_engines */
	oh_segment_id segment; /* the engine's; if it has more, this one holds their numbers */
	bool columns;	       /* as in struct oh_engine_table */
};

/* The OPTION of "NAME:OPTION=VALUE". */
struct oh_engine_option {
	const char *name;
	double preset, min, max;
	bool whole;		  /* fractions are refused */
	const char *const *words; /* if set, ends with NULL; the value is an index into it */
};

struct oh_engine_config {
	struct oh_store *store;
	unsigned key_size;
	size_t capacity; /* the keys that must fit: from 4 to OH_TABLE_KEYS_MAX */
	struct oh_hasher hasher;
	double options[OH_ENGINE_OPTIONS_MAX]; /* in range, and in the order of `options` below */
};

/* The first member of an engine's own state. create() fills it in. */
struct oh_engine_table {
	struct oh_segment *segment;
	size_t capacity; /* at least what was asked for; insert() is never called beyond it */
	bool columns;	 /* this table is for lookup_columns(), not for lookup() */
};

/* Sets a value for each key. Returns false only if all are OH_TABLE_MISS. */
typedef bool oh_columns_lookup(const struct oh_image *image, const struct oh_table_root *root,
			       const struct oh_columns *keys, uint32_t *values);

struct oh_engine {
	const char *name;
	const char *description; /* one line, for help */
	/* The most buckets that a lookup reads, which the tests hold it to; 0 if unbounded. */
	unsigned most_buckets;
	struct oh_engine_option options[OH_ENGINE_OPTIONS_MAX]; /* unused ones have no name */

	/*
	 * The online half reads nothing but the image. find() returns a value or OH_TABLE_MISS, and
	 * adds to `reads->summary` and `reads->buckets`. lookup() gives the same answers for 1 to
	 * OH_BURST keys, quickly, and lookup_columns() does so in vectors. An engine may leave out
	 * both.
	 */
	uint32_t (*find)(const struct oh_image *image, const struct oh_table_root *root,
			 const void *key, struct oh_table_reads *reads);
	void (*lookup)(const struct oh_image *image, const struct oh_table_root *root,
		       const void *keys, unsigned count, uint32_t *values);
	oh_columns_lookup *lookup_columns;

	/*
	 * The offline half writes staging, and touches what it writes. After each call, find() on
	 * the staging image is right for every key. create() fails with -ENOMEM, with -EINVAL for
	 * options that contradict each other, or with -ENOSPC for a size that it cannot hold.
	 */
	int (*create)(const struct oh_engine_config *config, struct oh_engine_table **table,
		      struct oh_error *error);
	void (*destroy)(struct oh_engine_table *table);
	/*
	 * The key is absent. -ENOSPC asks for another seed or more room. After that or -ENOMEM, the
	 * table holds the same keys as before.
	 */
	int (*insert)(struct oh_engine_table *table, const void *key, uint32_t value);
	/* Optional: find() and insert() in one pass. -EEXIST if the key is present. */
	int (*add)(struct oh_engine_table *table, const void *key, uint32_t value);
	/* Optional: starts to fetch the lines that an insert of the key would wait for. */
	void (*expect)(const struct oh_engine_table *table, const void *key);
	/* The key is present. These two cannot fail, so they allocate nothing. */
	void (*replace)(struct oh_engine_table *table, const void *key, uint32_t value);
	void (*remove)(struct oh_engine_table *table, const void *key);
	int (*walk)(const struct oh_engine_table *table, oh_table_visitor *visit, void *context);
	/* All but `engine` and `keys`. */
	struct oh_table_stats (*stats)(const struct oh_engine_table *table);
	/* The engine's own invariants. table.c checks that find() and walk() agree. */
	int (*check)(const struct oh_engine_table *table, struct oh_error *error);
};

/* The registry, which ends with NULL. The first is the default. */
extern const struct oh_engine *const oh_engines[];

/* Reads "NAME[:OPTION=VALUE,...]" into an index into oh_engines and all of its options. */
int oh_engine_parse(const char *text, unsigned *engine, double options[OH_ENGINE_OPTIONS_MAX],
		    struct oh_error *error);

/* For experiments that look inside: the engine's present state, until the table next changes. */
const struct oh_engine_table *oh_table_engine_state(const struct oh_table *table);
