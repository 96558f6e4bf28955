/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/iface_image.h"

#include "app/router/address.h"
#include "app/router/neighbor.h"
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

/* Whether the adjacencies on it would differ. */
static bool frames_differ(const struct dp_iface *a, const struct dp_iface *b)
{
	size_t first = offsetof(struct dp_iface, mac), end = offsetof(struct dp_iface, has_address);

	return memcmp((const char *)a + first, (const char *)b + first, end - first) != 0;
}

static void describe(const struct iface *iface, struct dp_iface *online)
{
	online->mac = *iface_mac(iface);
	online->mtu = iface->mtu;
	online->ipv6_mtu = iface->ipv6_mtu;
	online->port = iface_port_index(iface);
	online->vrf = iface->vrf->id;
	online->mss = iface->mss;
	online->urpf = iface->urpf;
	online->up = iface_is_up(iface);
	online->host = iface->host;
	online->astray = iface_is_astray(iface);
	write_tags(iface, online);
	if (iface->tunnel) {
		dp_tunnel_init(&online->tunnel, &iface->tunnel->config.ends,
			       iface->tunnel->config.ttl);
		online->tunnel.hop = iface->tunnel->hop;
	}
}

/* Each VRF lends the first of its addresses, by preference one that is on no link. */
static void find_lenders(struct router *router)
{
	VRF_FOREACH(vrf, router)
		vrf->lender = (struct lender){0};
	for (const struct address *at = addresses_first_on(router, IFACE_NONE); at;
	     at = at->next_on_iface)
		lender_offer(&vrf_get(router, at->vrf)->lender, &at->prefix.addr);
	IFACE_FOREACH(iface, router)
		sources_offer(router, iface->id, &iface->vrf->lender);
}

static void write_iface(struct router *router, iface_id id)
{
	const struct iface *iface = iface_get(router, id);
	struct oh_segment *segment = ifaces_segment(router);
	struct dp_root *root = router_root(router);
	struct dp_iface online;
	bool differs;

	memset(&online, 0, sizeof(online)); /* the padding too: entries are compared */
	if (iface_is_in_service(iface))
		describe(iface, &online);
	sources_describe(router, id, &vrf_get(router, online.vrf)->lender, &online);
	if (iface_is_in_service(iface))
		online.ingress =
			dp_iface_ingress(&online, id, iface->children ? iface->vlan_map : 0);
	root->urpf |= online.urpf != URPF_OFF;
	root->vrfs |= online.vrf != VRF_DEFAULT;
	root->clamps |= online.mss != 0;
	differs = frames_differ(&online, (const struct dp_iface *)segment->data + id);
	segment_write(segment, id, &online, sizeof(online));
	neighbors_refresh(router, id, differs);
}

void ifaces_write_image(struct router *router)
{
	struct dp_root *root = router_root(router);

	find_lenders(router);
	root->urpf = root->vrfs = root->clamps = false;
	root->iface_end = ifaces_end(router);
	/* IFACE_NONE comes last: its gateways leave by the others. */
	for (iface_id id = root->iface_end; id-- > 0;)
		write_iface(router, id);
	write_ports(router, root);
	oh_segment_touch(router->root, root, sizeof(*root));
}
