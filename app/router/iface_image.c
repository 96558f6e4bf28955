/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/iface_image.h"

#include "app/router/iface.h"
#include "app/router/locals.h"
#include "app/router/sources.h"

static void write_port(const struct router *router, const struct port *port, struct dp_port *online)
{
	const struct device *device = &port->device;

	*online = (struct dp_port){
		.ethdev = port->failed ? 0 : device->ethdev,
		.rx_queues = port->failed ? 0 : device->rx_queues,
		.tx_queues = port->failed ? 0 : device->tx_queues,
		.iface = port->iface->id,
		.promisc = port->config.promisc,
		.link_up = port->link_up,
		.patient = device->patient,
		.keepalive = device->keepalive,
	};
	for (unsigned lane = 0; lane < router->worker_count; lane++)
		online->lane[(port->first_worker + lane) % router->worker_count] = lane;
	online->lane[router->worker_count] = LANE_NONE;
}

static void write_ports(const struct router *router, struct dp_root *root)
{
	bool physical = false;

	root->open_ports = 0;
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		const struct port *port = port_get(router, index);

		if (!port)
			continue;
		write_port(router, port, &root->ports[index]);
		root->open_ports |= UINT32_C(1) << index;
		physical |= port->device.physical;
	}
	root->may_sleep = router->idle == IDLE_AUTO ? !physical : router->idle == IDLE_SLEEP;
}

static void write_tags(const struct iface *iface, struct dp_iface *online)
{
	online->tags_size = iface_depth(iface) * VLAN_HEADER;
	for (uint8_t *tag = online->tags + online->tags_size; iface->kind == IFACE_VLAN;
	     iface = iface->parent) {
		tag -= VLAN_HEADER;
		store_be16(tag, iface->tag.type);
		store_be16(tag + 2, iface->tag.id);
	}
}

void ifaces_write_image(struct router *router)
{
	struct oh_segment *segment = ifaces_segment(router);
	struct dp_iface *online = segment->data;
	struct dp_root *root = router_root(router);
	size_t count = ifaces_end(router);

	root->urpf = false;
	memset(online, 0, count * sizeof(*online));
	IFACE_FOREACH(iface, router)
	{
		online[iface->id] = (struct dp_iface){
			.mac = *iface_mac(iface),
			.mtu = iface->mtu,
			.port = iface->port->index,
			.urpf = iface->urpf,
			.up = iface_is_up(iface),
			.host = iface->host,
		};
		write_tags(iface, &online[iface->id]);
		root->urpf |= iface->urpf != URPF_OFF;
	}
	write_ports(router, root);
	sources_write(router, online, count);
	IFACE_FOREACH(iface, router)
	online[iface->id].ingress = dp_iface_ingress(&online[iface->id], iface->id,
						     iface->children ? iface->vlan_map : 0);
	root->iface_end = count;
	locals_write_filter(router);
	oh_segment_touch(segment, online, count * sizeof(*online));
	oh_segment_touch(router->root, root, sizeof(*root));
}
