/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/interface/counts.h"

#include "app/control/request.h"
#include "app/datapath/worker.h"
#include "app/features/interface/interface.h"
#include "app/router/tunnel.h"

/* The metrics count from the first, and `interface show` from the second. */
static struct interface_counts at_start[IFACES_MAX], at_clear[IFACES_MAX];

static const struct metric metrics[] = {
	{"up", "interface_up", "Whether the interface is up and has a link."},
	{"rx_packets", "interface_received_packets_total", "Packets that arrived, dropped or not."},
	{"rx_bytes", "interface_received_bytes_total", "Their bytes, with tags and without FCS."},
	{"tx_packets", "interface_sent_packets_total", "Packets that its port accepted."},
	{"tx_bytes", "interface_sent_bytes_total", "Their bytes, with tags and without FCS."},
	{"drops", "interface_dropped_packets_total", "Packets that arrived here and were dropped.",
	 .by = "reason"},
	{0},
};

const struct metric_section counts_metrics[] = {
	{"interfaces", metrics, "interface"},
	{0},
};

static struct interface_counts sum_threads(iface_id id)
{
	struct interface_counts sum = {0};

	for (unsigned thread = 0; thread <= datapath.worker_count; thread++) {
		const struct counters *counters = &datapath.workers[thread].counters;

		sum.rx_packets += counter_read(&counters->iface_rx[id].packets);
		sum.rx_bytes += counter_read(&counters->iface_rx[id].bytes);
		sum.tx_packets += counter_read(&counters->iface_tx[id].packets);
		sum.tx_bytes += counter_read(&counters->iface_tx[id].bytes);
		for (unsigned reason = 0; reason < DROP_REASONS; reason++)
			sum.drops[reason] += counter_read(&counters->iface_drops[id][reason]);
	}
	return sum;
}

void counts_start(struct router *router OH_UNUSED, struct iface *iface)
{
	at_start[iface->id] = at_clear[iface->id] = sum_threads(iface->id);
}

void counts_clear(const struct router *router)
{
	IFACE_FOREACH(iface, router)
		at_clear[iface->id] = sum_threads(iface->id);
}

static struct interface_counts counts_since(const struct iface *iface,
					    const struct interface_counts *start)
{
	struct interface_counts counts = sum_threads(iface->id);

	counts.rx_packets -= start->rx_packets;
	counts.rx_bytes -= start->rx_bytes;
	counts.tx_packets -= start->tx_packets;
	counts.tx_bytes -= start->tx_bytes;
	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		counts.drops[reason] -= start->drops[reason];
	return counts;
}

struct interface_counts interface_counts(const struct iface *iface)
{
	return counts_since(iface, &at_start[iface->id]);
}

static json_t *describe(const struct iface *iface, const struct interface_counts *start)
{
	struct interface_counts now = counts_since(iface, start);
	json_t *drops = json_object();
	json_t *row = json_pack("{ss sb ss ss}", "name", iface->name, "up", iface_has_link(iface),
				"state", iface_state_name(iface), "vrf", iface->vrf->name);

	json_set_count(row, "rx_packets", now.rx_packets);
	json_set_count(row, "rx_bytes", now.rx_bytes);
	json_set_count(row, "tx_packets", now.tx_packets);
	json_set_count(row, "tx_bytes", now.tx_bytes);
	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		if (now.drops[reason])
			json_set_count(drops, drop_names[reason], now.drops[reason]);
	json_object_set_new(row, "drops", drops);
	if (iface->mss)
		json_object_set_new(row, "mss",
				    iface->mss == MSS_AUTO ? json_string("auto")
							   : json_integer(iface->mss));
	if (iface->tunnel && iface->tunnel->fault)
		json_set_text(row, "reason", tunnel_fault_name(iface->tunnel->fault));
	return row;
}

void counts_read(const struct router *router, json_t *readings)
{
	json_t *rows = json_object();

	IFACE_FOREACH(iface, router)
		json_object_set_new(rows, iface->name, describe(iface, &at_start[iface->id]));
	json_object_set_new(readings, "interfaces", rows);
}

int cmd_interface_show(struct request *request)
{
	struct iface *only;
	int rc = request_iface(request, "NAME", &only);

	if (rc < 0)
		return rc;
	IFACE_FOREACH(iface, request->router)
		if (!only || iface == only)
			request_row(request, describe(iface, &at_clear[iface->id]));
	return request_end_rows(request);
}
