/* SPDX-License-Identifier: BSD-3-Clause */
/* A worker's loop: poll its queues, and sleep when there has been nothing for a while. */
#include "app/datapath/worker.h"

#include <sys/prctl.h>
#include <unistd.h>

#include <rte_cycles.h>
#include <rte_ethdev.h>

#include "lib/base/cpu.h"

/*
 * An idle worker first polls on, since a pause between bursts is no reason to sleep. Then it naps
 * for a share of the time that it has been idle, so a quiet moment adds little delay.
 */
#define POLL_ON_US 30
#define NAP_SHARE 4
#define NAP_MIN_US 20
#define NAP_MAX_US 1000
#define TIMER_SLACK_NS 5000

/* LACP sends its own frames from within tx calls, and wants one at least every 100 ms. */
#define KEEPALIVE_US 20000

struct datapath datapath;

void worker_init(struct worker *worker, unsigned id, struct oh_reader *reader)
{
	worker->id = id;
	worker->reader = reader;
}

/* Returns how many packets it handled. */
static unsigned do_round(struct worker *worker)
{
	const struct dp_root *root = worker->view.root;
	unsigned handled = 0;

	for (uint32_t ports = root->open_ports; ports; ports &= ports - 1)
		if (root->ports[__builtin_ctz(ports)].lane[worker->id] == 0)
			handled += worker_drain_ring(worker, __builtin_ctz(ports));
	worker_receive(worker);
	if (worker->vector.count)
		worker_forward(worker);
	return handled + worker->vector.count;
}

static void keep_ports_alive(const struct worker *worker)
{
	const struct dp_root *root = worker->view.root;

	for (uint32_t ports = root->open_ports; ports; ports &= ports - 1) {
		const struct dp_port *port = &root->ports[__builtin_ctz(ports)];

		if (port->keepalive && worker_can_transmit(worker, port))
			rte_eth_tx_burst(port->ethdev, port->lane[worker->id], NULL, 0);
	}
}

static void nap(struct worker *worker, uint64_t idle_us)
{
	oh_reader_offline(worker->reader);
	usleep(OH_MIN(OH_MAX(idle_us / NAP_SHARE, NAP_MIN_US), NAP_MAX_US));
	oh_reader_online(worker->reader);
}

void worker_run(struct worker *worker)
{
	const uint64_t cycles_per_us = OH_MAX(rte_get_tsc_hz() / US_PER_S, 1);
	uint64_t then = rte_rdtsc(), busy_at = then, kept_alive_at = then;
	struct counters *counters = &worker->counters;

	prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
	oh_reader_online(worker->reader);
	while (!atomic_load_explicit(&datapath.stopping, memory_order_relaxed)) {
		bool busy, may_sleep;
		uint64_t now;

		worker_enter(worker);
		busy = do_round(worker) > 0;
		now = rte_rdtsc();
		if (OH_UNLIKELY(now - kept_alive_at > KEEPALIVE_US * cycles_per_us)) {
			keep_ports_alive(worker);
			kept_alive_at = now;
		}
		may_sleep = worker->view.root->may_sleep;
		worker_leave(worker);

		counter_add(&counters->rounds, 1);
		counter_add(busy ? &counters->busy_cycles : &counters->idle_cycles, now - then);
		then = now;
		if (busy) {
			busy_at = now;
		} else if (may_sleep && now - busy_at > POLL_ON_US * cycles_per_us) {
			nap(worker, (now - busy_at) / cycles_per_us);
			then = rte_rdtsc();
			counter_add(&counters->idle_cycles, then - now);
		}
	}
	oh_reader_offline(worker->reader);
}
