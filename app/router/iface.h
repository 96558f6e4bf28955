/* SPDX-License-Identifier: BSD-3-Clause */
/* Ports, and the interfaces on them: one for untagged traffic and one for each VLAN. */
#pragma once

#include <net/if.h>

#include "app/port/device.h"
#include "app/router/router.h"

struct request;

struct port {
	unsigned index;		     /* in dp_root.ports */
	struct device_config config; /* as the user gave it, with absolute paths */
	struct device device;	     /* only `mac`, `mtu` and `mtu_limit` under --check */
	struct iface *iface;
	struct oh_segment *vlans;
	unsigned first_worker; /* owns its queue 0 */
	bool link_up;
	bool failed; /* workers are told that its device has no queues */
	uint64_t failed_epoch;
	uint64_t rx_before, tx_before; /* what earlier ports of this index had counted */
};

struct iface {
	iface_id id;
	char name[IF_NAMESIZE];
	struct port *port; /* NULL once it is removed, while next hops still name it */
	uint16_t vlan;	   /* 0 for the port's own */
	uint16_t mtu;
	bool host;
	bool admin_up;
	enum urpf_mode urpf;
	unsigned users; /* neighbor entries */
};

int ifaces_start(void);
void ifaces_stop(void);

/* NULL if there is none. The first also finds one that is removed but still named. */
struct iface *iface_get(iface_id id);
struct iface *iface_find(const char *name);
/* The same, with an error that names it. */
int iface_named(const char *name, struct iface **iface, struct oh_error *error);
/* In the order of ids: `for (i = iface_next(NULL); i; i = iface_next(i))`. */
struct iface *iface_next(const struct iface *after);
struct iface *vlan_find(const struct port *port, uint16_t vlan);
/* By index in dp_root.ports; NULL if there is none. */
struct port *port_get(unsigned index);

static inline const struct oh_mac *iface_mac(const struct iface *iface)
{
	return &iface->port->device.mac;
}

static inline bool iface_is_up(const struct iface *iface)
{
	return iface->port && iface->admin_up && iface->port->iface->admin_up;
}

static inline bool iface_has_link(const struct iface *iface)
{
	return iface_is_up(iface) && iface->port->link_up;
}

/* Fails unless Linux would take the name for a TAP, and no interface has it. */
int iface_check_name(const char *name, struct oh_error *error);

/* What a `port add` command asks for. */
int port_read_config(struct request *request, struct device_config *config);

/* An unopened port with a free index. */
int port_create(struct port **port, struct oh_error *error);
/* Puts an opened port into service. */
int port_attach(struct port *port, const char *name, bool host, struct oh_error *error);
int vlan_attach(struct port *port, uint16_t vlan, const char *name, bool host,
		struct oh_error *error);
/* Removes a VLAN interface, with its addresses and neighbors. */
void iface_detach(struct iface *iface, bool for_good);
/* Removes all of a port's interfaces. Close its device once that publish has retired. */
void port_detach(struct port *port, bool for_good);
/* Whether some removed interface is still named by a next hop. */
bool ifaces_have_removed(void);
/* Frees a detached port whose device is closed, and with it its index. */
void port_free(struct port *port);
/* Frees a removed interface if nothing names it any more. */
void iface_collect(struct iface *iface);

void iface_set_admin(struct iface *iface, bool up);
void iface_set_urpf(struct iface *iface, enum urpf_mode mode);
/* Fails past what the port was opened for. */
int iface_set_mtu(struct iface *iface, unsigned mtu, struct oh_error *error);
/* For the port and its VLANs. The device follows shortly after. */
int port_set_mac(struct port *port, const struct oh_mac *mac, struct oh_error *error);

/* Takes over link changes from the keeper. */
void ports_follow_links(void);
/* Has the next settle rewrite the interfaces, and all that depends on them. */
void ifaces_changed(void);
void ifaces_settle(void);
