/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Interfaces, and the ports beneath them.
 *
 * An interface is made aside, where it has an id that next hops can name but carries no packet,
 * and is put into service by a step that cannot fail. Once removed, it keeps its id for as long as
 * anything holds it.
 */
#pragma once

#include <net/if.h>

#include "app/datapath/tunnel.h"
#include "app/map.h"
#include "app/port/types.h"
#include "app/router/vrf.h"

struct port {
	unsigned index;		     /* in dp_root.ports */
	struct device_config config; /* as the user gave it, with absolute paths */
	struct device device;	     /* only `mac`, `mtu` and `mtu_limit` unless it is open */
	bool open;
	struct iface *iface;   /* that of its untagged traffic; NULL once that is removed */
	unsigned first_worker; /* owns its queue 0 */
	struct oh_mac own_mac; /* what it was opened with */
	bool link_up;
	bool failed; /* workers are told that its device has no queues */
	uint64_t failed_epoch;
	uint64_t rx_before, tx_before; /* what earlier ports of this index had counted */
};

/* Why a tunnel has no carrier. */
enum tunnel_fault {
	TUNNEL_WORKS,
	TUNNEL_NO_ROUTE,
	TUNNEL_LOOP,   /* its remote end is routed into itself */
	TUNNEL_NESTED, /* or into another tunnel */
};

/* It has no padding. */
struct tunnel_config {
	struct tunnel_ends ends;
	uint16_t ttl;
	uint16_t mtu; /* 0: all that its path has room for */
};

/* See tunnel.h. */
struct tunnel {
	struct tunnel_config config;
	struct oh_mac mac; /* of its twin */
	oh_hop hop;	   /* of its remote end */
	enum tunnel_fault fault;
	uint16_t room;	   /* for an inner packet, on its narrowest path */
	uint16_t path_mtu; /* 0, or what ICMP has said */
	uint64_t path_mtu_until;
	unsigned flaps; /* since the last tick */
	struct claim *claim;
};

/* See macs.h. */
struct further_mac {
	struct dp_mac_key key;
	unsigned users;
	struct further_mac *next;
};

enum iface_kind {
	IFACE_PORT,
	IFACE_VLAN,
	IFACE_TUNNEL,
};

enum iface_state {
	IFACE_ASIDE,
	IFACE_IN_SERVICE,
	IFACE_REMOVED,
};

struct vlan_tag {
	uint16_t type; /* TYPE_802_1Q or TYPE_802_1AD */
	uint16_t id;
};

/* What `interface set` has said. Zeros are the defaults. */
struct iface_settings {
	uint16_t mtu;
	uint16_t mss;
	vrf_id vrf;
	bool down, has_mac;
	struct oh_mac mac;
};

struct iface {
	struct map_node by_name;
	char name[IF_NAMESIZE];
	iface_id id;
	enum iface_kind kind;
	enum iface_state state;

	/* Valid until it is removed. */
	struct iface *parent; /* NULL but for a VLAN */
	struct port *port;    /* the one that its frames leave by; NULL for a tunnel */
	struct tunnel *tunnel;
	struct further_mac *macs;
	struct vrf *vrf; /* held */

	struct vlan_tag tag;		  /* its own; zeros for a port */
	struct iface_settings configured; /* `ip link` may have changed any of it since */
	uint16_t own_mtu;		  /* 0: that of its port's line, or of its parent */
	uint16_t mtu;			  /* never above its parent's */
	uint16_t ipv6_mtu;		  /* 0, unless Linux has a lower one for IPv6 */
	uint16_t mss;			  /* as dp_iface.mss */
	bool host;			  /* it has a twin in Linux */
	uint32_t twin_table;		  /* of the VRF device that Linux has the twin in, or 0 */
	bool admin_up;
	enum urpf_mode urpf;

	/* The rest belongs to iface.c. */
	struct iface *children, *prev, *next;
	unsigned vlan_map; /* of the VLANs on it; 0 until there is one */
	unsigned holds;
};

int ifaces_create(struct router *router);
void ifaces_destroy(struct router *router);

/* In whatever state; NULL if there is none. */
struct iface *iface_get(const struct router *router, iface_id id);
/* One that is aside or in service, or NULL. */
struct iface *iface_find(const struct router *router, const char *name);
/* The next in service, in the order of ids; the first, after NULL. */
struct iface *iface_next(const struct router *router, const struct iface *after);
/* The next of those that stand on `top`, each before its own VLANs; the first, after `top`. */
struct iface *iface_next_above(const struct iface *top, const struct iface *after);
/* The VLAN in service on `parent`, or NULL. */
struct iface *vlan_find(const struct router *router, const struct iface *parent,
			struct vlan_tag tag);
