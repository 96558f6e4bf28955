/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/policer/meter.h"

#include "lib/base/clock.h"

/* A frame at 100 Gbit/s takes 5 ns, so whole nanoseconds would be too coarse. */
#define TICKS_PER_NS 16
#define TICKS_PER_SECOND (TICKS_PER_NS * OH_SECOND)

/*
 * Workers' quanta together are a 32nd of the burst. But the bucket is written at most 100,000 times
 * a second, and a slow policer does not make a packet wait for more than a millisecond's tokens.
 */
#define BURST_SHARE 32
#define DRAWS_MOST 100000
#define DRAWS_FEWEST 1000

struct bank meter_bank;

/* A bucket is the time at which it will be full again. */
static struct bucket {
	_Atomic uint64_t full_at;
} OH_ALIGNED buckets[POLICER_NUMBERS];

struct dp_policer meter_start(const struct rate *rate, unsigned workers, uint16_t bucket)
{
	static uint32_t serials;
	double tokens = rate_tokens(rate), burst = rate_burst(rate);
	double quantum = OH_MIN(burst / BURST_SHARE / OH_MAX(workers, 1), tokens / DRAWS_FEWEST);

	quantum = OH_MAX(quantum, OH_MIN(tokens / DRAWS_MOST, burst / 2));
	atomic_store_explicit(&buckets[bucket].full_at, 0, memory_order_relaxed);
	return (struct dp_policer){
		.token_ticks = TICKS_PER_SECOND / tokens,
		/* Half a token more, so that rounding never takes the last one away. */
		.depth_ticks = (burst + 0.5) * TICKS_PER_SECOND / tokens,
		.quantum = OH_MAX(quantum, 1),
		.serial = ++serials,
		.bucket = bucket,
		.per_packet = rate->per_packet,
	};
}

/* Takes `wanted` tokens or as many as there are, but a quantum at least. Returns how many. */
static uint64_t draw(const struct dp_policer *policer, uint64_t wanted, uint64_t now)
{
	_Atomic uint64_t *bucket = &buckets[policer->bucket].full_at;
	uint64_t full_at = atomic_load_explicit(bucket, memory_order_relaxed);
	uint64_t taken, later;

	do {
		uint64_t from = OH_MAX(full_at, now);
		int64_t ticks = (int64_t)(now + policer->depth_ticks - from);
		int64_t tokens = (int64_t)((double)ticks / policer->token_ticks);

		if (tokens < policer->quantum)
			return 0;
		taken = OH_MIN((uint64_t)tokens, OH_MAX(wanted, policer->quantum));
		later = from + (uint64_t)((double)taken * policer->token_ticks);
	} while (!atomic_compare_exchange_weak_explicit(
		bucket, &full_at, later, memory_order_relaxed, memory_order_relaxed));
	return taken;
}

/* Spends what credit there is, in the order of arrival, and counts the rest as dropped. */
static packet_set ration(const struct dp_policer *policer, counter *own, packet_set packets,
			 const uint32_t *sizes, uint64_t *bytes, uint64_t *credit)
{
	packet_set passed = 0;
	uint64_t passed_bytes = 0;

	SET_FOR_EACH(i, packets) {
		uint32_t cost = policer->per_packet ? 1 : sizes[i];

		if (cost > *credit)
			continue;
		*credit -= cost;
		passed |= set_of(i);
		passed_bytes += sizes[i];
	}
	counter_add(&own[METER_DROPPED], set_size(packets & ~passed));
	counter_add(&own[METER_DROPPED_BYTES], *bytes - passed_bytes);
	*bytes = passed_bytes;
	return passed;
}

packet_set policer_admit(const struct worker *worker, const struct dp_policers *policers,
			 policer_id id, packet_set packets, const uint32_t *sizes, uint64_t bytes,
			 uint64_t *now)
{
	const struct dp_policer *policer = &policers->by_id[id];
	counter *own = bank_at(&meter_bank, METER_WORDS, id, worker->id);
	uint64_t credit = counter_read(&own[METER_CREDIT]);
	uint64_t cost = policer->per_packet ? set_size(packets) : bytes;

	if (OH_UNLIKELY(counter_read(&own[METER_SERIAL]) != policer->serial)) {
		atomic_store_explicit(&own[METER_SERIAL], policer->serial, memory_order_relaxed);
		credit = 0;
	}
	if (credit < cost) {
		*now = *now ? *now : oh_now();
		credit += draw(policer, cost - credit, *now * TICKS_PER_NS);
	}
	if (credit < cost)
		packets = ration(policer, own, packets, sizes, &bytes, &credit);
	else
		credit -= cost;
	atomic_store_explicit(&own[METER_CREDIT], credit, memory_order_relaxed);
	counter_add(&own[METER_PASSED], set_size(packets));
	counter_add(&own[METER_PASSED_BYTES], bytes);
	return packets;
}
