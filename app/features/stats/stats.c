/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/stats/stats.h"

#include "app/control/feature.h"
#include "app/control/request.h"
#include "app/control/workers.h"
#include "app/datapath/worker.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "lib/base/clock.h"
#include "lib/base/cpu.h"
#include "lib/base/mem.h"

/* The keys of `stats` that `stats clear` applies to, and what they held then. */
static const char *const packet_keys[] = {"rx",	   "generated", "tx",	  "punted",
					  "drops", "ports",	"workers"};
static json_t *at_clear;

static json_t *describe_drops(const struct totals *totals)
{
	json_t *drops = json_object();

	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		if (totals->drops[reason])
			json_set_count(drops, drop_names[reason], totals->drops[reason]);
	return drops;
}

static json_t *describe_ports(const struct router *router, const struct totals *totals)
{
	json_t *ports = json_object();

	for (unsigned index = 0; index < PORTS_MAX; index++) {
		const struct port *port = port_get(router, index);
		json_t *object;

		if (!port)
			continue;
		object = json_object();
		json_set_count(object, "rx", totals->port_rx[index] - port->rx_before);
		json_set_count(object, "tx", totals->port_tx[index] - port->tx_before);
#define X(name) json_set_count(object, #name, port->device.name);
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
		json_set_count(object, "worker", id);
		json_set_count(object, "rx", rx);
		json_set_count(object, "busy_cycles", counter_read(&counters->busy_cycles));
		json_set_count(object, "idle_cycles", counter_read(&counters->idle_cycles));
		json_object_set_new(object, "stalled", json_boolean(worker_has_stalled(id)));
		json_array_append_new(workers, object);
	}
	return workers;
}

static json_t *describe_control(const struct router *router)
{
	struct oh_store_stats store = oh_store_stats(router->store);
	json_t *control = json_object();

	json_set_count(control, "route_updates", router->route_updates);
	json_set_count(control, "publishes", store.publishes);
	json_set_count(control, "published_lines", store.lines);
	json_set_count(control, "backlog", publish_backlog(router));
	json_set_count(control, "waiting_us", publish_waiting(router) / OH_MICROSECOND);
	json_set_count(control, "image_bytes", store.bytes);
	json_set_count(control, "resident_bytes", oh_mem_resident());
	json_object_set_new(control, "isa", json_string(oh_isa_name(oh_isa())));
	return control;
}

json_t *stats_describe(const struct router *router)
{
	struct totals totals = workers_totals();
	json_t *reply = json_object();

	json_set_count(reply, "rx", totals.rx);
	json_set_count(reply, "generated", totals.generated);
	json_set_count(reply, "tx", totals.tx);
	json_set_count(reply, "punted", totals.punted);
	json_object_set_new(reply, "drops", describe_drops(&totals));
	json_object_set_new(reply, "ports", describe_ports(router, &totals));
	json_object_set_new(reply, "workers", describe_workers());
	json_object_set_new(reply, "control", describe_control(router));
	if (reply)
		FEATURES_CALL(stats, router, reply);
	return reply;
}

json_t *stats_readings(const struct router *router)
{
	json_t *readings = stats_describe(router);

	if (readings)
		FEATURES_CALL(readings, router, readings);
	return readings;
}

/* Takes each number in `then` from its like in `now`. */
static void subtract(json_t *now, json_t *then)
{
	const char *key;
	size_t index;
	json_t *part;

	if (json_is_integer(now))
		json_integer_set(now,
				 OH_MAX(json_integer_value(now) - json_integer_value(then), 0));
	json_object_foreach(now, key, part)
		if (strcmp(key, "worker") != 0) /* a name */
			subtract(part, json_object_get(then, key));
	json_array_foreach(now, index, part)
		subtract(part, json_array_get(then, index));
}

int cmd_stats(struct request *request)
{
	json_t *stats = stats_describe(request->router), *drops = json_object_get(stats, "drops");

	for (size_t i = 0; at_clear && i < OH_COUNT(packet_keys); i++)
		subtract(json_object_get(stats, packet_keys[i]),
			 json_object_get(at_clear, packet_keys[i]));
	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		if (json_integer_value(json_object_get(drops, drop_names[reason])) == 0)
			json_object_del(drops, drop_names[reason]);
	if (json_object_update_new(request_reply(request), stats) < 0)
		return oh_fail_memory(&request->error);
	return 0;
}

int cmd_stats_clear(struct request *request)
{
	json_t *now = stats_describe(request->router);

	if (!now)
		return oh_fail_memory(&request->error);
	json_decref(at_clear);
	at_clear = now;
	FEATURES_CALL(clear, request->router);
	return 0;
}

/* A later port of that name starts from 0. */
static void forget_port(struct router *router OH_UNUSED, struct iface *iface)
{
	json_object_del(json_object_get(at_clear, "ports"), iface->name);
}

static void stop(struct router *router OH_UNUSED)
{
	json_decref(at_clear);
	at_clear = NULL;
}

const struct feature stats_feature = {.observer.iface_removed = forget_port, .stop = stop};
