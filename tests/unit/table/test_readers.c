/* SPDX-License-Identifier: BSD-3-Clause */
/* Every engine under a concurrent reader, while its table grows, shrinks and changes engines. */
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "tests/unit/table/model.h"

#define KEY_SIZE 13
#define KEYS 400
#define ROUNDS 24

struct watcher {
	struct oh_reader *reader;
	oh_segment_id table;
	uint8_t keys[KEYS][KEY_SIZE];
	atomic_bool stop;
	atomic_uint seen; /* the last round */
	unsigned wrong;
};

/* Key 0 holds the round, which fixes every other answer. */
static uint32_t value_in_round(uint32_t round, uint32_t number)
{
	uint32_t present = 1 + KEYS * (round % 12 < 8 ? round % 12 : 0) / 7;

	if (number == 0)
		return round;
	return number < present && (number + round) % 9 ? number + round / 3 * KEYS : OH_TABLE_MISS;
}

static void *watch(void *context)
{
	struct watcher *watcher = context;
	uint32_t values[KEYS];

	oh_reader_online(watcher->reader);
	while (!watcher->stop) {
		oh_table_lookup(oh_reader_enter(watcher->reader), watcher->table, watcher->keys,
				KEYS, values);
		oh_reader_leave(watcher->reader);
		for (uint32_t number = 0; number < KEYS; number++)
			watcher->wrong += values[number] != value_in_round(values[0], number);
		watcher->seen = values[0];
		usleep(1); /* the writer may need this core */
	}
	oh_reader_offline(watcher->reader);
	return NULL;
}

static void write_round(struct model *model, uint32_t round)
{
	for (uint32_t number = 0; number < KEYS; number++) {
		uint32_t value = value_in_round(round, number);

		if (value == OH_TABLE_MISS)
			model_delete(model, number);
		else
			assert_int_equal(model_set(model, number, value), 0);
		/* The last round's publish goes on meanwhile. */
		oh_store_poll(model->store, false);
	}
}

static void a_reader_sees_whole_rounds(void **state)
{
	struct model model = model_open((struct oh_table_params){KEY_SIZE, *state}, KEYS);
	struct watcher watcher = {oh_reader_create(model.store), oh_table_id(model.table)};
	pthread_t thread;

	for (uint32_t number = 0; number < KEYS; number++)
		model_key(KEY_SIZE, number, watcher.keys[number]);
	write_round(&model, 0);
	oh_store_sync(model.store);
	assert_int_equal(pthread_create(&thread, NULL, watch, &watcher), 0);
	for (uint32_t round = 1; round <= ROUNDS; round++) {
		write_round(&model, round);
		if (round == 17 || round == 19)
			assert_int_equal(oh_table_set_engine(model.table,
							     round == 17 ? "cuckoo" : *state, NULL),
					 0);
		oh_store_commit(model.store);
		while (oh_store_poll(model.store, true) && watcher.seen != round)
			usleep(1);
		while (watcher.seen != round)
			usleep(1);
	}
	watcher.stop = true;
	pthread_join(thread, NULL);
	assert_int_equal(watcher.wrong, 0);
	model_verify(&model);
	model_close(&model);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(a_reader_sees_whole_rounds)};

	return run_for_each_engine(tests, OH_COUNT(tests));
}
