/* SPDX-License-Identifier: BSD-3-Clause */
/* What is EHT's own: its summaries, its verifiers and its overflows. */
#include <stdio.h>

#include "lib/table/eht/eht.h"
#include "tests/unit/table/model.h"

#define KEYS 2500 /* 4,096 buckets, and k = 2 */

static struct oh_eht *eht_of(const struct model *model)
{
	return (struct oh_eht *)oh_table_engine_state(model->table);
}

static struct model filled(const char *engine, unsigned key_size)
{
	struct model model = model_open((struct oh_table_params){key_size, engine, KEYS}, 2 * KEYS);

	model_fill(&model, KEYS);
	assert_int_equal(eht_of(&model)->base.capacity, KEYS);
	assert_int_equal(model_verify(&model).most_buckets, 1);
	return model;
}

/* Runs of the highest digit are where the rounding of a packed word would show. */
static void check_coding(const char *summary, unsigned chi, unsigned word)
{
	char engine[64];
	struct model model;
	struct oh_eht *table;

	snprintf(engine, sizeof(engine), "eht:summary=%s,chi=%u,word=%u", summary, chi, word);
	model = model_open((struct oh_table_params){8, engine, 150}, 1);
	table = eht_of(&model);
	for (unsigned round = 0; round < 4; round++) {
		for (uint32_t i = 0; i < 256 && oh_eht_summary_has_room(table, 1); i++)
			oh_eht_summary_set(table, i,
					   round % 2 ? oh_rng_below(&model.rng, chi + 1)
						     : round / 2 * chi);
		for (uint32_t i = 0; i < 256; i++)
			assert_int_equal(oh_eht_counter(table->header, i), table->counters[i]);
	}
	model_close(&model);
}

TEST(every_coding_gives_back_every_counter)
{
	for (unsigned chi = 2; chi <= OH_EHT_CHI_MAX; chi++) {
		for (unsigned word = 64; word <= 128; word *= 2) {
			check_coding("packed", chi, word);
			check_coding("huffman", chi, word);
			check_coding("adaptive", chi, word);
		}
	}
}

TEST(counters_that_overflow_a_huffman_word_are_kept)
{
	struct model model = filled("eht:summary=huffman,rate=29", 8);

	assert_int_equal(eht_of(&model)->header->rate, 29);
	assert_true(eht_of(&model)->spill->count > 10);
	model_churn(&model, 4000, 0.45);
	model_close(&model);
}

TEST(an_adaptive_summary_lowers_its_rate_instead)
{
	struct model model = filled("eht:summary=adaptive", 8);

	assert_in_range(eht_of(&model)->header->rate, 21, 28);
	assert_int_equal(eht_of(&model)->spill->count, 0);
	model_close(&model);
}

TEST(keys_overflow_by_counters_and_by_buckets_and_come_back)
{
	static const char *const engines[] = {"eht:chi=2", "eht:chi=8,slots=1"};

	for (unsigned i = 0; i < OH_COUNT(engines); i++) {
		struct model model = filled(engines[i], 13);

		assert_true(oh_table_stats(model.table).overflow > KEYS / 20);
		for (uint32_t number = 0; number < KEYS * 4 / 5; number++)
			model_delete(&model, number);
		assert_true(oh_table_stats(model.table).overflow < KEYS / 20);
		model_verify(&model);
		model_close(&model);
	}
}

TEST(a_delete_needs_no_room_in_the_cam)
{
	struct model model = filled("eht:chi=8,slots=1", 8);
	struct oh_eht *table = eht_of(&model);

	table->cam->limit = table->cam->count;
	oh_segment_touch(table->base.segment, table->cam, sizeof(*table->cam));
	for (unsigned round = 0; round < 20; round++)
		model_churn(&model, 5, 0);
	model_churn(&model, 2000, 0.5);
	model_close(&model);
}

/* The bucket's number implies 12 bits of a key, and one more bit names the hash. */
TEST(verifiers_are_shorter_than_keys_and_tell_all_keys_apart)
{
	struct model model = model_open((struct oh_table_params){2, "eht", KEYS}, 65536);

	model_fill(&model, KEYS);
	assert_int_equal(eht_of(&model)->header->tag_mask, (1 << (16 - 12 + 1)) - 1);
	assert_int_equal(eht_of(&model)->header->slot_size, sizeof(uint32_t) + 1);
	model_verify(&model);
	model_close(&model);
}

TEST(the_membership_filter_ends_most_misses_and_forgets_deleted_keys)
{
	struct model model = filled("eht", 13);
	unsigned k = eht_of(&model)->header->k;

	/* Each lookup reads a word of the filter; those that pass it read k counters too. */
	assert_in_range((model_verify(&model).summary - 2 * KEYS) / k, KEYS, KEYS + KEYS / 10);
	for (uint32_t number = 0; number < KEYS / 2; number++)
		model_delete(&model, number);
	assert_in_range((model_verify(&model).summary - 2 * KEYS) / k, KEYS / 2,
			KEYS / 2 + KEYS / 20);
	model_close(&model);
}

TEST(the_checker_sees_a_changed_word)
{
	struct model model = filled("eht", 8);
	struct oh_eht_header *header = eht_of(&model)->header;

	*(uint64_t *)oh_eht_part(header, header->summary_at) ^= UINT64_C(1) << 63;
	assert_int_equal(oh_table_check(model.table, NULL), -EFAULT);
	model_close(&model);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_coding_gives_back_every_counter),
		cmocka_unit_test(counters_that_overflow_a_huffman_word_are_kept),
		cmocka_unit_test(an_adaptive_summary_lowers_its_rate_instead),
		cmocka_unit_test(keys_overflow_by_counters_and_by_buckets_and_come_back),
		cmocka_unit_test(a_delete_needs_no_room_in_the_cam),
		cmocka_unit_test(verifiers_are_shorter_than_keys_and_tell_all_keys_apart),
		cmocka_unit_test(the_membership_filter_ends_most_misses_and_forgets_deleted_keys),
		cmocka_unit_test(the_checker_sees_a_changed_word),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
