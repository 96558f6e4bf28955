/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Numbers the interfaces, and lists them for onehop-snmp.
 *
 * One with a TAP has the TAP's ifindex. Any other has a hash of its name, far above what Linux
 * gives out, so that neither a restart nor an edit of the configuration renumbers it.
 */
#include "app/features/snmp/snmp.h"

#include <stdlib.h>
#include <xxhash.h>

#include "app/features/interface/interface.h"
#include "app/host/mirror.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define OWN_NUMBERS (UINT32_C(1) << 23) /* how many there are, and the first */
#define ROWS_A_STEP 64

static uint32_t offsets[IFACES_MAX];  /* among our own numbers */
static uint64_t added_ms[IFACES_MAX]; /* since 1970 */
static uint8_t taken[OWN_NUMBERS / 8];

/* The write changes nothing, but takes its page fault out of a reload's switch. */
static void choose_number(struct router *router OH_UNUSED, struct iface *iface)
{
	offsets[iface->id] = XXH32(iface->name, strlen(iface->name), 0) % OWN_NUMBERS;
	*(volatile uint8_t *)&taken[offsets[iface->id] / 8] |= 0;
}

static void take_number(const struct iface *iface)
{
	uint32_t offset = offsets[iface->id];

	while (taken[offset / 8] >> offset % 8 & 1)
		offset = (offset + 1) % OWN_NUMBERS;
	taken[offset / 8] |= 1 << offset % 8;
	offsets[iface->id] = offset;
}

static void welcome(struct router *router OH_UNUSED, struct iface *iface)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	added_ms[iface->id] = (now.tv_sec * OH_SECOND + now.tv_nsec) / OH_MILLISECOND;
	take_number(iface);
}

static void free_number(struct router *router OH_UNUSED, struct iface *iface)
{
	uint32_t offset = offsets[iface->id];

	taken[offset / 8] &= ~(1 << offset % 8);
}

uint32_t snmp_ifindex(const struct iface *iface)
{
	const struct twin *twin = twin_of_iface(iface->id);

	if (twin && (uint32_t)twin->tap.ifindex < OWN_NUMBERS)
		return twin->tap.ifindex;
	return OWN_NUMBERS + offsets[iface->id];
}

struct if_entry snmp_entry(const struct iface *iface)
{
	struct interface_counts counts = interface_counts(iface);
	const struct port *port = iface->port;
	struct if_entry entry = {
		.ifindex = snmp_ifindex(iface),
		.type = !port			    ? IF_TYPE_TUNNEL
			: iface->kind == IFACE_VLAN ? IF_TYPE_VLAN
						    : IF_TYPE_ETHERNET,
		.mbps = port ? port->device.link_mbps : 0,
		.admin_up = iface->admin_up,
		.up = iface_has_link(iface),
		.promisc = port && port->config.promisc,
		.rx_packets = counts.rx_packets,
		.rx_bytes = counts.rx_bytes,
		.tx_packets = counts.tx_packets,
		.tx_bytes = counts.tx_bytes,
	};

	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		entry.rx_discards += counts.drops[reason];
	if (entry.type == IF_TYPE_ETHERNET) {
		entry.rx_discards += port->device.imissed;
		entry.rx_errors = port->device.ierrors;
		entry.tx_errors = port->device.oerrors;
	}
	return entry;
}

static json_t *describe(const struct iface *iface)
{
	struct if_entry entry = snmp_entry(iface);
	json_t *row =
		json_pack("{ss si si si si ss sb sb}", "name", iface->name, "ifindex",
			  entry.ifindex, "type", entry.type, "mtu", iface->mtu, "mbps", entry.mbps,
			  "mac", iface->port ? oh_mac_text(iface_mac(iface)).s : "", "admin_up",
			  entry.admin_up, "up", entry.up);

	json_set_count(row, "since_ms", added_ms[iface->id]);
	json_set_count(row, "rx_packets", entry.rx_packets);
	json_set_count(row, "rx_bytes", entry.rx_bytes);
	json_set_count(row, "rx_discards", entry.rx_discards);
	json_set_count(row, "rx_errors", entry.rx_errors);
	json_set_count(row, "tx_packets", entry.tx_packets);
	json_set_count(row, "tx_bytes", entry.tx_bytes);
	json_set_count(row, "tx_errors", entry.tx_errors);
	return row;
}

static int list_some(struct request *request, void *state)
{
	iface_id *next = state;

	for (unsigned n = 0; n < ROWS_A_STEP; n++) {
		const struct iface *iface;

		if (*next >= ifaces_end(request->router))
			return request_end_rows(request);
		iface = iface_get(request->router, (*next)++);
		if (iface_is_in_service(iface))
			request_row(request, describe(iface));
	}
	return REQUEST_AGAIN;
}

int cmd_snmp_show(struct request *request)
{
	static const struct request_job job = {.step = list_some, .release = free};
	struct iface *only;
	iface_id *next;
	int rc = request_iface(request, "NAME", &only);

	if (rc < 0)
		return rc;
	if (only) {
		request_row(request, describe(only));
		return request_end_rows(request);
	}
	next = oh_alloc(sizeof(*next));
	return next ? request_continue(request, &job, next) : oh_fail_memory(&request->error);
}

const struct feature snmp_feature = {
	.observer = {.iface_created = choose_number,
		     .iface_added = welcome,
		     .iface_removed = free_number},
};
