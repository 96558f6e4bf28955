/* SPDX-License-Identifier: BSD-3-Clause */
/* Rules change while another thread looks up. Each image holds the answers that it must give. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "tests/unit/classify/world.h"
#include "tests/unit/unit.h"

#define PUBLISHES 60
#define CHANGES 100 /* for each */

struct answers {
	unsigned edition;
	uint32_t values[OH_PACKETS_MAX];
};

struct traffic {
	struct oh_reader *reader;
	oh_classifier_id classifier;
	oh_segment_id answers;
	struct oh_packets packets;
	atomic_uint seen; /* the newest edition */
	unsigned wrong;
};

static void *look_up(void *argument)
{
	struct traffic *traffic = argument;

	oh_reader_online(traffic->reader);
	while (traffic->seen < PUBLISHES) {
		const struct oh_image *image = oh_reader_enter(traffic->reader);
		const struct answers *answers = oh_image_segment(image, traffic->answers);
		uint32_t values[OH_PACKETS_MAX];

		for (unsigned i = 0; i < OH_PACKETS_MAX; i++)
			values[i] = UNTOUCHED;
		oh_classify(image, traffic->classifier, &traffic->packets, ~(oh_packet_set)0,
			    values);
		traffic->wrong += memcmp(values, answers->values, sizeof(values)) != 0;
		traffic->seen = answers->edition;
		oh_reader_leave(traffic->reader);
		sched_yield();
	}
	oh_reader_offline(traffic->reader);
	return NULL;
}

/* Returns how many of them changed. */
static unsigned publish_answers(struct world *world, const struct traffic *traffic,
				struct oh_segment *segment, unsigned edition)
{
	struct answers *answers = segment->data;
	unsigned changed = 0;

	answers->edition = edition;
	for (unsigned i = 0; i < OH_PACKETS_MAX; i++) {
		const struct rule *rule = world_scan(world, &traffic->packets, i);
		uint32_t value = rule ? rule->value : UNTOUCHED;

		changed += answers->values[i] != value;
		answers->values[i] = value;
	}
	oh_segment_touch(segment, answers, sizeof(*answers));
	oh_store_sync(world->store);
	return changed;
}

TEST(each_burst_sees_one_state_of_the_list)
{
	struct world world = world_begin((struct dice){{1}, 30, 20, 5, 30}, 1500);
	struct oh_segment *segment = oh_segment_create(world.store, sizeof(struct answers));
	struct burst burst;
	struct traffic traffic = {oh_reader_create(world.store),
				  oh_classifier_id_of(world.classifier), segment->id,
				  burst_packets(&burst)};
	unsigned changed = 0;
	pthread_t thread;

	for (unsigned slot = 0; slot < world.slots; slot++)
		world_set(&world, slot);
	assert_true(oh_classifier_stats(world.classifier).groups > 0);
	world_draw_burst(&world, NULL, ~(oh_packet_set)0, &burst);
	publish_answers(&world, &traffic, segment, 0);
	assert_int_equal(pthread_create(&thread, NULL, look_up, &traffic), 0);
	for (unsigned edition = 1; edition <= PUBLISHES; edition++) {
		for (unsigned n = 0; n < CHANGES; n++)
			world_change(&world, edition < PUBLISHES * 2 / 3 ? 10 : 90, false);
		changed += publish_answers(&world, &traffic, segment, edition);
	}
	pthread_join(thread, NULL);
	assert_int_equal(traffic.wrong, 0);
	assert_true(changed > OH_PACKETS_MAX);
	oh_segment_destroy(segment);
	world_end(&world);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(each_burst_sees_one_state_of_the_list)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
