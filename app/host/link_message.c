/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/link_message.h"

#include <linux/rtnetlink.h>

#include "app/host/attributes.h"

/* Without such an attribute, the set is empty. */
static void open_nest(const struct attributes *outer, unsigned type, struct attributes *set)
{
	const struct nlattr *nest = outer->by_type[type];

	index_attributes(set, nest ? mnl_attr_get_payload(nest) : NULL,
			 nest ? mnl_attr_get_payload_len(nest) : 0);
}

static bool says(const struct attributes *set, unsigned type, const char *kind)
{
	char text[16] = "";

	get_text(set, type, text, sizeof(text));
	return strcmp(text, kind) == 0;
}

static void read_kind(struct kernel_link *link, struct attributes *set)
{
	struct attributes info, data;

	open_nest(set, IFLA_LINKINFO, &info);
	link->is_tap = says(&info, IFLA_INFO_KIND, "tun");
	if (says(&info, IFLA_INFO_KIND, "macvlan") && !set->by_type[IFLA_LINK_NETNSID])
		link->lower = get_u32(set, IFLA_LINK, 0);
	if (says(&info, IFLA_INFO_KIND, "vrf")) {
		open_nest(&info, IFLA_INFO_DATA, &data);
		link->table = get_u32(&data, IFLA_VRF_TABLE, 0);
		link->vrf = link->ifindex;
	} else if (says(&info, IFLA_INFO_SLAVE_KIND, "vrf")) {
		open_nest(&info, IFLA_INFO_SLAVE_DATA, &data);
		link->table = get_u32(&data, IFLA_VRF_PORT_TABLE, 0);
		link->vrf = get_u32(set, IFLA_MASTER, 0);
	}
	if (!link->vrf || !link->table || link->table == RT_TABLE_MAIN) {
		link->vrf = 0;
		link->table = 0;
	}
}

enum message_kind decode_link(const struct nlmsghdr *header, struct kernel_link *link)
{
	struct attributes set;
	const struct ifinfomsg *fixed = split(header, sizeof(*fixed), &set);

	if (!fixed)
		return MESSAGE_MALFORMED;
	if (fixed->ifi_family != AF_UNSPEC) /* a bridge "deletes" a link that only leaves it */
		return MESSAGE_IGNORED;
	*link = (struct kernel_link){fixed->ifi_index, fixed->ifi_flags,
				     get_u32(&set, IFLA_MTU, 0)};
	get_mac(&set, IFLA_ADDRESS, &link->mac);
	get_text(&set, IFLA_IFALIAS, link->alias, sizeof(link->alias));
	get_text(&set, IFLA_IFNAME, link->name, sizeof(link->name));
	read_kind(link, &set);
	return set.bad ? MESSAGE_MALFORMED : MESSAGE_LINK;
}

enum message_kind decode_address(const struct nlmsghdr *header, struct kernel_address *address)
{
	struct attributes set;
	const struct ifaddrmsg *fixed = split(header, sizeof(*fixed), &set);
	const uint8_t *protocol;
	enum oh_family family;

	if (!fixed)
		return MESSAGE_MALFORMED;
	if (!read_family(fixed->ifa_family, &family))
		return MESSAGE_IGNORED;
	protocol = get(&set, ADDRESS_PROTOCOL_ATTRIBUTE, sizeof(*protocol));
	address->protocol = protocol ? *protocol : 0;
	address->flags = fixed->ifa_flags;
	address->ifindex = fixed->ifa_index;
	address->prefix.length = fixed->ifa_prefixlen;
	/* With a peer, IFA_ADDRESS is the peer's. */
	if (!get_addr(&set, set.by_type[IFA_LOCAL] ? IFA_LOCAL : IFA_ADDRESS, family,
		      &address->prefix.addr) ||
	    set.bad || fixed->ifa_prefixlen > oh_family_bits(family))
		return MESSAGE_MALFORMED;
	return MESSAGE_ADDRESS;
}

enum message_kind decode_neighbor(const struct nlmsghdr *header, struct kernel_neighbor *neighbor)
{
	const unsigned valid =
		NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE;
	struct attributes set;
	const struct ndmsg *fixed = split(header, sizeof(*fixed), &set);
	enum oh_family family;

	if (!fixed)
		return MESSAGE_MALFORMED;
	if (!read_family(fixed->ndm_family, &family) || fixed->ndm_flags & NTF_PROXY)
		return MESSAGE_IGNORED;
	*neighbor = (struct kernel_neighbor){.ifindex = fixed->ndm_ifindex};
	if (!get_addr(&set, NDA_DST, family, &neighbor->addr) || set.bad)
		return MESSAGE_MALFORMED;
	/* Linux keeps entries for broadcast and multicast addresses too. */
	neighbor->usable = fixed->ndm_state & valid && get_mac(&set, NDA_LLADDR, &neighbor->mac) &&
			   (!(neighbor->mac.bytes[0] & 1) || fixed->ndm_state & NUD_PERMANENT);
	neighbor->stale = neighbor->usable && fixed->ndm_state & NUD_STALE;
	neighbor->permanent = fixed->ndm_state & (NUD_PERMANENT | NUD_NOARP);
	return MESSAGE_NEIGHBOR;
}
