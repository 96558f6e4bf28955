/* SPDX-License-Identifier: BSD-3-Clause */
/* A worker's loop: poll its queues, and sleep when there has been nothing for a while. */
#include "app/datapath/worker.h"

#include <sys/prctl.h>
#include <unistd.h>

#include <rte_cycles.h>
#include <rte_ethdev.h>

#include "app/exception/exception.h"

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
	for (unsigned port = 0; port < PORTS_MAX; port++)
		worker->pending_end[port] = worker->pending[port];
}

/* Whether a burst from every worker could go anywhere without loss. */
static bool all_rings_have_room(const struct dp_root *root)
{
	for (uint32_t ports = root->open_ports; ports; ports &= ports - 1) {
		const struct rte_ring *ring = datapath.rings[__builtin_ctz(ports)];

		if (rte_ring_count(ring) > rte_ring_get_capacity(ring) / 2)
			return false;
	}
	return exception_has_room();
}

static unsigned poll_port(struct worker *worker, unsigned index)
{
	const struct dp_port *port = &worker->view.root->ports[index];
	unsigned lane = port->lane[worker->id];
	unsigned handled = lane == 0 ? worker_drain_ring(worker, index) : 0;

	for (unsigned queue = lane; queue < port->rx_queues; queue += datapath.worker_count) {
		struct rte_mbuf *packets[OH_BURST];
		unsigned count;

		if (port->patient && !all_rings_have_room(worker->view.root))
			break;
		count = rte_eth_rx_burst(port->ethdev, queue, packets, OH_BURST);
		if (count)
			worker_forward(worker, index, packets, count);
		handled += count;
	}
	return handled;
}

static unsigned poll_ports(struct worker *worker)
{
	unsigned handled = 0;

	for (uint32_t ports = worker->view.root->open_ports; ports; ports &= ports - 1)
		handled += poll_port(worker, __builtin_ctz(ports));
	return handled;
}

static void keep_ports_alive(const struct worker *worker)
{
	const struct dp_root *root = worker->view.root;

	for (uint32_t ports = root->open_ports; ports; ports &= ports - 1) {
		const struct dp_port *port = &root->ports[__builtin_ctz(ports)];

		if (port->keepalive && port->lane[worker->id] < port->tx_queues)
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
		busy = poll_ports(worker) > 0;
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
