/* SPDX-License-Identifier: BSD-3-Clause */
/* The kernel's messages about links, and their addresses and neighbors. See message.h. */
#pragma once

#include <linux/netlink.h>
#include <net/if.h>

#include "lib/base/addr.h"

enum message_kind {
	MESSAGE_LINK,
	MESSAGE_ADDRESS,
	MESSAGE_NEIGHBOR,
	MESSAGE_ROUTE,
	MESSAGE_OBJECT,
	MESSAGE_IGNORED, /* well formed, and about something else: another table, a bridge */
	MESSAGE_UNKNOWN,
	MESSAGE_MALFORMED,
};

#define IFF_CARRIER 0x10000 /* IFF_LOWER_UP, which <net/if.h> lacks */

struct kernel_link {
	int ifindex;
	unsigned flags; /* IFF_* */
	uint32_t mtu;
	struct oh_mac mac;
	bool is_tap;	/* or a TUN */
	char alias[72]; /* its start */
	char name[IF_NAMESIZE];
	int lower; /* the link that a macvlan stands on, if that is in this namespace; else 0 */

	/* The VRF device that it is, or is enslaved to. Both are 0 in the default VRF. */
	int vrf;
	uint32_t table;
};

static inline bool link_is_running(const struct kernel_link *link)
{
	return link->flags & IFF_UP && link->flags & IFF_CARRIER;
}

static inline bool link_is_vrf(const struct kernel_link *link)
{
	return link->vrf && link->vrf == link->ifindex;
}

/* The IFA_PROTO of the addresses that onehop gives to Linux, which keeps it from 5.18 on. */
#define ADDRESS_PROTOCOL 111
#define ADDRESS_PROTOCOL_ATTRIBUTE 11 /* IFA_PROTO, which older headers lack */

struct kernel_address {
	int ifindex;
	struct oh_prefix prefix; /* with its host bits */
	uint8_t protocol;
	uint8_t flags; /* IFA_F_* */
};

struct kernel_neighbor {
	int ifindex;
	struct oh_addr addr;
	struct oh_mac mac;
	bool usable; /* Linux itself would send to `mac` */
	bool stale;  /* usable, but due for a check */
	bool permanent;
};

enum message_kind decode_link(const struct nlmsghdr *header, struct kernel_link *link);
enum message_kind decode_address(const struct nlmsghdr *header, struct kernel_address *address);
enum message_kind decode_neighbor(const struct nlmsghdr *header, struct kernel_neighbor *neighbor);
