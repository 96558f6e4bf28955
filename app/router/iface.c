/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/iface.h"

#include <stdio.h>
#include <stdlib.h>

#include "app/command/words.h"
#include "app/control/feature.h"
#include "app/datapath/worker.h"
#include "app/features/stats/stats.h"
#include "app/log.h"
#include "app/port/keeper.h"
#include "app/router/address.h"
#include "app/router/neighbor.h"
#include "app/router/publish.h"
#include "lib/base/mem.h"

static struct {
	struct iface *ifaces[IFACES_MAX];
	iface_id end; /* past the highest id ever used */
	struct port *ports[PORTS_MAX];
	struct oh_segment *online;
	unsigned next_worker; /* gets the first queue of the next port */
	bool changed;
} self;

int ifaces_start(void)
{
	self.end = IFACE_NONE + 1;
	self.online = oh_segment_create(router.store, 16 * sizeof(struct dp_iface));
	if (!self.online)
		return -ENOMEM;
	ROOT_SET(ifaces, self.online->id);
	ifaces_changed();
	return 0;
}

void ifaces_stop(void)
{
	for (iface_id id = 0; id < self.end; id++)
		free(self.ifaces[id]);
	memset(&self, 0, sizeof(self));
}

struct iface *iface_get(iface_id id)
{
	return id < IFACES_MAX ? self.ifaces[id] : NULL;
}

struct iface *iface_next(const struct iface *after)
{
	for (iface_id id = after ? after->id + 1 : 0; id < self.end; id++)
		if (self.ifaces[id] && self.ifaces[id]->port)
			return self.ifaces[id];
	return NULL;
}

struct iface *iface_find(const char *name)
{
	struct iface *iface = iface_next(NULL);

	while (iface && strcmp(iface->name, name) != 0)
		iface = iface_next(iface);
	return iface;
}

int iface_named(const char *name, struct iface **iface, struct oh_error *error)
{
	*iface = iface_find(name);
	if (!*iface)
		return oh_fail(error, ENODEV, "there is no port or VLAN named %s",
			       words_show(name).s);
	return 0;
}

struct port *port_get(unsigned index)
{
	return self.ports[index] && self.ports[index]->iface ? self.ports[index] : NULL;
}

