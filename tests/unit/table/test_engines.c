/* SPDX-License-Identifier: BSD-3-Clause */
/* What every engine must do. ONEHOP_ENGINE=NAME[:OPTIONS] tests that one alone. */
#include "lib/base/cpu.h"
#include "lib/base/mem.h"
#include "tests/unit/table/model.h"

static struct model open_model(void **state, unsigned key_size, uint32_t universe)
{
	return model_open((struct oh_table_params){key_size, *state}, universe);
}

static void follows_the_model_as_it_grows_and_shrinks(void **state)
{
	struct model model = open_model(state, 13, 3000);

	model_verify(&model);
	for (unsigned round = 0; round < 3; round++)
		model_churn(&model, 2000, 0.9);
	model_churn(&model, 6000, 0.5);
	for (unsigned round = 0; round < 3; round++)
		model_churn(&model, 4000, 0.02);
	model_close(&model);
}

static void takes_keys_of_every_size(void **state)
{
	for (unsigned size = 1; size <= OH_KEY_MAX; size++) {
		struct model model = open_model(state, size, 120);

		model_churn(&model, 200, 0.7);
		model_close(&model);
	}
}

/* Vector code takes another way when few keys of a call are present. */
static void finds_a_few_keys_among_many_misses(void **state)
{
	static const unsigned sizes[] = {3, 4, 8, 13, 20, 29, 37};

	for (unsigned i = 0; i < OH_COUNT(sizes); i++) {
		struct model model = open_model(state, sizes[i], 1500);

		model_churn(&model, 120, 1);
		model_close(&model);
	}
}

static void is_right_after_every_change(void **state)
{
	struct model model = open_model(state, 8, 48);

	for (unsigned step = 0; step < 400; step++)
		model_churn(&model, 1, step / 100 % 2 ? 0.1 : 0.9);
	model_close(&model);
}

static void reads_no_more_buckets_than_it_claims(void **state)
{
	struct model model = model_open((struct oh_table_params){8, *state, 5000}, 10000);
	double options[OH_ENGINE_OPTIONS_MAX];
	struct oh_table_reads reads;
	unsigned engine;

	assert_int_equal(oh_engine_parse(*state, &engine, options, NULL), 0);
	model_fill(&model, 5000);
	reads = model_verify(&model);
	assert_true(reads.buckets >= 5000 - oh_table_stats(model.table).overflow);
	if (oh_engines[engine]->most_buckets)
		assert_in_range(reads.most_buckets, 1, oh_engines[engine]->most_buckets);
	model_close(&model);
}

/* With all of the hash lost, every key hashes to 0. */
static void zeros_and_ones_are_ordinary_keys(void **state)
{
	for (unsigned round = 0; round < 4; round++) {
		struct oh_table_params params = {round & 1 ? 37 : 8, *state,
						 .hash_loss = round & 2 ? UINT64_MAX : 0};
		struct model model = model_open(params, 3);

		for (uint32_t step = 0; step < 6; step++) {
			model_verify(&model);
			if (step < 3)
				assert_int_equal(model_set(&model, step, 0), 0);
			else
				model_delete(&model, step - 3);
		}
		model_verify(&model);
		model_close(&model);
	}
}

static void ignores_the_bytes_around_a_key(void **state)
{
	for (unsigned size = 1; size <= OH_KEY_MAX; size += 3) {
		struct model model = open_model(state, size, 1);
		uint8_t buffer[3 * OH_KEY_MAX], *key = buffer + OH_KEY_MAX + 1;

		for (unsigned filler = 0; filler <= 0xff; filler += 0xff) {
			memset(buffer, filler, sizeof(buffer));
			memset(key, 7, size);
			assert_int_equal(oh_table_set(model.table, key, filler), 0);
		}
		assert_int_equal(oh_table_count(model.table), 1);
		model_close(&model);
	}
}

/* All keys hash alike, so that only the comparison tells the stored key from its neighbours. */
static void tell_apart(void **state, unsigned size, unsigned earlier_keys)
{
	struct model model =
		model_open((struct oh_table_params){size, *state, .hash_loss = UINT64_MAX}, 1);
	uint8_t keys[(OH_KEY_MAX + 1) * OH_KEY_MAX] = {0}, other[OH_KEY_MAX];
	uint32_t values[OH_KEY_MAX + 1];
	enum oh_isa usual = oh_isa();

	for (unsigned i = 0; i < earlier_keys; i++)
		assert_int_equal(oh_table_set(model.table, memset(other, 2 + i, size), i), 0);
	assert_int_equal(oh_table_set(model.table, keys, 42), 0);
	oh_store_sync(model.store);
	for (unsigned i = 1; i <= size; i++)
		keys[i * size + i - 1] = 1;
	for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++) {
		if (!oh_isa_select(isa))
			continue;
		oh_table_lookup(oh_store_published(model.store), oh_table_id(model.table), keys,
				size + 1, values);
		for (unsigned i = 0; i <= size; i++)
			assert_int_equal(values[i], i ? OH_TABLE_MISS : 42);
	}
	oh_isa_select(usual);
	model_close(&model);
}

static void compares_every_byte_of_a_key(void **state)
{
	for (unsigned size = 1; size <= OH_KEY_MAX; size++)
		for (unsigned earlier_keys = 0; earlier_keys < 4; earlier_keys++)
			tell_apart(state, size, earlier_keys);
}

