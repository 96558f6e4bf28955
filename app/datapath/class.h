/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Classes of exception. Each worker has a policer and a ring for each, so a flood of one class
 * costs the others neither tokens nor room.
 */
#pragma once

#include "app/datapath/transport.h"

enum exception_class {
	/* For the host. */
	CLASS_BFD,	 /* from neighbors, with a TTL that proves it */
	CLASS_BGP,	 /* open sessions with neighbors */
	CLASS_BGP_OTHER, /* new sessions, and those with anyone further away */
	CLASS_NEIGHBOR,	 /* ARP and ND */
	CLASS_ROUTING,	 /* OSPF, IS-IS, VRRP, RIP, Babel, from this link */
	CLASS_ICMP,
	CLASS_BFD_OTHER, /* multihop, or forged */
	CLASS_OTHER,
	/* To be answered. A scan of unrouted space must not silence traceroute or path MTUs. */
	CLASS_UNREACHABLE,
	CLASS_TIME_EXCEEDED,
	CLASS_TOO_BIG,
	/* To be forwarded. */
	CLASS_FRAGMENT,
	CLASS_UNRESOLVED,
	CLASS_FOREIGN, /* by Linux */
	CLASS_COUNT,
};

#define CLASS_RATE_MAX 10000000

struct class_spec {
	const char *name;
	uint32_t rate;	   /* the default, in packets a second for each worker */
	uint32_t burst_ms; /* a burst may spend this much of the rate at once */
	uint32_t ring;	   /* entries: above OH_BURST + MAILBOX_RESERVE */
};

extern const struct class_spec class_specs[CLASS_COUNT];

/* What the classes of traffic for the host go by. */
enum {
	TYPE_ARP = 0x0806,
	TYPE_LENGTH_MAX = 1500, /* up to here, the type is a length and LLC follows */
	LLC_ISO = 0xfefe,	/* both service access points of IS-IS */
	PROTOCOL_OSPF = 89,
	PROTOCOL_VRRP = 112,
	PORT_BGP = 179,
	PORT_RIP = 520,
	PORT_RIPNG = 521,
	PORT_BFD = 3784,
	PORT_BFD_ECHO = 3785,
	PORT_BFD_MULTIHOP = 4784,
	PORT_BABEL = 6696,
	TTL_ON_LINK = 255, /* RFC 4861 6.1, 7.1: only this proves that it was sent on this link */
};

/* The class of `size` bytes for the host that are not IP, after a link header of that `type`. */
enum exception_class class_of_other(uint16_t type, const uint8_t *payload, unsigned size);
/* What is known of where a packet for the host came from. */
enum sender {
	SENDER_ANYONE,
	SENDER_ON_LINK,	 /* it is for the link alone, so no router has forwarded it */
	SENDER_NEIGHBOR, /* its source is a neighbor on the interface, whose MAC is known */
};

enum exception_class class_of_ip(const uint8_t *ip, enum sender sender);