int iface_check_name(const char *name, struct oh_error *error)
{
	if (!*name || strlen(name) >= IF_NAMESIZE || strpbrk(name, "/:% ") ||
	    strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
		return oh_fail(
			error, EINVAL,
			"%s cannot name an interface: use 1 to %d bytes, with no blank or any "
			"of / : %%",
			words_show(name).s, IF_NAMESIZE - 1);
	if (iface_find(name))
		return oh_fail(error, EEXIST, "an interface named %s exists already", name);
	return 0;
}

void ifaces_changed(void)
{
	self.changed = true;
	publish_soon();
}

static int create_iface(struct port *port, uint16_t vlan, const char *name, bool host,
			struct iface **created, struct oh_error *error)
{
	iface_id id = IFACE_NONE + 1;
	struct iface *iface;
	int rc;

	while (id < IFACES_MAX && self.ifaces[id])
		id++;
	if (id == IFACES_MAX)
		return oh_fail(error, ENOSPC, "there are %d interfaces already", IFACES_MAX - 1);
	if (segment_reserve(&self.online, id + 1, sizeof(struct dp_iface)) < 0 ||
	    !(iface = oh_alloc(sizeof(*iface))))
		return oh_fail_memory(error);
	*iface = (struct iface){
		.id = id,
		.port = port,
		.vlan = vlan,
		.mtu = vlan ? port->iface->mtu : port->device.mtu,
		.host = host,
		.admin_up = true,
	};
	snprintf(iface->name, sizeof(iface->name), "%s", name);
	self.ifaces[id] = *created = iface;
	self.end = OH_MAX(self.end, id + 1);
	rc = modules_iface_added(iface, error);
	if (rc < 0) {
		*created = NULL;
		iface->port = NULL;
		iface_collect(iface);
	}
	ifaces_changed();
	return rc;
}

int port_create(struct port **port, struct oh_error *error)
{
	unsigned index = 0;

	while (index < PORTS_MAX && self.ports[index])
		index++;
	if (index == PORTS_MAX)
		return oh_fail(error, ENOSPC, "there are %d ports already", PORTS_MAX);
	*port = self.ports[index] = oh_alloc(sizeof(**port));
	if (!*port)
		return oh_fail_memory(error);
	(*port)->index = index;
	return 0;
}

void port_free(struct port *port)
{
	self.ports[port->index] = NULL;
	free(port);
}

int port_attach(struct port *port, const char *name, bool host, struct oh_error *error)
{
	struct totals totals = stats_totals();
	int rc = iface_check_name(name, error);

	port->link_up = port->device.link_up;
	port->rx_before = totals.port_rx[port->index];
	port->tx_before = totals.port_tx[port->index];
	port->first_worker = self.next_worker;
	datapath.rings[port->index] = port->device.ring;
	if (rc == 0)
		rc = create_iface(port, 0, name, host, &port->iface, error);
	if (rc == 0)
		self.next_worker =
			(self.next_worker + port->device.rx_queues) % datapath.worker_count;
	return rc;
}

struct iface *vlan_find(const struct port *port, uint16_t vlan)
{
	return port->vlans ? iface_get(((const iface_id *)port->vlans->data)[vlan]) : NULL;
}

int vlan_attach(struct port *port, uint16_t vlan, const char *name, bool host,
		struct oh_error *error)
{
	struct iface *iface;
	int rc = iface_check_name(name, error);

	if (rc < 0)
		return rc;
	if (!port->vlans)
		port->vlans = oh_segment_create(router.store, VLAN_IDS * sizeof(iface_id));
	if (!port->vlans)
		return oh_fail_memory(error);
	rc = create_iface(port, vlan, name, host, &iface, error);
	if (rc == 0)
		segment_write(port->vlans, vlan, &iface->id, sizeof(iface_id));
	return rc;
}

void iface_detach(struct iface *iface, bool for_good)
{
	struct port *port = iface->port;

	MODULES_CALL(iface_removed, iface, for_good);
	if (iface->vlan) {
		segment_write(port->vlans, iface->vlan, &(iface_id){IFACE_NONE}, sizeof(iface_id));
	} else {
		oh_segment_destroy(port->vlans);
		port->vlans = NULL;
		port->iface = NULL;
	}
	iface->port = NULL;
	iface->users++; /* or the last neighbor to go would free it */
	addresses_drop_iface(iface->id);
	neighbors_drop_iface(iface->id);
	iface->users--;
	iface_collect(iface);
	ifaces_changed();
}

void port_detach(struct port *port, bool for_good)
{
	for (unsigned vlan = 1; vlan < VLAN_IDS; vlan++)
		if (vlan_find(port, vlan))
			iface_detach(vlan_find(port, vlan), for_good);
	iface_detach(port->iface, for_good);
}

bool ifaces_have_removed(void)
{
	for (iface_id id = 0; id < self.end; id++)
		if (self.ifaces[id] && !self.ifaces[id]->port)
			return true;
	return false;
}

void iface_collect(struct iface *iface)
{
	if (iface->port || iface->users)
		return;
	self.ifaces[iface->id] = NULL;
	free(iface);
}

void iface_set_admin(struct iface *iface, bool up)
{
	iface->admin_up = up;
	ifaces_changed();
}

void iface_set_urpf(struct iface *iface, enum urpf_mode mode)
{
	iface->urpf = mode;
	ifaces_changed();
}

int iface_set_mtu(struct iface *iface, unsigned mtu, struct oh_error *error)
{
	if (mtu < DEVICE_MTU_MIN || mtu > iface->port->device.mtu_limit)
		return oh_fail(error, EINVAL,
			       "%s takes an MTU from %d to %u; for more, add its port with `mtu`",
			       iface->name, DEVICE_MTU_MIN, iface->port->device.mtu_limit);
	iface->mtu = mtu;
	ifaces_changed();
	MODULES_CALL(iface_changed, iface);
	return 0;
}

static void announce_port_change(const struct port *port)
{
	ifaces_changed();
	for (struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface))
		if (iface->port == port)
			MODULES_CALL(iface_changed, iface);
}

