/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/table/model.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/cpu.h"

static const char *const other_forms[] = {
	"emoma:members=0",
	"emoma:tables=2",
	"eht:members=0",
	"eht:summary=huffman",
	"eht:summary=adaptive,word=128",
	"eht:c=1,chi=3,slots=1,word=128",
};

void model_key(unsigned size, uint32_t number, uint8_t *key)
{
	unsigned rest = size > 4 ? size - 4 : 0;

	memset(key, number == 1 ? 0xff : 0, size);
	if (number == 1)
		return;
	/* Neighbours differ in just one byte, at every position in turn. */
	if (rest) {
		key[number % rest] = number != 0;
		number /= rest;
	} else if (number) {
		number--;
	}
	for (unsigned i = rest; i < size; i++, number >>= 8)
		key[i] = number;
}

struct model model_open(struct oh_table_params params, uint32_t universe)
{
	struct model model = {
		.store = oh_store_create(),
		.key_size = params.key_size,
		.universe = universe,
		.values = malloc(universe * sizeof(uint32_t)),
		.rng = {params.seed + params.key_size},
	};
	struct oh_error error;

	assert_non_null(model.store);
	assert_non_null(model.values);
	for (uint32_t i = 0; i < universe; i++)
		model.values[i] = OH_TABLE_MISS;
	params.seed = params.seed ? params.seed : 1;
	assert_ok(oh_table_create(model.store, &params, &model.table, &error), &error);
	return model;
}

void model_close(struct model *model)
{
	oh_table_destroy(model->table);
	oh_store_sync(model->store);
	assert_int_equal(oh_store_stats(model->store).bytes, 0);
	oh_store_destroy(model->store);
	free(model->values);
}

int model_set(struct model *model, uint32_t number, uint32_t value)
{
	uint8_t key[OH_KEY_MAX];
	int result;

	model_key(model->key_size, number, key);
	result = oh_table_set(model->table, key, value);
	if (model->values[number] != OH_TABLE_MISS)
		assert_int_equal(result, 0);
	else if (!result)
		model->count++;
	if (!result)
		model->values[number] = value;
	assert_int_equal(oh_table_get(model->table, key), model->values[number]);
	return result;
}

void model_delete(struct model *model, uint32_t number)
{
	bool present = model->values[number] != OH_TABLE_MISS;
	uint8_t key[OH_KEY_MAX];

	model_key(model->key_size, number, key);
	assert_int_equal(oh_table_delete(model->table, key), present ? 0 : -ENOENT);
	model->values[number] = OH_TABLE_MISS;
	model->count -= present;
}

int model_step(struct model *model, double chance_of_set)
{
	uint32_t number = oh_rng_below(&model->rng, model->universe);
	static const uint32_t edges[] = {0, 1, OH_TABLE_MISS - 1, UINT32_C(1) << 31};
	uint32_t value = oh_rng_below(&model->rng, OH_TABLE_MISS);

	if (oh_rng_unit(&model->rng) < chance_of_set)
		return model_set(model, number, value % 8 ? value : edges[value / 8 % 4]);
	model_delete(model, number);
	return 0;
}

/* Looks the keys up cut into random fields, each in an array of its own. */
static void verify_fields(struct model *model, const uint8_t *keys, uint32_t start, unsigned count)
{
	struct oh_field fields[OH_KEY_WORDS];
	uint32_t *values = malloc(count * sizeof(uint32_t));
	unsigned used = 0;
	bool found;

	for (unsigned at = 0, size; at < model->key_size; at += size) {
		uint8_t *items;

		size = 4 << oh_rng_below(&model->rng, 3);
		size = OH_MIN(size, model->key_size - at);
		items = malloc((size_t)count * size);
		for (unsigned i = 0; i < count; i++)
			memcpy(items + i * size, keys + i * model->key_size + at, size);
		fields[used++] = (struct oh_field){items, size};
	}
	found = oh_table_lookup_fields(oh_store_published(model->store), oh_table_id(model->table),
				       fields, count, values);
	assert_memory_equal(values, model->values + start, count * sizeof(uint32_t));
	for (unsigned i = 0; !found && i < count; i++)
		assert_int_equal(values[i], OH_TABLE_MISS);
	while (used)
		free((void *)fields[--used].items);
	free(values);
}

/* The buffers have their exact sizes, so that a sanitizer sees any access beyond. */
static void verify_burst(struct model *model, uint32_t start, unsigned count,
			 struct oh_table_reads *reads)
{
	const struct oh_image *image = oh_store_published(model->store);
	uint8_t *keys = malloc((size_t)count * model->key_size);
	size_t bytes = count * sizeof(uint32_t);
	uint32_t *values = malloc(bytes);
	enum oh_isa usual = oh_isa();

	for (unsigned i = 0; i < count; i++)
		model_key(model->key_size, start + i, keys + i * model->key_size);
	oh_table_lookup_counted(image, oh_table_id(model->table), keys, count, values, reads);
	assert_memory_equal(values, model->values + start, bytes);
	for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++) {
		if (!oh_isa_select(isa))
			continue;
		memset(values, 0x5a, bytes);
		oh_table_lookup(image, oh_table_id(model->table), keys, count, values);
		assert_memory_equal(values, model->values + start, bytes);
		verify_fields(model, keys, start, OH_MIN(count, OH_FIELDS_KEYS_MAX));
	}
	oh_isa_select(usual);
	free(keys);
	free(values);
}

struct oh_table_reads model_verify(struct model *model)
{
	struct oh_table_reads reads = {0};
	struct oh_error error;

	assert_ok(oh_table_check(model->table, &error), &error);
	assert_ok(oh_store_check(model->store, &error), &error);
	assert_int_equal(oh_table_count(model->table), model->count);
	oh_store_sync(model->store);
	for (uint32_t start = 0, count; start < model->universe; start += count) {
		unsigned most = oh_rng_below(&model->rng, 4) ? OH_BURST : OH_FIELDS_KEYS_MAX + 24;

		count = 1 + oh_rng_below(&model->rng, most);
		count = OH_MIN(count, model->universe - start);
		verify_burst(model, start, count, &reads);
	}
	assert_int_equal(reads.lookups, model->universe);
	return reads;
}

void model_fill(struct model *model, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		assert_int_equal(model_set(model, i, i), 0);
}

void model_churn(struct model *model, unsigned steps, double chance_of_set)
{
	for (unsigned i = 0; i < steps; i++)
		assert_int_equal(model_step(model, chance_of_set), 0);
	model_verify(model);
}

int run_for_each_engine(const struct CMUnitTest *tests, size_t count)
{
	static struct CMUnitTest all[512];
	static char names[OH_COUNT(all)][128];
	const char *only = getenv("ONEHOP_ENGINE");
	size_t engines = 0, total = 0;

	while (oh_engines[engines])
		engines++;
	for (size_t e = 0; e < engines + OH_COUNT(other_forms); e++) {
		const char *engine = e < engines ? oh_engines[e]->name : other_forms[e - engines];

		if (only && e > 0)
			break;
		for (size_t t = 0; t < count; t++, total++) {
			if (total == OH_COUNT(all))
				abort();
			all[total] = tests[t];
			all[total].initial_state = (void *)(only ? only : engine);
			all[total].name = names[total];
			snprintf(names[total], sizeof(names[0]), "%s: %s", only ? only : engine,
				 tests[t].name);
		}
	}
	return _cmocka_run_group_tests("engines", all, total, NULL, NULL);
}
