/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A reader under churn. The writer gives a set of watched prefixes the next hop of each generation
 * in turn, while unrelated routes make the tables move, grow and shrink. Every burst must see all
 * of the watched prefixes in one generation, and generations must never go back.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "lib/base/clock.h"
#include "tests/unit/lpm/rig.h"

#define WATCHED 32
#define GENERATIONS 120

struct watch {
	struct oh_reader *reader;
	oh_segment_id lpm;
	uint32_t addrs4[WATCHED];
	uint8_t addrs6[WATCHED][16];
	atomic_uint seen; /* the newest generation */
	atomic_bool stop;
	unsigned wrong;
};

static void *read_bursts(void *context)
{
	struct watch *watch = context;

	while (!watch->stop) {
		const struct oh_image *image;
		oh_hop hops[2 * WATCHED];

		oh_reader_online(watch->reader);
		for (unsigned burst = 0; burst < 16; burst++) {
			image = oh_reader_enter(watch->reader);
			oh_lpm_lookup4(image, watch->lpm, watch->addrs4, WATCHED, hops);
			oh_lpm_lookup6(image, watch->lpm, watch->addrs6, WATCHED, hops + WATCHED);
			oh_reader_leave(watch->reader);
			for (unsigned i = 0; i < OH_COUNT(hops); i++)
				watch->wrong += hops[i] != hops[0];
			watch->wrong += hops[0] != watch->seen && hops[0] != watch->seen + 1;
			watch->seen = hops[0];
		}
		/* On a busy machine the writer may be waiting for this core. */
		oh_reader_offline(watch->reader);
		sched_yield();
	}
	return NULL;
}

/* Prefixes of many lengths, each in a /8 of its own. */
static struct oh_route watched(enum oh_family family, unsigned i, oh_hop hop)
{
	uint8_t bytes[16] = {i};
	unsigned lengths = oh_family_bits(family) - 8;

	return (struct oh_route){
		{oh_addr_from_bytes(family, bytes), 8 + (i + 1) * lengths / WATCHED}, hop};
}

/* It shares nodes with the watched prefixes, but cannot take their first addresses from them. */
static struct oh_route unrelated(struct rig *rig)
{
	struct oh_route route = {{rig_random_addr(rig, oh_rng_below(&rig->rng, 2))}, 60000};
	unsigned bits = oh_family_bits(route.prefix.addr.family);
	unsigned zeros = oh_rng_below(&rig->rng, bits / 8 - 1);

	route.prefix.addr.bytes[0] %= WATCHED;
	memset(route.prefix.addr.bytes + 1, 0, zeros);
	route.prefix.addr.bytes[zeros + 1] |= 0x80;
	route.prefix.length = 8 * zeros + 9 + oh_rng_below(&rig->rng, bits - 8 * zeros - 8);
	oh_prefix_mask(&route.prefix);
	return route;
}

static void write_generation(struct rig *rig, oh_hop generation)
{
	struct oh_lpm_drop drop = {{generation % 40 == 0, generation % 40 == 0}};
	struct oh_lpm_load *load = NULL;

	if (generation % 10 == 0)
		assert_int_equal(oh_lpm_load_begin(rig->lpm, &drop, &load), 0);
	for (unsigned i = 0; i < 2 * WATCHED; i++) {
		struct oh_route route = watched(i % 2, i / 2, generation), other = unrelated(rig);

		assert_int_equal(load ? oh_lpm_load_replace(load, &route)
				      : oh_lpm_replace(rig->lpm, &route),
				 0);
		if (generation % 40 < 25)
			rig_replace(rig, other);
		else if (rig->model.count)
			rig_delete(rig, rig_present_route(rig));
	}
	while (load && oh_lpm_load_step(load) == 1) {
		oh_lpm_settle(rig->lpm);
		oh_store_sync(rig->store);
	}
	if (load)
		oh_lpm_load_commit(load);
	if (drop.sources[0])
		model_free(&rig->model);
	if (generation % 25 == 0)
		assert_int_equal(
			oh_lpm_set_engine(rig->lpm, generation % 50 ? "cuckoo" : "emoma", NULL), 0);
	assert_int_equal(oh_lpm_set_ipv4_direct(rig->lpm, generation % 16 > 11, NULL), 0);
	oh_lpm_settle(rig->lpm);
}

TEST(a_reader_sees_the_old_answers_or_the_new)
{
	struct rig rig = rig_start(1);
	struct watch watch = {.reader = oh_reader_create(rig.store), .lpm = oh_lpm_id(rig.lpm)};
	uint64_t deadline = oh_now() + 200 * OH_SECOND;
	pthread_t thread;

	for (unsigned i = 0; i < WATCHED; i++) {
		watch.addrs4[i] = i << 24;
		watch.addrs6[i][0] = i;
	}
	assert_int_equal(pthread_create(&thread, NULL, read_bursts, &watch), 0);
	for (oh_hop generation = 1; generation <= GENERATIONS; generation++) {
		write_generation(&rig, generation);
		oh_store_sync(rig.store);
		while (watch.seen != generation && oh_now() < deadline)
			sched_yield();
	}
	watch.stop = true;
	pthread_join(thread, NULL);
	assert_int_equal(watch.wrong, 0);
	assert_int_equal(watch.seen, GENERATIONS);
	rig_stop(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_reader_sees_the_old_answers_or_the_new),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
