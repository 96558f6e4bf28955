/* SPDX-License-Identifier: BSD-3-Clause */
/* What table.c, engine.c and hash.h do for every engine. */
#include "lib/base/mem.h"
#include "tests/unit/table/model.h"

TEST(options_have_presets_and_exact_values)
{
	double options[OH_ENGINE_OPTIONS_MAX];
	unsigned engine;

	assert_int_equal(oh_engine_parse(NULL, &engine, options, NULL), 0);
	assert_string_equal(oh_engines[engine]->name, "emoma");
	assert_int_equal(oh_engine_parse("eht:summary=adaptive,c=3.2", &engine, options, NULL), 0);
	assert_string_equal(oh_engines[engine]->name, "eht");
	assert_true(options[0] == 3.2 && options[1] == 5 && options[4] == 2);
}

TEST(a_bad_engine_is_named_and_the_old_one_stays)
{
	static const char *const cases[][2] = {
		{"", "unknown engine ''"},
		{"btree", "there are emoma, eht, cuckoo"},
		{"eht:", "no option ''"},
		{"eht:x=1", "it has c, chi, k"},
		{"eht:c", "c must be a number from 1 to 16, not ''"},
		{"eht:c=0.99", "not '0.99'"},
		{"eht:c=nan", "not 'nan'"},
		{"eht:c=1.2.3", "not '1.2.3'"},
		{"eht:chi=4.5", "whole number"},
		{"eht:c=2,chi=9", "not '9'"},
		{"eht:word=32", "one of 64, 128"},
		{"eht:rate=30", "only to summary=huffman"},
	};
	struct model model = model_open((struct oh_table_params){8}, 100);
	struct oh_error error;
	char endless[300] = "emoma:t=";

	model_fill(&model, 50);
	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		assert_int_equal(oh_table_set_engine(model.table, cases[i][0], &error), -EINVAL);
		if (!strstr(error.message, cases[i][1]))
			fail_msg("%s: %s", cases[i][0], error.message);
	}
	memset(endless + strlen(endless), '0', 200);
	assert_int_equal(oh_table_engine_check(endless, &error), -EINVAL);
	assert_string_equal(oh_table_stats(model.table).engine, "emoma");
	model_verify(&model);
	model_close(&model);
}

TEST(an_engine_that_cannot_hold_the_keys_is_refused)
{
	struct model model =
		model_open((struct oh_table_params){8, "nht", .hash_loss = UINT64_MAX}, 100);
	struct oh_error error;

	model_fill(&model, 30);
	assert_int_equal(oh_table_set_engine(model.table, "emoma", &error), -ENOSPC);
	assert_non_null(strstr(error.message, "emoma cannot hold these 30 keys"));
	model_verify(&model);
	model_close(&model);
}

TEST(bad_sizes_and_values_are_refused)
{
	struct model model = model_open((struct oh_table_params){8}, 1);
	struct oh_table_params params[] = {
		{0}, {OH_KEY_MAX + 1}, {8, .capacity = OH_TABLE_KEYS_MAX + 1}};
	struct oh_table *table = NULL;

	for (unsigned i = 0; i < OH_COUNT(params); i++)
		assert_true(oh_table_create(model.store, &params[i], &table, NULL) < 0);
	assert_null(table);
	assert_int_equal(model_set(&model, 0, OH_TABLE_MISS), -EINVAL);
	model_close(&model);
}

TEST(room_that_was_asked_for_needs_no_more_memory)
{
	struct model model = model_open((struct oh_table_params){13, .capacity = 5000}, 5000);

	oh_mem_fail_after(0);
	model_fill(&model, 5000);
	oh_mem_fail_after(-1);
	model_close(&model);
}

TEST(room_that_is_reserved_later_needs_none_either)
{
	struct model model = model_open((struct oh_table_params){13}, 5000);

	model_fill(&model, 100);
	oh_mem_fail_after(0);
	assert_int_equal(oh_table_reserve(model.table, 100), 0);
	assert_int_equal(oh_table_reserve(model.table, 5000), -ENOMEM);
	oh_mem_fail_after(-1);
	assert_int_equal(oh_table_reserve(model.table, 5000), 0);
	oh_mem_fail_after(0);
	model_fill(&model, 5000);
	oh_mem_fail_after(-1);
	model_close(&model);
}

TEST(a_small_table_is_small)
{
	struct model model = model_open((struct oh_table_params){20}, 4);
	struct oh_table_stats stats;

	model_fill(&model, 4);
	stats = oh_table_stats(model.table);
	assert_in_range(stats.online_bytes + stats.offline_bytes, 1, 2048);
	model_close(&model);
}

TEST(every_bit_of_a_key_moves_every_bit_of_its_hash)
{
	struct oh_hasher hasher = oh_hasher_from_seed(1);

	for (unsigned size = 2; size <= OH_KEY_MAX; size++) {
		for (unsigned bit = 0; bit < 8 * size; bit++) {
			uint64_t changed = 0, kept = 0;

			for (uint32_t number = 0; number < 64; number++) {
				uint8_t key[OH_KEY_MAX] = {number, 3 * number}, other[OH_KEY_MAX];
				uint64_t difference;

				memcpy(other, key, sizeof(key));
				other[bit / 8] ^= 1 << bit % 8;
				assert_false(oh_key_equal(key, other, size));
				difference =
					oh_hash(&hasher, key, size) ^ oh_hash(&hasher, other, size);
				changed |= difference;
				kept |= ~difference;
			}
			assert_int_equal(changed & kept, UINT64_MAX);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(options_have_presets_and_exact_values),
		cmocka_unit_test(a_bad_engine_is_named_and_the_old_one_stays),
		cmocka_unit_test(an_engine_that_cannot_hold_the_keys_is_refused),
		cmocka_unit_test(bad_sizes_and_values_are_refused),
		cmocka_unit_test(room_that_was_asked_for_needs_no_more_memory),
		cmocka_unit_test(room_that_is_reserved_later_needs_none_either),
		cmocka_unit_test(a_small_table_is_small),
		cmocka_unit_test(every_bit_of_a_key_moves_every_bit_of_its_hash),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