/* How many tags its frames have. */
unsigned iface_depth(const struct iface *iface);
/* Above the highest id ever used. */
iface_id ifaces_end(const struct router *router);
/* Whether some removed interface is still held. */
bool ifaces_have_removed(const struct router *router);

#define IFACE_FOREACH(iface, router)                                     \
	for (struct iface * (iface) = iface_next(router, NULL); (iface); \
	     (iface) = iface_next(router, iface))

static inline bool iface_is_in_service(const struct iface *iface)
{
	return iface && iface->state == IFACE_IN_SERVICE;
}

static inline const struct oh_mac *iface_mac(const struct iface *iface)
{
	return iface->tunnel ? &iface->tunnel->mac : &iface->port->device.mac;
}

/* In service, and neither it nor any beneath it is set down. */
bool iface_is_up(const struct iface *iface);

/* Whether or not it is set up. */
static inline bool iface_has_carrier(const struct iface *iface)
{
	return iface->tunnel ? iface->tunnel->fault == TUNNEL_WORKS : iface->port->link_up;
}

static inline bool iface_has_link(const struct iface *iface)
{
	return iface_is_up(iface) && iface_has_carrier(iface);
}

/* Whether Linux would route its twin's traffic by the table of another VRF than its own. */
static inline bool iface_is_astray(const struct iface *iface)
{
	return iface->host && (iface->twin_table ? iface->twin_table != iface->vrf->table
						 : iface->vrf->id != VRF_DEFAULT);
}

/* As dp_iface.port. */
static inline unsigned iface_port_index(const struct iface *iface)
{
	return iface->port ? iface->port->index : PORT_NONE;
}

/* "up", "shut" or "no_carrier". */
const char *iface_state_name(const struct iface *iface);

/* Fails unless Linux would take the name for a link. `what` is "an interface", or the like. */
int link_check_name(const char *name, const char *what, struct oh_error *error);
/* The same for an interface's, which a VRF may not have. */
int iface_check_name(const struct router *router, const char *name, struct oh_error *error);

/*
 * These make an interface aside, in the default VRF. The first makes its port too, which is not
 * open. A tunnel's is of no use before tunnel_install().
 */
int iface_create_port(struct router *router, const char *name, const struct device_config *config,
		      struct iface **iface, struct oh_error *error);
int iface_create_vlan(struct router *router, const char *name, struct iface *parent,
		      struct vlan_tag tag, struct iface **iface, struct oh_error *error);
int iface_create_tunnel(struct router *router, const char *name, struct iface **iface,
			struct oh_error *error);
/* Its parent must be in service, and its tag free there. */
void iface_put_in_service(struct router *router, struct iface *iface);
/* For router_remove_iface(). */
void iface_remove(struct router *router, struct iface *iface);

void iface_hold(struct iface *iface);
void iface_release(struct router *router, struct iface *iface);

void iface_set_admin(struct router *router, struct iface *iface, bool up);
void iface_set_urpf(struct router *router, struct iface *iface, enum urpf_mode mode);
void iface_set_mss(struct router *router, struct iface *iface, unsigned mss);
/* Fails past what the port was opened for; and unless `may_wait`, past the parent's MTU. */
int iface_check_mtu(const struct iface *iface, unsigned mtu, bool may_wait, struct oh_error *error);
/* The MTU that it would have with this `own_mtu`. */
unsigned iface_mtu_with(const struct iface *iface, unsigned own_mtu);
/* Sets `own_mtu`. Its VLANs follow. */
void iface_set_mtu(struct router *router, struct iface *iface, unsigned own_mtu);
void iface_set_ipv6_mtu(struct router *router, struct iface *iface, unsigned mtu);
/* Tells observers that it has changed, and with it those that stand on it. */
void iface_announce(struct router *router, struct iface *top);
/* Has the next settle rewrite the interfaces, and all that depends on them. */
void ifaces_changed(struct router *router);

/* By index in dp_root.ports, or NULL. The first finds a port in service, the second any. */
struct port *port_get(const struct router *router, unsigned index);
struct port *port_at(const struct router *router, unsigned index);
/* Frees a port whose interface is removed and whose device is closed, and with it its index. */
void port_free(struct router *router, struct port *port);
/* The MAC that its configuration gives it. */
const struct oh_mac *port_configured_mac(const struct port *port);
/* For the port and its VLANs. The device follows shortly after. */
int port_set_mac(struct router *router, struct port *port, const struct oh_mac *mac,
		 struct oh_error *error);
/* Takes over link changes from the keeper. */
void ports_follow_links(struct router *router);

/* The segment of dp_root.ifaces, with room for every id. */
struct oh_segment *ifaces_segment(const struct router *router);
