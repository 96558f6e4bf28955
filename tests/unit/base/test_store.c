/* SPDX-License-Identifier: BSD-3-Clause */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "lib/publish/large.h"
#include "tests/unit/unit.h"

static void put(struct oh_segment *segment, size_t index, uint64_t value)
{
	uint64_t *word = (uint64_t *)segment->data + index;

	*word = value;
	oh_segment_touch(segment, word, sizeof(*word));
}

static uint64_t get(const struct oh_image *image, oh_segment_id id, size_t index)
{
	return ((const uint64_t *)oh_image_segment(image, id))[index];
}

TEST(a_reader_keeps_its_image_until_it_leaves)
{
	struct oh_store *store = oh_store_create();
	struct oh_reader *reader = oh_reader_create(store);
	struct oh_segment *segment = oh_segment_create(store, 4096);
	const struct oh_image *held;
	oh_ticket ticket;

	put(segment, 100, 1);
	oh_store_sync(store);
	oh_reader_online(reader);
	held = oh_reader_enter(reader);
	put(segment, 100, 2);
	ticket = oh_store_commit(store);
	assert_true(oh_store_poll(store, true));
	assert_int_equal(get(held, segment->id, 100), 1);
	assert_true(oh_store_visible(store) < ticket);

	oh_reader_leave(reader);
	assert_true(oh_store_poll(store, true));
	assert_int_equal(oh_store_visible(store), ticket);
	assert_true(oh_store_retired(store) < ticket);
	assert_int_equal(get(oh_reader_enter(reader), segment->id, 100), 2);

	oh_reader_offline(reader);
	assert_false(oh_store_poll(store, true));
	assert_int_equal(oh_store_retired(store), ticket);
	assert_int_equal(oh_store_stats(store).lines, 2);
	oh_store_destroy(store);
}

#define PAGE_WORDS (OH_HUGE_PAGE / sizeof(uint64_t))

TEST(a_segment_grows_and_is_discarded_under_a_reader)
{
	struct oh_store *store = oh_store_create();
	struct oh_reader *reader = oh_reader_create(store);
	struct oh_segment *segment = oh_segment_create_growable(store, 4096, 5 * OH_HUGE_PAGE);
	const struct oh_image *held;
	struct oh_error error;

	put(segment, 0, 9);
	assert_int_equal(oh_segment_grow(segment, 6 * OH_HUGE_PAGE), -ENOMEM);
	for (long allowed = 0; segment->size == 4096; allowed++) {
		int rc;

		oh_mem_fail_after(allowed);
		rc = oh_segment_grow(segment, 5 * OH_HUGE_PAGE);
		assert_int_equal(rc, oh_mem_has_failed() ? -ENOMEM : 0);
		oh_mem_fail_after(-1);
	}
	for (size_t page = 1; page < 5; page++)
		put(segment, page * PAGE_WORDS, page);
	oh_store_sync(store);
	while (!oh_segment_warm(segment, 0, SIZE_MAX))
		continue;

	oh_reader_online(reader);
	held = oh_reader_enter(reader);
	oh_segment_discard(segment, 1, 2 * OH_HUGE_PAGE);
	oh_segment_discard(segment, 2 * OH_HUGE_PAGE, 3 * OH_HUGE_PAGE + 1);
	oh_segment_discard(segment, 4 * OH_HUGE_PAGE, 5 * OH_HUGE_PAGE);
	put(segment, PAGE_WORDS + 100, 7);
	assert_ok(oh_store_check(store, &error), &error);
	oh_store_commit(store);
	assert_true(oh_store_poll(store, true));
	assert_int_equal(get(held, segment->id, 2 * PAGE_WORDS), 2);
	assert_ok(oh_store_check(store, &error), &error);

	oh_reader_offline(reader);
	oh_store_sync(store);
	assert_ok(oh_store_check(store, &error), &error);
	held = oh_store_published(store);
	for (size_t page = 0; page < 5; page++)
		assert_int_equal(get(held, segment->id, page * PAGE_WORDS),
				 ((const uint64_t[]){9, 0, 0, 3, 4})[page]);
	assert_int_equal(get(held, segment->id, PAGE_WORDS + 100), 7);
	oh_store_destroy(store);
}

