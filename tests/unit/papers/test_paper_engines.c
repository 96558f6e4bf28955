/* SPDX-License-Identifier: BSD-3-Clause */
/* What the Fast Hash Tables and Yu's engines promise beyond what every engine must do. */
#include "lib/papers/bitfield.h"
#include "lib/papers/fht/offline.h"
#include "lib/papers/mpc/classifier.h"
#include "tests/unit/table/model.h"

static struct model filled(const char *engine, uint32_t keys, uint32_t universe)
{
	struct model model = model_open((struct oh_table_params){8, engine, keys}, universe);

	for (uint32_t i = 0; i < keys; i++)
		assert_int_equal(model_set(&model, i, i), 0);
	return model;
}

/* Replaces keys, so that their number and their values stay the same. */
static void replace_keys(struct model *model, unsigned times)
{
	while (times--) {
		uint32_t present, absent, value;

		do
			present = oh_rng_below(&model->rng, model->universe);
		while (model->values[present] == OH_TABLE_MISS);
		do
			absent = oh_rng_below(&model->rng, model->universe);
		while (model->values[absent] != OH_TABLE_MISS);
		value = model->values[present];
		model_delete(model, present);
		assert_int_equal(model_set(model, absent, value), 0);
	}
}

static const struct oh_fht *fht_of(const struct model *model)
{
	return (const struct oh_fht *)oh_table_engine_state(model->table);
}

TEST(bit_fields_keep_their_neighbours)
{
	struct oh_rng rng = {1};

	for (unsigned width = 1; width <= 64; width += width == 57 ? 7 : 1) {
		uint8_t bytes[17 * 8] = {0};
		uint64_t fields[16] = {0};

		for (unsigned step = 0; step < 64; step++) {
			unsigned i = oh_rng_below(&rng, OH_COUNT(fields));

			fields[i] = oh_rng_next(&rng) >> (64 - width);
			oh_bitfield_set(bytes, i * width, width, fields[i]);
		}
		for (unsigned i = 0; i < OH_COUNT(fields); i++)
			assert_int_equal(oh_bitfield_get(bytes, i * width, width), fields[i]);
	}
}

TEST(options_at_their_limits_follow_the_model)
{
	static const char *const forms[] = {
		"nht:buckets=1",
		"bfht:buckets=1,hashes=1",
		"pfht:balance=off",
		"pfht:buckets=2,hashes=2",
		"pfht:buckets=16,hashes=16",
		"sfht:buckets=3,hashes=3",
		"sfht:buckets=16,hashes=16",
		"ppc:sets=1,precision=1",
		"mpc:sets=2,tiers=2,precision=2",
		"mpc:tiers=7,precision=40",
		"mbht:base=2,precision=2,spare=0",
		"mbht:base=64,precision=7,spare=0.5",
		"hiht:leaf=1,spare=0",
		"hiht:precision=5,leaf=40",
		"fpht:base=2,precision=2,fingerprint=1",
		"fpht:base=64,fingerprint=32",
	};

	for (unsigned i = 0; i < OH_COUNT(forms); i++) {
		struct model model = model_open((struct oh_table_params){11, forms[i]}, 400);

		for (unsigned step = 1; step <= 3000; step++) {
			assert_int_equal(model_step(&model, step < 2000 ? 0.7 : 0.1), 0);
			if (step % 250 == 0)
				model_verify(&model);
		}
		model_close(&model);
	}
}

TEST(bad_options_are_named_and_the_old_engine_stays)
{
	static const char *const cases[][2] = {
		{"bfht:hashes=14", "buckets must be at least 14"},
		{"sfht:hashes=17", "hashes"},
		{"pfht:balance=maybe", "balance"},
		{"nht:hashes=2", "hashes"},
		{"ppc:sets=24", "power of two"},
		{"mpc:sets=2", "2 sets allow 1 to 2 tiers, not 3"},
		{"mpc:precision=2", "3 tiers need a precision from 3"},
		{"mbht:base=10", "base must be a power of two, not 10"},
		{"mbht:precision=4", "base=16 needs a precision of at least 5"},
		{"hiht:precision=1", "precision"},
		{"hiht:spare=0.9", "spare"},
		{"fpht:base=32,precision=5", "at least 6"},
		{"fpht:fingerprint=33", "fingerprint"},
	};
	struct model model = filled("fpht", 100, 200);

	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		struct oh_error error;

		assert_int_equal(oh_table_set_engine(model.table, cases[i][0], &error), -EINVAL);
		if (!strstr(error.message, cases[i][1]))
			fail_msg("%s: %s", cases[i][0], error.message);
		assert_string_equal(oh_table_stats(model.table).engine, "fpht");
		model_verify(&model);
	}
	model_close(&model);
}