static void loses_nothing_to_a_terrible_hash(void **state)
{
	static const uint64_t kept[] = {0, 0x3, UINT64_C(0xc0000000c0000000), UINT64_C(0xff) << 56,
					UINT32_MAX};

	for (unsigned i = 0; i < OH_COUNT(kept); i++) {
		struct model model =
			model_open((struct oh_table_params){8, *state, .hash_loss = ~kept[i]}, 64);

		for (unsigned step = 1; step <= 120; step++) {
			int result = model_step(&model, step <= 80 ? 0.9 : 0.3);

			assert_true(result == 0 || result == -ENOSPC);
			if (step % 10 == 0)
				model_verify(&model);
		}
		assert_true(model.count > 0);
		model_close(&model);
	}
}

static void survives_the_failure_of_each_allocation(void **state)
{
	struct model model = open_model(state, 13, 70);
	unsigned refusals = 0;

	for (uint32_t number = 0; number < model.universe; number++) {
		for (long allowed = 0;; allowed++, refusals++) {
			int result;

			oh_mem_fail_after(allowed);
			result = model_set(&model, number, number);
			oh_mem_fail_after(-1);
			if (!result)
				break;
			assert_int_equal(result, -ENOMEM);
			model_verify(&model);
		}
	}
	assert_true(refusals > 0);
	for (uint32_t number = 0; number < model.universe; number++) {
		oh_mem_fail_after(number % 5);
		assert_int_equal(model_set(&model, number, 0), 0);
		model_delete(&model, number);
		oh_mem_fail_after(-1);
	}
	model_verify(&model);
	model_close(&model);
}

static void takes_over_from_another_engine_and_hands_back(void **state)
{
	struct model model = model_open((struct oh_table_params){37}, 300);
	oh_segment_id id = oh_table_id(model.table);
	struct oh_error error;
	int result = -ENOMEM;

	model_churn(&model, 300, 1);
	for (long allowed = 0; result; allowed++) {
		assert_int_equal(result, -ENOMEM);
		assert_string_equal(oh_table_stats(model.table).engine, "emoma");
		oh_mem_fail_after(allowed);
		result = oh_table_set_engine(model.table, *state, &error);
		oh_mem_fail_after(-1);
		model_verify(&model);
	}
	assert_memory_equal(oh_table_stats(model.table).engine, *state, strcspn(*state, ":"));
	model_churn(&model, 300, 0.5);
	assert_ok(oh_table_set_engine(model.table, "emoma", &error), &error);
	model_churn(&model, 100, 0.5);
	assert_int_equal(oh_table_id(model.table), id);
	model_close(&model);
}

static void gives_its_memory_back(void **state)
{
	struct model model = open_model(state, 8, 2000);
	struct oh_table_stats empty = oh_table_stats(model.table), full;

	model_fill(&model, model.universe);
	full = oh_table_stats(model.table);
	assert_int_equal(full.keys, model.universe);
	assert_true(full.online_bytes > empty.online_bytes + full.keys * sizeof(uint32_t));
	assert_true(full.summary_bytes < full.online_bytes);
	for (uint32_t i = 0; i < model.universe; i++)
		model_delete(&model, i);
	assert_true(oh_table_stats(model.table).online_bytes <= 2 * empty.online_bytes);
	model_close(&model);
}

static int copy_key(void *table, const void *key, uint32_t value)
{
	return oh_table_set(table, key, value);
}

/* Keys that crowd one part of a table would make it rebuild early, and end up larger. */
static void loads_in_the_order_of_another_table(void **state)
{
	struct model from = open_model(state, 8, 3000), to = open_model(state, 8, 3000);

	model_fill(&from, from.universe);
	assert_int_equal(oh_table_walk(from.table, copy_key, to.table), 0);
	memcpy(to.values, from.values, from.universe * sizeof(uint32_t));
	to.count = from.count;
	model_verify(&to);
	assert_true(oh_table_stats(to.table).cells <= 2 * oh_table_stats(from.table).cells);
	model_close(&from);
	model_close(&to);
}

static int stop_at_the_third(void *context, const void *key OH_UNUSED, uint32_t value OH_UNUSED)
{
	return ++*(unsigned *)context == 3 ? 42 : 0;
}

static void stops_a_walk_when_told(void **state)
{
	struct model model = open_model(state, 4, 50);
	unsigned visited = 0;

	model_fill(&model, model.universe);
	assert_int_equal(oh_table_walk(model.table, stop_at_the_third, &visited), 42);
	assert_int_equal(visited, 3);
	model_close(&model);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(follows_the_model_as_it_grows_and_shrinks),
		cmocka_unit_test(takes_keys_of_every_size),
		cmocka_unit_test(finds_a_few_keys_among_many_misses),
		cmocka_unit_test(is_right_after_every_change),
		cmocka_unit_test(reads_no_more_buckets_than_it_claims),
		cmocka_unit_test(zeros_and_ones_are_ordinary_keys),
		cmocka_unit_test(ignores_the_bytes_around_a_key),
		cmocka_unit_test(compares_every_byte_of_a_key),
		cmocka_unit_test(loses_nothing_to_a_terrible_hash),
		cmocka_unit_test(survives_the_failure_of_each_allocation),
		cmocka_unit_test(takes_over_from_another_engine_and_hands_back),
		cmocka_unit_test(gives_its_memory_back),
		cmocka_unit_test(loads_in_the_order_of_another_table),
		cmocka_unit_test(stops_a_walk_when_told),
	};

	return run_for_each_engine(tests, OH_COUNT(tests));
}
