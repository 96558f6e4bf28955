/* SPDX-License-Identifier: BSD-3-Clause */
/* Interfaces in the terms of IF-MIB (RFC 2863), which SNMP and sFlow share. */
#pragma once

#include "lib/base/util.h"

struct iface;

/* IANAifType. */
enum if_type {
	IF_TYPE_OTHER = 1,
	IF_TYPE_ETHERNET = 6,
	IF_TYPE_PPP = 23,
	IF_TYPE_LOOPBACK = 24,
	IF_TYPE_TUNNEL = 131,
	IF_TYPE_VLAN = 135,
};

/* Counters start when the interface is added. */
struct if_entry {
	uint32_t ifindex;
	enum if_type type;
	uint32_t mbps; /* 0: unknown */
	bool admin_up, up, promisc;
	uint64_t rx_packets, rx_bytes, rx_discards, rx_errors;
	uint64_t tx_packets, tx_bytes, tx_errors;
};

/* Both are for an interface in service. An ifindex is never 0, and fits 24 bits. */
uint32_t snmp_ifindex(const struct iface *iface);
struct if_entry snmp_entry(const struct iface *iface);