TEST(a_size_past_the_limit_is_refused)
{
	static const char *const engines[] = {"bfht:buckets=64", "ppc", "mbht", "hiht", "fpht"};
	struct oh_store *store = oh_store_create();

	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct oh_table_params params = {8, engines[i], (1U << OH_TREE_KEYS_LOG2_MAX) + 1};
		struct oh_table *table;

		assert_int_equal(oh_table_create(store, &params, &table, NULL), -ENOSPC);
	}
	assert_int_equal(oh_store_stats(store).bytes, 0);
	oh_store_destroy(store);
}

/* Sixteen distinct hashes put about 20 keys on each of 160 counters. */
TEST(counters_overflow_into_the_store_and_come_back)
{
	static const char *const engines[] = {"bfht", "pfht", "sfht"};

	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct model model = model_open(
			(struct oh_table_params){8, engines[i], .hash_loss = ~UINT64_C(15)}, 320);

		for (uint32_t key = 0; key < model.universe; key++)
			assert_int_equal(model_set(&model, key, key), 0);
		model_verify(&model);
		assert_in_range(oh_fht_summary(fht_of(&model))->overflows, 100, 160);
		for (uint32_t key = 5; key < model.universe; key++) {
			model_delete(&model, key);
			if (key % 16 == 0)
				model_verify(&model);
		}
		assert_int_equal(oh_fht_summary(fht_of(&model))->overflows, 0);
		model_close(&model);
	}
}

static unsigned keys_in_shared_lists(const struct model *model)
{
	unsigned keys = 0;

	for (uint32_t i = 0; i < model->universe; i++) {
		uint8_t key[8];

		model_key(sizeof(key), i, key);
		keys += model->values[i] != OH_TABLE_MISS &&
			oh_fht_list_length(oh_store_staging(model->store),
					   oh_table_id(model->table), key) > 1;
	}
	return keys;
}

/* With only 4 hashes, dozens of keys share a list after pruning. */
TEST(balancing_parts_keys_and_keeps_doing_so_under_churn)
{
	struct model pruned = filled("pfht:buckets=5,hashes=4,balance=off", 6500, 9000);
	struct model balanced = filled("pfht:buckets=5,hashes=4", 6500, 9000);

	for (unsigned round = 0; round < 2; round++) {
		assert_true(keys_in_shared_lists(&pruned) >= 30);
		assert_true(keys_in_shared_lists(&balanced) <= 12);
		replace_keys(&pruned, 12000);
		replace_keys(&balanced, 12000);
	}
	model_verify(&balanced);
	model_close(&pruned);
	model_close(&balanced);
}

TEST(pruning_and_sharing_save_nodes)
{
	struct model basic = filled("bfht", 1260, 2000), shared = filled("sfht", 1260, 2000);
	struct model pruned = filled("pfht", 1260, 2000);

	assert_in_range(fht_of(&basic)->pool.live, 9.9 * 1260, 10 * 1260);
	assert_in_range(fht_of(&shared)->pool.live, 2 * 1260, 4 * 1260);
	replace_keys(&pruned, 3000);
	assert_int_equal(fht_of(&pruned)->pool.live, 1260);
	/* A key is copied at most for those of its buckets that are in use: 54% of ten. */
	replace_keys(&shared, 6000);
	assert_in_range(fht_of(&shared)->pool.live, 1260, 6.4 * 1260);
	model_verify(&shared);
	model_close(&basic);
	model_close(&shared);
	model_close(&pruned);
}

/* In a table with no spare address, each insert rotates the halves. */
TEST(rotation_loses_no_key)
{
	static const char *const engines[] = {"mbht:spare=0", "hiht:spare=0"};

	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct model model = filled(engines[i], 128, 200);

		for (unsigned step = 0; step < 40; step++) {
			replace_keys(&model, 1);
			model_verify(&model);
		}
		assert_int_equal(oh_table_stats(model.table).cells, 128);
		model_close(&model);
	}
}

