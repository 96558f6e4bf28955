/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/link_message.h"

#include <linux/rtnetlink.h>

#include "app/host/attributes.h"

static bool is_tap(const struct nlattr *link_info)
{
	struct attributes set;
	char kind[8] = "";

	if (!link_info)
		return false;
	index_attributes(&set, mnl_attr_get_payload(link_info),
			 mnl_attr_get_payload_len(link_info));
	get_text(&set, IFLA_INFO_KIND, kind, sizeof(kind));
	return strcmp(kind, "tun") == 0;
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
	link->is_tap = is_tap(set.by_type[IFLA_LINKINFO]);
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
