/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/stats/stats.h"

#include "app/control/feature.h"
#include "app/datapath/worker.h"
#include "app/log.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/clock.h"
#include "lib/base/cpu.h"
#include "lib/base/mem.h"

#define STALL_AFTER OH_SECOND

static uint64_t stranded;

/* Each worker's last sign of life. */
static struct heartbeat {
	uint64_t rounds, at;
	bool stalled;
} heartbeats[WORKERS_MAX];

void stats_count_stranded(uint64_t packets)
{
	stranded += packets;
}

struct totals stats_totals(void)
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

void stats_watch_workers(void)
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

static void set_count(json_t *object, const char *key, uint64_t count)
{
	json_object_set_new(object, key, json_integer(count));
}

static json_t *describe_drops(const struct totals *totals)
{
	json_t *drops = json_object();

	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		if (totals->drops[reason])
			set_count(drops, drop_names[reason], totals->drops[reason]);
	return drops;
}

static json_t *describe_ports(const struct totals *totals)
{
	json_t *ports = json_object();

	for (unsigned index = 0; index < PORTS_MAX; index++) {
		const struct port *port = port_get(index);
		json_t *object;

		if (!port)
			continue;
		object = json_object();
		set_count(object, "rx", totals->port_rx[index] - port->rx_before);
		set_count(object, "tx", totals->port_tx[index] - port->tx_before);
#define X(name) set_count(object, #name, port->device.name);
		DEVICE_COUNTS(X)
#undef X
		json_object_set_new(ports, port->iface->name, object);
	}
	return ports;
}

static json_t *describe_workers(void)
{
	json_t *workers = json_array();

	for (unsigned id = 0; id < datapath.worker_count; id++) {
		const struct counters *counters = &datapath.workers[id].counters;
		json_t *object = json_object();
		uint64_t rx = 0;

		for (unsigned port = 0; port < PORTS_MAX; port++)
			rx += counter_read(&counters->rx[port]);
		set_count(object, "worker", id);
		set_count(object, "rx", rx);
		set_count(object, "busy_cycles", counter_read(&counters->busy_cycles));
		set_count(object, "idle_cycles", counter_read(&counters->idle_cycles));
		json_object_set_new(object, "stalled", json_boolean(heartbeats[id].stalled));
		json_array_append_new(workers, object);
	}
	return workers;
}

static json_t *describe_control(void)
{
	struct oh_store_stats store = oh_store_stats(router.store);
	json_t *control = json_object();

	set_count(control, "route_updates", routes_updates());
	set_count(control, "publishes", store.publishes);
	set_count(control, "published_lines", store.lines);
	set_count(control, "backlog", publish_backlog());
	set_count(control, "waiting_us", publish_waiting() / OH_MICROSECOND);
	set_count(control, "image_bytes", store.bytes);
	set_count(control, "resident_bytes", oh_mem_resident());
	json_object_set_new(control, "isa", json_string(oh_isa_name(oh_isa())));
	return control;
}

json_t *stats_describe(void)
{
	struct totals totals = stats_totals();
	json_t *reply = json_object();

	set_count(reply, "rx", totals.rx);
	set_count(reply, "generated", totals.generated);
	set_count(reply, "tx", totals.tx);
	set_count(reply, "punted", totals.punted);
	json_object_set_new(reply, "drops", describe_drops(&totals));
	json_object_set_new(reply, "ports", describe_ports(&totals));
	json_object_set_new(reply, "workers", describe_workers());
	json_object_set_new(reply, "control", describe_control());
	if (reply)
		MODULES_CALL(stats, reply);
	return reply;
}