/* Filters that kept the marks of deleted keys would come to pass every key. */
TEST(churn_does_not_wear_the_filters_out)
{
	static const char *const engines[] = {"mbht", "hiht", "fpht", "ppc", "mpc"};

	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct model model = filled(engines[i], 448, 8000);

		replace_keys(&model, 3000);
		/* The classifiers' chains add an eighth to the keys' own reads. */
		assert_in_range(model_verify(&model).buckets, 448, 448 * 1.25 + 8000 * 0.01);
		model_close(&model);
	}
}

TEST(one_crowded_set_saturates_counters_and_loses_nothing)
{
	struct model model =
		model_open((struct oh_table_params){8, "mpc", .hash_loss = ~UINT64_C(1)}, 700);

	for (uint32_t key = 0; key < model.universe; key++)
		assert_int_equal(model_set(&model, key, 64 * key), 0);
	for (uint32_t key = 0; key < model.universe; key++) {
		model_delete(&model, key);
		if (key % 100 == 0)
			model_verify(&model);
	}
	model_close(&model);
}

TEST(classifiers_name_the_set_with_fewer_reads_for_more_tiers)
{
	struct oh_store *store = oh_store_create();
	uint64_t ports = UINT64_MAX;

	for (unsigned tiers = 1; tiers <= 3; tiers++) {
		struct oh_mpc_params params = {64, tiers, 15, 2048};
		struct oh_tree_reads reads = {0};
		struct oh_tree_filters filters;
		struct oh_error error;
		unsigned exact = 0;

		assert_ok(oh_mpc_create(store, &params, &filters, &error), &error);
		for (uint32_t i = 0; i < params.keys; i++)
			oh_tree_insert(&filters, i % 64, oh_mix64(i));
		for (uint32_t i = 0; i < params.keys; i++) {
			uint64_t sets = oh_mpc_classify(filters.segment->data, oh_mix64(i), &reads);

			assert_true(sets >> i % 64 & 1);
			exact += sets == UINT64_C(1) << i % 64;
		}
		assert_true(exact > 0.99 * params.keys);
		assert_true(reads.ports < 0.6 * ports);
		ports = reads.ports;
		for (uint32_t i = 0; i < params.keys; i++)
			oh_tree_remove(&filters, i % 64, oh_mix64(i));
		assert_ok(oh_tree_check(&filters, 0, &error), &error);
		assert_int_equal(oh_mpc_classify(filters.segment->data, oh_mix64(1), &reads), 0);
		oh_mpc_destroy(&filters);
	}
	oh_store_destroy(store);
}

TEST(the_checkers_notice_damage)
{
	static const char *const engines[] = {"nht",  "bfht", "pfht", "sfht",
					      "mbht", "hiht", "fpht"};

	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct model model = filled(engines[i], 200, 200);
		const struct oh_engine_table *inside = oh_table_engine_state(model.table);
		struct oh_segment *segment = inside->segment;
		const struct oh_table_root *root =
			oh_image_segment(oh_store_staging(model.store), oh_table_id(model.table));

		memset((char *)segment->data + segment->size / 2, 0, segment->size / 2);
		assert_int_equal(oh_engines[root->engine]->check(inside, NULL), -EFAULT);
		model_close(&model);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bit_fields_keep_their_neighbours),
		cmocka_unit_test(options_at_their_limits_follow_the_model),
		cmocka_unit_test(bad_options_are_named_and_the_old_engine_stays),
		cmocka_unit_test(a_size_past_the_limit_is_refused),
		cmocka_unit_test(counters_overflow_into_the_store_and_come_back),
		cmocka_unit_test(balancing_parts_keys_and_keeps_doing_so_under_churn),
		cmocka_unit_test(pruning_and_sharing_save_nodes),
		cmocka_unit_test(rotation_loses_no_key),
		cmocka_unit_test(churn_does_not_wear_the_filters_out),
		cmocka_unit_test(one_crowded_set_saturates_counters_and_loses_nothing),
		cmocka_unit_test(classifiers_name_the_set_with_fewer_reads_for_more_tiers),
		cmocka_unit_test(the_checkers_notice_damage),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
