/* SPDX-License-Identifier: BSD-3-Clause */
/* port show and vlan show. */
#include "app/features/interface/vlan.h"

static json_t *describe(const struct iface *iface)
{
	static const char *const urpf_names[] = {"off", "loose", "strict"};
	const struct port *port = iface->port;
	json_t *row = json_pack("{ss}", "name", iface->name);

	if (iface->kind == IFACE_VLAN)
		json_object_update_new(row, json_pack("{ss si ss ss}", "port", port->iface->name,
						      "id", iface->tag.id, "protocol",
						      vlan_protocol_name(iface->tag), "parent",
						      iface->parent->name));
	json_object_update_new(
		row, json_pack("{sssssisbss}", "link", iface_has_link(iface) ? "up" : "down", "mac",
			       oh_mac_text(iface_mac(iface)).s, "mtu", iface->mtu, "host",
			       iface->host, "urpf", urpf_names[iface->urpf]));
	json_set_text(row, "vrf", iface->vrf->name);
	if (iface->kind == IFACE_PORT)
		json_object_update_new(
			row, json_pack("{sbsisissso}", "promisc", port->config.promisc, "queues",
				       port->device.rx_queues, "mbps", (int)port->device.link_mbps,
				       "driver", port->device.driver, "devargs",
				       json_text(port->config.devargs)));
	return row;
}

static int show(struct request *request, enum iface_kind kind)
{
	struct iface *only;
	int rc = link_of_kind(request, "NAME", kind, &only);

	if (rc < 0)
		return rc;
	IFACE_FOREACH(iface, request->router)
		if (iface->kind == kind && (!only || iface == only))
			request_row(request, describe(iface));
	return request_end_rows(request);
}

int cmd_port_show(struct request *request)
{
	return show(request, IFACE_PORT);
}

int cmd_vlan_show(struct request *request)
{
	return show(request, IFACE_VLAN);
}
