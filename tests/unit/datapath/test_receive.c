/* SPDX-License-Identifier: BSD-3-Clause */
/* How a worker fills its vector. */
#include "tests/unit/datapath/frames.h"
#include "tests/unit/datapath/wires.h"
#include "tests/unit/unit.h"

#define OWN_QUEUES (2 * WIRES)

static const uint8_t frame[64];

static struct wire_queue *own_queue(unsigned n)
{
	return &wires[n / 2].rx[n % 2 * 2 + (n / 2 == WIRES - 1)];
}

static void fill(struct wire_queue *queue, unsigned count, unsigned each_call)
{
	queue->each_call = each_call;
	while (queue->count < count)
		wire_deliver(queue, frame, sizeof(frame));
}

static int empty_queues(void **state OH_UNUSED)
{
	for (unsigned port = 0; port < WIRES; port++)
		for (unsigned queue = 0; queue < WIRE_QUEUES; queue++)
			wire_empty(&wires[port].rx[queue]);
	return 0;
}

TEST(one_vector_takes_from_all_its_queues_and_no_other)
{
	for (unsigned port = 0; port < WIRES; port++)
		for (unsigned queue = 0; queue < WIRE_QUEUES; queue++)
			fill(&wires[port].rx[queue], 3, OH_BURST);
	wires_run();
	assert_int_equal(datapath.workers->vector.count, 3 * OWN_QUEUES);
	for (unsigned n = 0; n < OWN_QUEUES; n++)
		assert_int_equal(own_queue(n)->count, 0);
}

TEST(a_queue_that_is_behind_is_asked_again)
{
	fill(own_queue(3), 2 * VECTOR_MAX, 8);
	wires_run();
	assert_int_equal(datapath.workers->vector.count, VECTOR_MAX);
}

TEST(a_trickle_is_not_waited_for)
{
	fill(own_queue(3), 10, 1);
	wires_run();
	assert_int_equal(datapath.workers->vector.count, 1);
}

TEST(flooded_queues_get_equal_shares)
{
	for (unsigned each_call = 8; each_call <= OH_BURST; each_call *= 2) {
		unsigned taken[OWN_QUEUES] = {0}, rounds = 4 * OWN_QUEUES;

		for (unsigned round = 0; round < rounds; round++) {
			for (unsigned n = 0; n < OWN_QUEUES; n++)
				fill(own_queue(n), VECTOR_MAX, each_call);
			wires_run();
			for (unsigned n = 0; n < OWN_QUEUES; n++)
				taken[n] += VECTOR_MAX - own_queue(n)->count;
		}
		for (unsigned n = 0; n < OWN_QUEUES; n++)
			assert_in_range(taken[n], 3 * VECTOR_MAX, 5 * VECTOR_MAX);
	}
}

static int start(void **state OH_UNUSED)
{
	wires_start(frames_configuration);
	return 0;
}

static int stop(void **state OH_UNUSED)
{
	wires_stop();
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(one_vector_takes_from_all_its_queues_and_no_other,
					  empty_queues),
		cmocka_unit_test_teardown(a_queue_that_is_behind_is_asked_again, empty_queues),
		cmocka_unit_test_teardown(a_trickle_is_not_waited_for, empty_queues),
		cmocka_unit_test_teardown(flooded_queues_get_equal_shares, empty_queues),
	};

	return cmocka_run_group_tests(tests, start, stop);
}
