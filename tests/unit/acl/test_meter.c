/* SPDX-License-Identifier: BSD-3-Clause */
/* A policer's rate, against a made-up clock, however its traffic is spread over workers. */
#include "app/features/policer/meter.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "tests/unit/unit.h"

#define WORKERS 16
#define VECTORS 40000
#define MEAN_SIZE 782 /* of 64 to 1,500 */

static struct worker workers[WORKERS];
static struct dp_policers policers;

enum spread {
	ON_ONE,
	EVEN,
	SKEWED,
	MOVING, /* each has it all for a while, and then none */
	SPREADS,
};

static unsigned choose_worker(enum spread spread, unsigned vector, struct oh_rng *rng)
{
	if (spread == EVEN || (spread == SKEWED && oh_rng_below(rng, 20) == 0))
		return oh_rng_below(rng, WORKERS);
	return spread == MOVING ? vector / 300 % WORKERS : 0;
}

/* Offers `load` times the rate. Returns what passed, over what should have. */
static double run(const char *text, enum spread spread, double load)
{
	struct oh_rng rng = {spread + 1};
	uint64_t now = OH_SECOND, passed = 0, offered = 0;
	uint32_t sizes[VECTOR_MAX];
	struct rate rate;
	double each_second, seconds;
	unsigned most;

	assert_int_equal(rate_parse(text, NULL, &rate, NULL, NULL), 0);
	/* Any bucket that holds only two frames overflows between small ones. */
	rate.burst = OH_MAX(rate_burst(&rate), rate.per_packet ? 0 : 20000);
	policers.by_id[0] = meter_start(&rate, WORKERS, 0);
	each_second = load * rate_tokens(&rate) / (rate.per_packet ? 1 : MEAN_SIZE);
	most = OH_MAX(OH_MIN(each_second / 2000, VECTOR_MAX), 1);
	for (unsigned vector = 0; vector < VECTORS; vector++) {
		unsigned count = 1 + oh_rng_below(&rng, most);
		uint64_t bytes = 0;
		packet_set admitted;

		for (unsigned i = 0; i < count; i++)
			bytes += sizes[i] = 64 + oh_rng_below(&rng, 1437);
		now += (uint64_t)(count * (double)OH_SECOND / each_second);
		admitted = policer_admit(&workers[choose_worker(spread, vector, &rng)], &policers,
					 0, set_below(count), sizes, bytes, &now);
		offered += rate.per_packet ? count : bytes;
		SET_FOR_EACH(i, admitted)
			passed += rate.per_packet ? 1 : sizes[i];
	}
	seconds = (double)(now - OH_SECOND) / OH_SECOND;
	return (double)passed / OH_MIN(rate_tokens(&rate) * seconds + rate_burst(&rate), offered);
}

TEST(the_rate_is_right_to_one_percent_however_the_traffic_is_spread)
{
	static const char *const rates[] = {"64kbit", "100mbit", "40gbit",
					    "10pps",  "50kpps",	 "5mpps"};
	static const double loads[] = {0.5, 1.2, 4};

	for (size_t i = 0; i < OH_COUNT(rates); i++) {
		for (enum spread spread = 0; spread < SPREADS; spread++) {
			for (size_t j = 0; j < OH_COUNT(loads); j++) {
				double ratio = run(rates[i], spread, loads[j]);

				if (ratio < 0.99 || ratio > 1)
					fail_msg("%s, spread %u, load %g: %g", rates[i], spread,
						 loads[j], ratio);
			}
		}
	}
}

static unsigned offer(unsigned worker, uint64_t now)
{
	static const uint32_t sizes[VECTOR_MAX];

	return set_size(policer_admit(&workers[worker], &policers, 0, 1, sizes, 0, &now));
}

TEST(what_idle_workers_hold_adds_little_to_a_burst)
{
	struct rate rate = {.per_second = 1000000, .burst = 10000, .per_packet = true};
	unsigned passed = 0;

	policers.by_id[0] = meter_start(&rate, WORKERS, 0);
	for (unsigned worker = 0; worker < WORKERS; worker++)
		assert_int_equal(offer(worker, OH_SECOND), 1);
	for (unsigned i = 0; i < 2 * rate.burst; i++)
		passed += offer(i % WORKERS, 9 * OH_SECOND);
	assert_in_range(passed, rate.burst, rate.burst * 105 / 100);
}

TEST(new_settings_void_the_old_credit)
{
	struct rate fast = {1000000000, 0, true}, slow = {1, 3, true};
	unsigned passed = 0;

	policers.by_id[0] = meter_start(&fast, WORKERS, 0);
	assert_int_equal(offer(0, OH_SECOND), 1);
	policers.by_id[0] = meter_start(&slow, WORKERS, 1);
	for (unsigned i = 0; i < 100; i++)
		passed += offer(0, OH_SECOND);
	assert_int_equal(passed, 3);
}

static int start(void **state OH_UNUSED)
{
	datapath.worker_count = WORKERS;
	for (unsigned id = 0; id < WORKERS; id++)
		workers[id].id = id;
	return bank_reserve(&meter_bank, METER_WORDS, 0);
}

static int stop(void **state OH_UNUSED)
{
	bank_free(&meter_bank, METER_WORDS);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_rate_is_right_to_one_percent_however_the_traffic_is_spread),
		cmocka_unit_test(what_idle_workers_hold_adds_little_to_a_burst),
		cmocka_unit_test(new_settings_void_the_old_credit),
	};

	return cmocka_run_group_tests(tests, start, stop);
}