int port_set_mac(struct port *port, const struct oh_mac *mac, struct oh_error *error)
{
	if (!router.checking && keeper_set_mac(&port->device, mac) < 0)
		return oh_fail_memory(error);
	port->device.mac = *mac;
	announce_port_change(port);
	return 0;
}

/* The keeper may close a failed device once no worker can be using it. */
static void follow_device_state(struct port *port)
{
	enum device_state state = port->device.state;

	if (port->failed != (state != DEVICE_WORKING)) {
		port->failed = !port->failed;
		port->failed_epoch = publish_soon();
		ifaces_changed();
	} else if (state == DEVICE_FAILED && publish_is_retired(port->failed_epoch)) {
		port->device.state = DEVICE_IDLE;
	}
}

void ports_follow_links(void)
{
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		struct port *port = port_get(index);

		if (port)
			follow_device_state(port);
		if (!port || port->link_up == port->device.link_up)
			continue;
		port->link_up = !port->link_up;
		log_info("%s: link %s", port->iface->name, port->link_up ? "up" : "down");
		announce_port_change(port);
	}
}

static void write_port(const struct port *port, struct dp_port *online)
{
	const struct device *device = &port->device;
	bool promisc = port->config.promisc;
	/* Promiscuous: only the group bit counts. A port that is down matches no frame. */
	uint8_t mask[8] = {0x01}, bits[8] = {0};

	if (!promisc) {
		memset(mask, 0xff, sizeof(device->mac));
		memcpy(bits, &device->mac, sizeof(device->mac));
	}
	if (!iface_is_up(port->iface)) {
		mask[0] = 0;
		bits[0] = 1;
	}
	*online = (struct dp_port){
		.mac_mask = load64(mask),
		.mac_bits = load64(bits),
		.ethdev = port->failed ? 0 : device->ethdev,
		.rx_queues = port->failed ? 0 : device->rx_queues,
		.tx_queues = port->failed ? 0 : device->tx_queues,
		.iface = port->iface->id,
		.vlans = port->vlans ? port->vlans->id : OH_NO_SEGMENT,
		.physical = device->physical,
		.promisc = promisc,
		.link_up = port->link_up,
		.patient = device->patient,
		.keepalive = device->keepalive,
	};
	for (unsigned lane = 0; lane < datapath.worker_count; lane++)
		online->lane[(port->first_worker + lane) % datapath.worker_count] = lane;
	online->lane[datapath.worker_count] = LANE_NONE;
}

static void write_ports(struct dp_root *root)
{
	bool physical = false;

	root->open_ports = 0;
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		const struct port *port = port_get(index);

		if (!port)
			continue;
		write_port(port, &root->ports[index]);
		root->open_ports |= UINT32_C(1) << index;
		physical |= port->device.physical;
	}
	root->may_sleep = router.idle == IDLE_AUTO ? !physical : router.idle == IDLE_SLEEP;
}

void ifaces_settle(void)
{
	struct dp_iface *online = self.online->data;
	struct dp_root *root = router_root();

	if (!self.changed)
		return;
	self.changed = false;
	root->urpf = false;
	memset(online, 0, self.end * sizeof(*online));
	for (const struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface)) {
		online[iface->id] = (struct dp_iface){
			.mac = *iface_mac(iface),
			.mtu = iface->mtu,
			.vlan = iface->vlan,
			.port = iface->port->index,
			.urpf = iface->urpf,
			.up = iface_is_up(iface),
			.host = iface->host,
		};
		root->urpf |= iface->urpf != URPF_OFF;
	}
	write_ports(root);
	addresses_settle(online, self.end);
	oh_segment_touch(self.online, online, self.end * sizeof(*online));
	oh_segment_touch(router.root, root, sizeof(*root));
	neighbors_refresh();
}
