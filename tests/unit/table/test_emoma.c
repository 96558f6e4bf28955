/* SPDX-License-Identifier: BSD-3-Clause */
/* What is EMOMA's own: its load, its stash, its tags and the layouts of its core. */
#include "lib/table/emoma/emoma.h"
#include "tests/unit/table/model.h"

#define CELLS 32768
#define FULL (CELLS * 95 / 100)

static struct oh_emoma_stats stats_of(const struct model *model)
{
	return oh_emoma_stats(
		((const struct oh_emoma_table *)oh_table_engine_state(model->table))->core);
}

TEST(both_forms_stay_at_95_percent_with_one_read)
{
	static const char *const forms[] = {"emoma", "emoma:tables=2"};

	for (unsigned i = 0; i < OH_COUNT(forms); i++) {
		struct model model =
			model_open((struct oh_table_params){8, forms[i], FULL}, 2 * FULL);

		model_fill(&model, FULL);
		for (uint32_t number = 0; number < FULL / 4; number++) {
			model_delete(&model, number);
			assert_int_equal(model_set(&model, FULL + number, number), 0);
		}
		assert_int_equal(model_verify(&model).most_buckets, 1);
		assert_int_equal(oh_table_stats(model.table).cells, CELLS);
		assert_in_range(stats_of(&model).most_stashed, 1, 9);
		model_close(&model);
	}
}

static void check_misses(const char *engine, unsigned least_buckets, unsigned most_buckets)
{
	struct model model = model_open((struct oh_table_params){8, engine, 3000}, 13000);

	model_fill(&model, 3000);
	assert_in_range(model_verify(&model).buckets + stats_of(&model).stashed - 3000,
			least_buckets, most_buckets);
	for (uint32_t number = 0; number < 3000; number++)
		model_delete(&model, number);
	/* One key in 4,096 has the tag of a free cell. */
	assert_in_range(model_verify(&model).buckets, 0, least_buckets ? 0 : 12);
	model_close(&model);
}

TEST(the_summary_spares_most_misses_a_bucket)
{
	check_misses("emoma", 0, 30);
	check_misses("emoma:k=4", 1000, 2000);
}

/* A 5-tuple in which one field counts up, in network order, as rules for a range would. */
static void count_in_field(unsigned size, unsigned end, uint32_t number, uint8_t *key)
{
	memset(key, 10, size);
	number = htobe32(number);
	memcpy(key + end - 3, (uint8_t *)&number + 1, 3);
}

static void check_counting_keys(unsigned size, unsigned end)
{
	struct model model = model_open((struct oh_table_params){size, "emoma", FULL, end}, 1);
	struct oh_table_reads reads = {0};
	uint8_t key[OH_KEY_MAX];
	uint32_t value;

	for (uint32_t number = 0; number < FULL; number++) {
		count_in_field(size, end, number, key);
		assert_int_equal(oh_table_set(model.table, key, number), 0);
	}
	assert_int_equal(oh_table_stats(model.table).cells, CELLS);
	assert_in_range(stats_of(&model).most_stashed, 1, 9);
	oh_store_sync(model.store);
	for (uint32_t number = FULL; number < 2 * FULL; number++) {
		count_in_field(size, end, number, key);
		oh_table_lookup_counted(oh_store_published(model.store), oh_table_id(model.table),
					key, 1, &value, &reads);
		assert_int_equal(value, OH_TABLE_MISS);
	}
	assert_in_range(reads.summary, FULL, FULL + FULL / 16);
	assert_in_range(reads.buckets, 0, FULL / 400);
	model_close(&model);
}

TEST(keys_that_count_up_fill_the_table_and_miss_in_one_word)
{
	static const unsigned shapes[][2] = {{4, 4},   {8, 8},	 {13, 4},  {13, 8},
					     {13, 10}, {13, 12}, {13, 13}, {37, 6},
					     {37, 16}, {37, 32}, {37, 37}};

	for (unsigned i = 0; i < OH_COUNT(shapes); i++)
		check_counting_keys(shapes[i][0], shapes[i][1]);
}

/* One iteration places a key, but not the key that it evicts. */
TEST(stashed_keys_are_found_changed_and_deleted)
{
	for (unsigned size = 4; size <= OH_KEY_MAX; size += 4) {
		struct model model =
			model_open((struct oh_table_params){size, "emoma:t=1,stash=200", 400}, 400);

		model_fill(&model, 400);
		assert_true(oh_table_stats(model.table).overflow > OH_EMOMA_CELLS);
		model_verify(&model);
		for (uint32_t number = 0; number < 400; number++)
			model_set(&model, number, number + 1);
		model_verify(&model);
		model_churn(&model, 300, 0);
		model_close(&model);
	}
}

/* All keys share one summary word, whose counters cannot count them. */
static struct oh_emoma_hash crowd(const void *context OH_UNUSED, const void *key)
{
	uint16_t number;

	memcpy(&number, key, sizeof(number));
	return (struct oh_emoma_hash){0, number / 2, 1, 2};
}

TEST(narrow_cells_and_stuck_counters_lose_no_key)
{
	struct oh_emoma_params params = {
		.layout = {.key_size = 2,
			   .key_at = 2,
			   .key_step = 4,
			   .value_size = 2,
			   .value_step = 4,
			   .bucket_size = 16,
			   .word_size = 2},
		.tuning = OH_EMOMA_TUNING,
		.buckets = 512,
		.words = 1,
		.stash = 16,
		.word_bits = 2,
		.hash = crowd,
	};
	struct oh_store *store = oh_store_create();
	struct oh_emoma *core = oh_emoma_create(store, &params);
	struct oh_error error;
	uint16_t value;

	for (uint16_t key = 0; key < 1000; key++)
		assert_int_equal(oh_emoma_insert(core, &key, &key), 0);
	for (uint16_t key = 0; key < 1000; key++) {
		assert_true(oh_emoma_get(core, &key, &value));
		assert_int_equal(value, key);
		assert_true(oh_emoma_remove(core, &key));
		assert_false(oh_emoma_update(core, &key, &key));
		assert_ok(oh_emoma_check(core, &error), &error);
	}
	oh_emoma_destroy(core);
	oh_store_destroy(store);
}

TEST(the_checker_sees_any_flipped_bit_of_a_word)
{
	struct model model = model_open((struct oh_table_params){8}, 100);
	uint8_t *summary;

	model_fill(&model, 100);
	summary = (uint8_t *)oh_emoma_summary(oh_table_engine_state(model.table)->segment->data);
	for (unsigned bit = 0; bit < 64; bit++) {
		summary[bit / 8] ^= 1 << bit % 8;
		assert_int_equal(oh_table_check(model.table, NULL), -EFAULT);
		summary[bit / 8] ^= 1 << bit % 8;
	}
	model_close(&model);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_forms_stay_at_95_percent_with_one_read),
		cmocka_unit_test(the_summary_spares_most_misses_a_bucket),
		cmocka_unit_test(keys_that_count_up_fill_the_table_and_miss_in_one_word),
		cmocka_unit_test(stashed_keys_are_found_changed_and_deleted),
		cmocka_unit_test(narrow_cells_and_stuck_counters_lose_no_key),
		cmocka_unit_test(the_checker_sees_any_flipped_bit_of_a_word),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
