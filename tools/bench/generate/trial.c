/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One trial: send at a steady rate, and account for every frame that comes back. One thread does
 * both, in turns. A port that takes nothing holds the sender back; that shows as a lower rate.
 */
#include <signal.h>
#include <stdlib.h>

#include <rte_ethdev.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tools/bench/generate/generate.h"

#define BURST 32
/* A frame that returns this many frames late is taken for another. */
#define WINDOW (1u << 27)
/* Below this rate the sender naps between bursts, and leaves its core to others. */
#define NAP_RATE 250000
#define NAP_MICROSECONDS 100
#define LINGER_SECONDS 0.2

struct run {
	struct trial *trial;
	const struct ports *ports;
	const struct frame_plan *plan;
	uint8_t *away; /* a bit for each frame that was made and has not returned */
	/* One past the highest number received. Only a flow must stay in order, so by family. */
	uint32_t next[PORTS_MAX][OH_FAMILIES];
	struct rte_mbuf *made[BURST];
	unsigned made_count; /* frames that the port has yet to take */
};

static volatile sig_atomic_t interrupted;

static void interrupt(OH_UNUSED int signal)
{
	interrupted = 1;
}

void trial_catch_signals(void)
{
	signal(SIGINT, interrupt);
	signal(SIGTERM, interrupt);
}

bool trial_interrupted(void)
{
	return interrupted;
}

static void make_frames(struct run *run, unsigned count)
{
	if (count == 0 || rte_pktmbuf_alloc_bulk(run->ports->pool, run->made, count) < 0)
		return;
	for (unsigned i = 0; i < count; i++) {
		struct rte_mbuf *mbuf = run->made[i];
		uint32_t number = run->trial->sent + i;

		mbuf->data_len = frame_write(run->plan, number, rte_pktmbuf_mtod(mbuf, uint8_t *));
		mbuf->pkt_len = mbuf->data_len;
		run->away[number % WINDOW / 8] |= 1 << number % 8;
		run->trial->bytes += mbuf->data_len + FRAME_FCS;
	}
	run->made_count = count;
}

static unsigned send_frames(struct run *run)
{
	unsigned taken = rte_eth_tx_burst(run->ports->ids[0], 0, run->made, run->made_count);

	run->trial->sent += taken;
	run->made_count -= taken;
	memmove(run->made, run->made + taken, run->made_count * sizeof(run->made[0]));
	return taken;
}

static void discard_unsent(struct run *run)
{
	for (unsigned i = 0; i < run->made_count; i++)
		run->trial->bytes -= run->made[i]->data_len + FRAME_FCS;
	rte_pktmbuf_free_bulk(run->made, run->made_count);
	run->made_count = 0;
}

static void account(struct run *run, unsigned port, const struct rte_mbuf *mbuf)
{
	struct trial *trial = run->trial;
	uint32_t number = 0;
	enum frame_verdict verdict =
		frame_check(run->plan, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len, &number);
	uint8_t *away = &run->away[number % WINDOW / 8], bit = 1 << number % 8;
	uint32_t *next = &run->next[port][frame_family(run->plan, number)];

	if (verdict == FRAME_FOREIGN) {
		trial->foreign++;
	} else if (verdict == FRAME_DAMAGED) {
		trial->damaged++;
	} else if (!(*away & bit)) {
		trial->duplicates++;
	} else {
		*away &= ~bit;
		trial->received++;
		trial->received_on[port]++;
		if ((int32_t)(number - *next) < 0)
			trial->reordered++;
		else
			*next = number + 1;
	}
}

/* Reads more than a turn sends, so that returning frames never pile up on the generator's side. */
static unsigned receive_frames(struct run *run)
{
	struct rte_mbuf *burst[2 * BURST];
	unsigned total = 0;

	for (unsigned port = 0; port < run->ports->count; port++) {
		unsigned count = rte_eth_rx_burst(run->ports->ids[port], 0, burst, OH_COUNT(burst));

		for (unsigned i = 0; i < count; i++)
			account(run, port, burst[i]);
		rte_pktmbuf_free_bulk(burst, count);
		total += count;
	}
	return total;
}

/* How many frames should be made now. */
static unsigned frames_due(const struct trial *trial)
{
	double due = (double)trial->count;

	if (trial->rate > 0)
		due = OH_MIN(due, trial->elapsed * trial->rate + 1);
	return (unsigned)OH_MAX(OH_MIN(due - (double)trial->sent, BURST), 0);
}

static int send_all(struct run *run, struct oh_error *error)
{
	struct trial *trial = run->trial;
	uint64_t start = oh_now();
	double last_taken = 0;

	while (trial->sent < trial->count && trial->elapsed < trial->seconds && !interrupted) {
		unsigned due = frames_due(trial), received;

		if (run->made_count == 0)
			make_frames(run, due);
		if (send_frames(run) > 0 || due == 0)
			last_taken = trial->elapsed;
		received = receive_frames(run);
		if (due < BURST && received < BURST && trial->rate > 0 && trial->rate < NAP_RATE)
			rte_delay_us_sleep(NAP_MICROSECONDS);
		if (trial->elapsed - last_taken > trial->wait)
			return oh_fail(error, ETIMEDOUT,
				       "the port has taken no frame for %g s, after %ju: "
				       "is its peer running?",
				       trial->wait, (uintmax_t)trial->sent);
		trial->elapsed = oh_seconds_since(start);
	}
	return 0;
}

/* Even if none is expected back: closing a port discards the frames that are still in its ring. */
static void await_stragglers(struct run *run)
{
	const struct trial *trial = run->trial;
	double seconds = trial->check ? trial->wait : LINGER_SECONDS;
	uint64_t start = oh_now();

	while (trial->received < trial->sent && oh_seconds_since(start) < seconds)
		if (receive_frames(run) == 0)
			rte_delay_us_sleep(NAP_MICROSECONDS);
}

int trial_run(struct trial *trial, const struct ports *ports, struct frame_plan *plan,
	      struct oh_error *error)
{
	struct run run = {trial, ports, plan, oh_alloc(WINDOW / 8)};
	int rc;

	if (!run.away)
		return oh_fail_memory(error);
	frame_plan_sign(plan, oh_entropy());
	rc = send_all(&run, error);
	discard_unsent(&run);
	if (rc == 0)
		await_stragglers(&run);
	free(run.away);
	return rc;
}
