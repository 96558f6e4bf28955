/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/workers.h"

#include "app/datapath/worker.h"
#include "app/log.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define STALL_AFTER OH_SECOND
/* For --until-idle: the ticks without a packet, and without one while some are still queued. */
#define SILENT_TICKS 2
#define STUCK_TICKS 100

static uint64_t stranded;

/* Each worker's last sign of life. */
static struct heartbeat {
	uint64_t rounds, at;
	bool stalled;
} heartbeats[WORKERS_MAX];

static size_t workers_size(void)
{
	return (datapath.worker_count + 1) * sizeof(struct worker);
}

int workers_create(const struct router *router)
{
	datapath.worker_count = router->worker_count;
	datapath.workers = oh_pages_alloc(workers_size(), OH_PAGES_COLD);
	if (!datapath.workers)
		return -ENOMEM;
	for (unsigned id = 0; id <= datapath.worker_count; id++)
		worker_init(&datapath.workers[id], id, oh_reader_create(router->store));
	return 0;
}

void workers_destroy(void)
{
	oh_pages_free(datapath.workers, workers_size(), OH_PAGES_COLD);
	datapath.workers = NULL;
}

void workers_count_stranded(uint64_t packets)
{
	stranded += packets;
}

struct totals workers_totals(void)
{
	struct totals totals = {.drops[DROP_LINK_DOWN] = stranded};

	for (unsigned id = 0; id <= datapath.worker_count; id++) {
		const struct counters *counters = &datapath.workers[id].counters;

		for (unsigned port = 0; port < PORTS_MAX; port++) {
			totals.port_rx[port] += counter_read(&counters->rx[port]);
			totals.port_tx[port] += counter_read(&counters->tx[port]);
		}
		for (unsigned reason = 0; reason < DROP_REASONS; reason++)
			totals.drops[reason] += counter_read(&counters->drops[reason]);
		totals.generated += counter_read(&counters->generated);
		totals.punted += counter_read(&counters->punted);
	}
	for (unsigned port = 0; port < PORTS_MAX; port++) {
		totals.rx += totals.port_rx[port];
		totals.tx += totals.port_tx[port];
	}
	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		totals.dropped += totals.drops[reason];
	return totals;
}

void workers_watch(void)
{
	uint64_t now = oh_now();

	for (unsigned id = 0; id < datapath.worker_count; id++) {
		uint64_t rounds = counter_read(&datapath.workers[id].counters.rounds);
		struct heartbeat *last = &heartbeats[id];

		if (rounds != last->rounds || !last->at) {
			if (last->stalled)
				log_info("worker %u runs again", id);
			*last = (struct heartbeat){rounds, now, false};
		} else if (!last->stalled && now - last->at > STALL_AFTER) {
			log_warning("worker %u has stalled; changes wait for it", id);
			last->stalled = true;
		}
	}
}

bool worker_has_stalled(unsigned id)
{
	return heartbeats[id].stalled;
}

/* Silence counts only if every worker has really looked: one may be waiting for a CPU. */
static bool every_worker_has_polled(void)
{
	static uint64_t rounds_before[WORKERS_MAX];

	for (unsigned id = 0; id < datapath.worker_count; id++)
		if (counter_read(&datapath.workers[id].counters.rounds) < rounds_before[id] + 2)
			return false;
	for (unsigned id = 0; id < datapath.worker_count; id++)
		rounds_before[id] = counter_read(&datapath.workers[id].counters.rounds);
	return true;
}

bool workers_have_fallen_silent(void)
{
	static uint64_t events_before, silent_ticks;
	bool polled = every_worker_has_polled();
	struct totals totals = workers_totals();
	uint64_t in = totals.rx + totals.generated,
		 out = totals.tx + totals.punted + totals.dropped;

	silent_ticks = in + out == events_before ? silent_ticks + polled : 0;
	events_before = in + out;
	return silent_ticks >= (in == out ? SILENT_TICKS : STUCK_TICKS);
}