TEST(a_stalled_reader_costs_bounded_memory)
{
	struct oh_store *store = oh_store_create();
	struct oh_reader *reader = oh_reader_create(store);
	struct oh_segment *segment = oh_segment_create(store, 4096);

	oh_store_sync(store);
	oh_reader_online(reader);
	for (unsigned round = 0; round < 1000; round++) {
		assert_int_equal(oh_segment_resize(&segment, 4096), 0);
		oh_store_commit(store);
		assert_true(oh_store_poll(store, true));
		assert_true(oh_store_stats(store).bytes <= 3 * 3 * 4096);
	}
	oh_reader_offline(reader);
	oh_store_sync(store);
	assert_int_equal(oh_store_stats(store).bytes, 3 * 4096);
	oh_store_destroy(store);
}

TEST(the_checker_finds_a_missing_touch)
{
	struct oh_store *store = oh_store_create();
	struct oh_segment *segment = oh_segment_create(store, 4096);

	put(segment, 9, 1);
	assert_int_equal(oh_store_check(store, NULL), 0);
	oh_store_sync(store);
	((char *)segment->data)[2000] = 1;
	assert_int_equal(oh_store_check(store, NULL), -EFAULT);
	oh_store_destroy(store);
}

TEST(a_failed_resize_changes_nothing)
{
	struct oh_store *store = oh_store_create();
	struct oh_segment *segment = oh_segment_create(store, 64);
	oh_segment_id id = segment->id;
	int rc = -ENOMEM;

	put(segment, 3, 7);
	for (long allowed = 0; rc < 0 && allowed < 100; allowed++) {
		oh_mem_fail_after(allowed);
		rc = oh_segment_resize(&segment, 1 << 20);
		oh_mem_fail_after(-1);
		oh_store_sync(store);
		assert_int_equal(get(oh_store_published(store), id, 3), 7);
		assert_int_equal(oh_store_stats(store).bytes, 3 * (rc < 0 ? 64 : 1 << 20));
	}
	assert_int_equal(rc, 0);
	oh_store_destroy(store);
}

#define ACCOUNTS 512

/* The writer moves amounts between two segments, so every whole image sums to zero. */
struct bank {
	struct oh_reader *reader;
	oh_segment_id ids[2];
	atomic_bool done;
	atomic_ulong audits, torn;
};

static void *audit(void *context)
{
	struct bank *bank = context;

	while (!bank->done) {
		const struct oh_image *image;
		uint64_t sum = 0;

		oh_reader_online(bank->reader);
		image = oh_reader_enter(bank->reader);
		for (size_t i = 0; i < 2 * ACCOUNTS; i++)
			sum += get(image, bank->ids[i % 2], i / 2);
		oh_reader_leave(bank->reader);
		oh_reader_offline(bank->reader);
		bank->torn += sum != 0;
		if (++bank->audits % 16 == 0)
			sched_yield();
	}
	return NULL;
}

TEST(readers_see_whole_changes_only)
{
	struct oh_store *store = oh_store_create();
	struct bank bank = {.reader = oh_reader_create(store)};
	struct oh_segment *segments[2];
	struct oh_rng rng = {7};
	pthread_t thread;

	for (unsigned i = 0; i < 2; i++) {
		segments[i] = oh_segment_create(store, ACCOUNTS * sizeof(uint64_t));
		bank.ids[i] = segments[i]->id;
	}
	oh_store_sync(store);
	assert_int_equal(pthread_create(&thread, NULL, audit, &bank), 0);
	for (unsigned round = 0; round < 50000000 && (round < 20000 || bank.audits < 500);
	     round++) {
		uint64_t amount = oh_rng_next(&rng);

		for (unsigned i = 0; i < 2; i++) {
			size_t account = oh_rng_below(&rng, ACCOUNTS);
			uint64_t balance = get(oh_store_staging(store), bank.ids[i], account);

			put(segments[i], account, i ? balance + amount : balance - amount);
		}
		if (round % 97 == 0)
			assert_int_equal(oh_segment_resize(&segments[round % 2], 4096 << round % 3),
					 0);
		oh_store_commit(store);
		oh_store_poll(store, true);
	}
	bank.done = true;
	pthread_join(thread, NULL);
	assert_true(bank.audits >= 500);
	assert_int_equal(bank.torn, 0);
	assert_int_equal(oh_store_check(store, NULL), 0);
	oh_store_destroy(store);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_reader_keeps_its_image_until_it_leaves),
		cmocka_unit_test(a_segment_grows_and_is_discarded_under_a_reader),
		cmocka_unit_test(a_stalled_reader_costs_bounded_memory),
		cmocka_unit_test(the_checker_finds_a_missing_touch),
		cmocka_unit_test(a_failed_resize_changes_nothing),
		cmocka_unit_test(readers_see_whole_changes_only),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
