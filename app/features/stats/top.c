/* SPDX-License-Identifier: BSD-3-Clause */
/* `top`: an endless listing, whose rows are the rates between two readings of `stats`. */
#include <math.h>
#include <stdlib.h>

#include "app/control/request.h"
#include "app/features/stats/stats.h"
#include "app/router/route.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define INTERVAL_MIN 0.1
#define INTERVAL_MAX 3600

struct top {
	json_t *before;
	uint64_t read_at, interval;
	uint32_t limit;
};

/* The same object of two readings. What is missing from one counts as 0. */
struct change {
	json_t *before, *after;
	double seconds;
};

static struct change within(struct change outer, const char *key)
{
	return (struct change){json_object_get(outer.before, key),
			       json_object_get(outer.after, key), outer.seconds};
}

/* A port that was added again starts from 0. */
static double growth(struct change object, const char *key)
{
	json_int_t before = json_integer_value(json_object_get(object.before, key));
	json_int_t after = json_integer_value(json_object_get(object.after, key));

	return after < before ? after : after - before;
}

static json_int_t rate(struct change object, const char *key)
{
	return llround(growth(object, key) / object.seconds);
}

static double megabits(struct change port, const char *key)
{
	return 8e-6 * rate(port, key);
}

static json_t *describe_ports(struct change ports)
{
	json_t *rows = json_array(), *counts;
	const char *name;

	json_object_foreach(ports.after, name, counts) {
		struct change port = within(ports, name);

		json_array_append_new(
			rows,
			json_pack("{ss sI sI sf sf sI sI}", "port", name, "rx_pps",
				  rate(port, "rx"), "tx_pps", rate(port, "tx"), "rx_mbps",
				  megabits(port, "ibytes"), "tx_mbps", megabits(port, "obytes"),
				  "missed_pps", rate(port, "imissed") + rate(port, "rx_nombuf"),
				  "errors_pps", rate(port, "ierrors") + rate(port, "oerrors")));
	}
	return rows;
}

static json_t *describe_interfaces(struct change interfaces)
{
	json_t *rows = json_array(), *counts, *total;
	const char *name, *reason;

	json_object_foreach(interfaces.after, name, counts) {
		struct change iface = within(interfaces, name), drops = within(iface, "drops");
		json_int_t dropped = 0;

		json_object_foreach(drops.after, reason, total)
			dropped += rate(drops, reason);
		json_array_append_new(rows, json_pack("{ss sI sI sf sf sI}", "interface", name,
						      "rx_pps", rate(iface, "rx_packets"), "tx_pps",
						      rate(iface, "tx_packets"), "rx_mbps",
						      megabits(iface, "rx_bytes"), "tx_mbps",
						      megabits(iface, "tx_bytes"), "dropped_pps",
						      dropped));
	}
	return rows;
}

static json_t *describe_drops(struct change drops, json_int_t *sum)
{
	json_t *rows = json_array(), *total;
	const char *reason;

	json_object_foreach(drops.after, reason, total) {
		*sum += rate(drops, reason);
		json_array_append_new(rows, json_pack("{ss sI sO}", "reason", reason, "pps",
						      rate(drops, reason), "total", total));
	}
	return rows;
}

static json_t *describe_workers(struct change workers)
{
	json_t *rows = json_array(), *after;
	size_t id;

	json_array_foreach(workers.after, id, after) {
		struct change worker = {json_array_get(workers.before, id), after, workers.seconds};
		double busy = growth(worker, "busy_cycles"), idle = growth(worker, "idle_cycles");

		json_array_append_new(rows,
				      json_pack("{si sI sf sO}", "worker", (int)id, "rx_pps",
						rate(worker, "rx"), "load_percent",
						busy ? 100 * busy / (busy + idle) : 0.0, "stalled",
						json_object_get(after, "stalled")));
	}
	return rows;
}

static json_t *describe(const struct router *router, struct change stats)
{
	struct change control = within(stats, "control");
	json_int_t dropped = 0, routes = routes_count(router->rib);
	json_t *drops = describe_drops(within(stats, "drops"), &dropped);

	return json_pack("{sf sI sI sI sI sI sI sO sO so so so so}", "seconds", stats.seconds,
			 "rx_pps", rate(stats, "rx"), "tx_pps", rate(stats, "tx"), "punted_pps",
			 rate(stats, "punted"), "dropped_pps", dropped, "routes", routes,
			 "updates_per_second", rate(control, "route_updates"), "backlog",
			 json_object_get(control.after, "backlog"), "resident_bytes",
			 json_object_get(control.after, "resident_bytes"), "ports",
			 describe_ports(within(stats, "ports")), "workers",
			 describe_workers(within(stats, "workers")), "drops", drops, "interfaces",
			 describe_interfaces(within(stats, "interfaces")));
}

static int step(struct request *request, void *state)
{
	struct top *top = state;
	json_t *stats = stats_readings(request->router);

	if (top->before)
		request_row(request, describe(request->router,
					      (struct change){top->before, stats,
							      oh_seconds_since(top->read_at)}));
	json_decref(top->before);
	top->before = stats;
	top->read_at = oh_now();
	if (top->limit && request->rows == top->limit)
		return request_end_rows(request);
	return request_sleep(request, top->read_at + top->interval);
}

static void release(void *state)
{
	struct top *top = state;

	json_decref(top->before);
	free(top);
}

int cmd_top(struct request *request)
{
	static const struct request_job job = {step, release};
	const char *interval = command_arg(request->command, "interval");
	uint32_t limit = 0;
	struct top *top;
	char *end;
	double seconds = strtod(interval ? interval : "1", &end);

	if (*end || !(seconds >= INTERVAL_MIN && seconds <= INTERVAL_MAX))
		return oh_fail(&request->error, EINVAL, "interval must be from %g to %d seconds",
			       INTERVAL_MIN, INTERVAL_MAX);
	if (command_number(request->command, "count", 1, UINT32_MAX, &limit, &request->error) < 0)
		return -EINVAL;
	top = oh_alloc(sizeof(*top));
	if (!top)
		return oh_fail_memory(&request->error);
	*top = (struct top){.interval = seconds * OH_SECOND, .limit = limit};
	return request_continue(request, &job, top);
}
