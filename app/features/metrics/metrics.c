/* SPDX-License-Identifier: BSD-3-Clause */
/* Metrics are the `stats` reply and a few more readings, under Prometheus's names and units. */
#include "app/features/metrics/metrics.h"

#include <event2/buffer.h>
#include <rte_cycles.h>

#include "app/control/feature.h"
#include "app/features/stats/stats.h"
#include "app/router/iface.h"

static const struct metric totals[] = {
	{"rx", "received_packets_total", "Packets that workers read from ports."},
	{"generated", "generated_packets_total", "ICMP messages, fragments and the host's frames."},
	{"tx", "sent_packets_total", "Packets that ports accepted for sending."},
	{"punted", "punted_packets_total", "Packets handed to the host."},
	{0},
};

static const struct metric drops[] = {
	{"packets", "dropped_packets_total", "Packets dropped, by reason."},
	{0},
};

static const struct metric ports[] = {
	{"up", "port_up", "Whether the port is up and has a link."},
	{"rx", "port_received_packets_total", "Packets read from the port."},
	{"tx", "port_sent_packets_total", "Packets that the port accepted for sending."},
	{"ibytes", "port_received_bytes_total", "Bytes received, as the driver counts them."},
	{"obytes", "port_sent_bytes_total", "Bytes sent, as the driver counts them."},
	{"imissed", "port_missed_packets_total", "Packets lost to a full receive queue."},
	{"rx_nombuf", "port_buffer_failures_total", "Times that the driver found no free buffer."},
	{"ierrors", "port_receive_errors_total", "Bad frames that the device received."},
	{"oerrors", "port_send_errors_total", "Frames that the device failed to send."},
	{0},
};

static const struct metric workers[] = {
	{"rx", "worker_received_packets_total", "Packets that the worker read."},
	{"busy_cycles", "worker_busy_seconds_total", "Time spent on packets.", UNIT_CYCLES},
	{"idle_cycles", "worker_idle_seconds_total", "Time spent without packets.", UNIT_CYCLES},
	{"stalled", "worker_stalled", "Whether the worker has not run for a second."},
	{0},
};

static const struct metric families[] = {
	{"routes", "routes", "Routes in the RIB."},
	{"lookup_bytes", "route_lookup_bytes", "One copy of what route lookups read."},
	{"offline_bytes", "route_offline_bytes", "What only route updates need."},
	{0},
};

static const struct metric control[] = {
	{"route_updates", "route_updates_total", "Routes added, replaced or deleted."},
	{"publishes", "publishes_total", "Update vectors published to the workers."},
	{"published_lines", "published_lines_total", "Cache lines in those vectors."},
	{"backlog", "publish_backlog", "Publishes asked for that workers do not see yet."},
	{"waiting_us", "publish_waiting_seconds", "How long the present publish has waited.",
	 UNIT_MICROSECONDS},
	{"image_bytes", "image_bytes", "All copies of all that workers read."},
	{"resident_bytes", "resident_memory_bytes", "Resident memory of the process."},
	{0},
};

static const struct metric_section sections[] = {
	{NULL, totals},
	{"drops", drops, "reason"},
	{"ports", ports, "port"},
	{"workers", workers, "worker", "worker"},
	{"families", families, "family"},
	{"control", control},
	{0},
};

static json_t *take_readings(const struct router *router)
{
	json_t *readings = stats_readings(router), *by_reason = json_object(),
	       *by_family = json_object();

	/* Zeros too: a rate needs the series before its first event. */
	for (unsigned reason = 0; reason < DROP_REASONS; reason++) {
		json_t *count =
			json_object_get(json_object_get(readings, "drops"), drop_names[reason]);

		json_object_set_new(by_reason, drop_names[reason],
				    json_pack("{sI}", "packets", json_integer_value(count)));
	}
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_lpm_stats lpm = oh_lpm_stats(router->rib, family);

		json_object_set_new(by_family, oh_family_name(family),
				    json_pack("{sI sI sI}", "routes", (json_int_t)lpm.routes,
					      "lookup_bytes", (json_int_t)lpm.lookup_bytes,
					      "offline_bytes", (json_int_t)lpm.offline_bytes));
	}
	IFACE_FOREACH(iface, router)
		json_object_set_new(
			json_object_get(json_object_get(readings, "ports"), iface->name), "up",
			json_boolean(iface_has_link(iface)));
	json_object_set_new(readings, "drops", by_reason);
	json_object_set_new(readings, "families", by_family);
	return readings;
}

struct label {
	const char *name, *value; /* none, without a name */
};

static void write_label(struct evbuffer *page, char before, struct label label)
{
	evbuffer_add_printf(page, "%c%s=\"", before, label.name);
	for (const char *at = label.value; *at; at++) {
		if (strchr("\\\"\n", *at))
			evbuffer_add(page, "\\", 1);
		evbuffer_add(page, *at == '\n' ? "n" : at, 1);
	}
	evbuffer_add(page, "\"", 1);
}

static void write_value(struct evbuffer *page, const struct metric *metric, json_t *value,
			struct label first, struct label second)
{
	evbuffer_add_printf(page, "onehop_%s", metric->name);
	if (first.name) {
		write_label(page, '{', first);
		if (second.name)
			write_label(page, ',', second);
		evbuffer_add(page, "}", 1);
	}
	if (metric->unit == UNIT_PLAIN)
		evbuffer_add_printf(page, " %lld\n",
				    json_integer_value(value) + json_is_true(value));
	else
		evbuffer_add_printf(page, " %.6f\n",
				    json_number_value(value) / (metric->unit == UNIT_CYCLES
									? rte_get_tsc_hz()
									: US_PER_S));
}

static void write_sample(struct evbuffer *page, const struct metric *metric, json_t *object,
			 const char *label, const char *label_value)
{
	json_t *value = json_object_get(object, metric->key), *part;
	struct label first = {label, label_value};
	const char *name;

	if (value && !metric->by)
		write_value(page, metric, value, first, (struct label){0});
	json_object_foreach(value, name, part)
		write_value(page, metric, part, first, (struct label){metric->by, name});
}

static void write_metric(struct evbuffer *page, const struct metric_section *section,
			 const struct metric *metric, json_t *readings)
{
	const char *name;
	size_t index;
	json_t *row;

	evbuffer_add_printf(page, "# HELP onehop_%s %s\n# TYPE onehop_%s %s\n", metric->name,
			    metric->help, metric->name,
			    strstr(metric->name, "_total") ? "counter" : "gauge");
	if (!section->label) {
		write_sample(page, metric, readings, NULL, NULL);
		return;
	}
	json_object_foreach(readings, name, row)
		write_sample(page, metric, row, section->label, name);
	json_array_foreach(readings, index, row) {
		json_t *value = json_object_get(row, section->label_key);
		char number[32];

		snprintf(number, sizeof(number), "%lld", json_integer_value(value));
		write_sample(page, metric, row, section->label,
			     json_is_string(value) ? json_string_value(value) : number);
	}
}

static void write_sections(struct evbuffer *page, const struct metric_section *section, json_t *all)
{
	for (; section && section->metrics; section++) {
		json_t *readings = section->key ? json_object_get(all, section->key) : all;

		if (!json_object_size(readings) && !json_array_size(readings))
			continue;
		for (const struct metric *metric = section->metrics; metric->key; metric++)
			write_metric(page, section, metric, readings);
	}
}

void metrics_write(const struct router *router, struct evbuffer *page)
{
	json_t *all = take_readings(router);

	write_sections(page, sections, all);
	for (unsigned i = 0; features[i]; i++)
		write_sections(page, features[i]->metrics, all);
	json_decref(all);
}
