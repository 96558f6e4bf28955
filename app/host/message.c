/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/message.h"

#include <linux/ipv6.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "app/host/attributes.h"

#define IPV4_MTU_LEAST 68 /* RFC 791 */

_Static_assert(sizeof(struct kernel_path) == 28 && offsetof(struct kernel_target, paths) == 24,
	       "padding would spoil hashing");

/* RTA_VIA: a gateway that says its own family. Returns false for one that is not IP. */
static bool read_via(struct attributes *set, struct kernel_path *path)
{
	const struct rtvia *via = mnl_attr_get_payload(set->by_type[RTA_VIA]);
	enum oh_family family;

	if (mnl_attr_get_payload_len(set->by_type[RTA_VIA]) < sizeof(*via) ||
	    !read_family(via->rtvia_family, &family))
		return false;
	path->has_gateway = get(set, RTA_VIA, sizeof(*via) + oh_family_bits(family) / 8);
	if (path->has_gateway)
		path->gateway = oh_addr_from_bytes(family, via->rtvia_addr);
	return true;
}

static void add_path(struct kernel_target *target, struct attributes *set, enum oh_family family,
		     int ifindex, uint32_t weight)
{
	struct kernel_path path = {.ifindex = ifindex, .weight = weight};

	path.has_gateway = get_addr(set, RTA_GATEWAY, family, &path.gateway);
	if (set->by_type[RTA_VIA] && !read_via(set, &path))
		target->flaw = FLAW_GATEWAY;
	if (set->by_type[RTA_ENCAP])
		target->flaw = FLAW_ENCAP;
	if (target->count < KERNEL_PATHS_MAX)
		target->paths[target->count++] = path;
	else if (!target->flaw)
		target->flaw = FLAW_PATHS;
}

static int compare_paths(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct kernel_path));
}

static bool read_multipath(struct kernel_target *target, const struct nlattr *attribute,
			   enum oh_family family)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(attribute);
	int size = mnl_attr_get_payload_len(attribute);

	for (; size >= (int)sizeof(*hop) && RTNH_OK(hop, size); hop = RTNH_NEXT(hop)) {
		struct attributes set;

		index_attributes(&set, RTNH_DATA(hop), hop->rtnh_len - sizeof(*hop));
		add_path(target, &set, family, hop->rtnh_ifindex, hop->rtnh_hops + 1);
		if (set.bad)
			return false;
		size -= RTNH_ALIGN(hop->rtnh_len);
	}
	/* IPv4 tells routes apart by the order of their paths; IPv6 lists one route in several. */
	if (family == OH_IPV4)
		target->variant = XXH32(target->paths, target->count * sizeof(target->paths[0]), 0);
	qsort(target->paths, target->count, sizeof(target->paths[0]), compare_paths);
	return size <= 0 && target->count > 0;
}

static void read_action(struct kernel_target *target, unsigned type)
{
	/* A route by a blackhole object shows as one, but only until the object changes. */
	if (type == RTN_UNICAST || (type == RTN_BLACKHOLE && target->object))
		return;
	target->object = 0;
	target->action = type == RTN_LOCAL	   ? KERNEL_LOCAL
			 : type == RTN_UNREACHABLE ? KERNEL_UNREACHABLE
			 : type == RTN_PROHIBIT	   ? KERNEL_PROHIBIT
						   : KERNEL_BLACKHOLE;
	if (target->action == KERNEL_BLACKHOLE && type != RTN_BLACKHOLE)
		target->flaw = FLAW_TYPE;
}

/* Linux takes any number, and raises it as it forwards. */
static uint16_t read_mtu(struct attributes *set, enum oh_family family)
{
	const struct nlattr *nest = set->by_type[RTA_METRICS];
	struct attributes metrics;
	uint32_t mtu;

	if (!nest)
		return 0;
	index_attributes(&metrics, mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest));
	mtu = OH_MIN(get_u32(&metrics, RTAX_MTU, 0), UINT16_MAX);
	set->bad |= metrics.bad;
	return mtu ? OH_MAX(mtu, family == OH_IPV4 ? IPV4_MTU_LEAST : IPV6_MIN_MTU) : 0;
}

static void read_target(struct kernel_target *target, const struct rtmsg *fixed,
			struct attributes *set, enum oh_family family)
{
	memset(target, 0, offsetof(struct kernel_target, paths));
	target->object = get_u32(set, RTA_NH_ID, 0);
	read_action(target, fixed->rtm_type);
	if (target->action == KERNEL_FORWARD)
		target->mtu = read_mtu(set, family);
	if (target->action == KERNEL_FORWARD && !target->object) {
		if (set->by_type[RTA_MULTIPATH])
			set->bad |= !read_multipath(target, set->by_type[RTA_MULTIPATH], family);
		else
			add_path(target, set, family, get_u32(set, RTA_OIF, 0), 1);
	}
	target->connected = fixed->rtm_protocol == RTPROT_KERNEL && target->count == 1 &&
			    !target->paths[0].has_gateway;
	if (fixed->rtm_tos || fixed->rtm_src_len) {
		target->selector =
			hash_attribute(set, RTA_SRC, fixed->rtm_tos << 8 | fixed->rtm_src_len);
		target->selector += !target->selector;
		target->flaw = fixed->rtm_tos ? FLAW_TOS : FLAW_SOURCE;
	}
	if (family == OH_IPV4) {
		target->variant ^= fixed->rtm_protocol << 8 | fixed->rtm_scope;
		target->variant = hash_attribute(set, RTA_PREFSRC, target->variant);
		target->variant = hash_attribute(set, RTA_METRICS, target->variant);
	} else { /* as rt6_qualify_for_ecmp() in the kernel decides */
		target->merges = target->count && target->paths[0].has_gateway &&
				 fixed->rtm_protocol != RTPROT_RA;
	}
}

static enum kernel_place read_place(unsigned flags, enum oh_family family)
{
	if (flags & NLM_F_REPLACE)
		return PLACE_REPLACE;
	if (flags & NLM_F_EXCL)
		return PLACE_ALONE;
	return family == OH_IPV6 || flags & NLM_F_APPEND ? PLACE_LAST : PLACE_FIRST;
}

/* Link-local and multicast destinations, which every interface has and nobody forwards to. */
static bool is_link_scoped(const struct oh_prefix *prefix)
{
	const uint8_t *bytes = prefix->addr.bytes;

	return prefix->addr.family == OH_IPV6 &&
	       ((prefix->length >= 8 && bytes[0] == 0xff) ||
		(prefix->length >= 10 && bytes[0] == 0xfe && (bytes[1] & 0xc0) == 0x80));
}

/*
 * Linux keeps routes for each address in its local table, or in the table of the address's VRF.
 * Addresses are mirrored as such; only on lo does Linux take the rest of their subnet too.
 */
static bool stands_for_address(const struct rtmsg *fixed, const struct kernel_route *route)
{
	const struct oh_addr *addr = &route->prefix.addr;
	bool is_automatic = fixed->rtm_protocol == RTPROT_KERNEL;

	if (route->table == RT_TABLE_MAIN)
		return false;
	if (fixed->rtm_type == RTN_LOCAL)
		return (addr->family == OH_IPV4 && addr->bytes[0] == 127) ||
		       (is_automatic && route->prefix.length == oh_family_bits(addr->family));
	return route->table == RT_TABLE_LOCAL ||
	       (is_automatic &&
		(fixed->rtm_type == RTN_BROADCAST || fixed->rtm_type == RTN_ANYCAST));
}

static enum message_kind decode_route(const struct nlmsghdr *header, struct message *message)
{
	struct kernel_route *route = &message->route;
	struct attributes set;
	const struct rtmsg *fixed = split(header, sizeof(*fixed), &set);
	enum oh_family family;

	if (!fixed)
		return MESSAGE_MALFORMED;
	if (!read_family(fixed->rtm_family, &family) || fixed->rtm_flags & RTM_F_CLONED)
		return MESSAGE_IGNORED;
	route->table = get_u32(&set, RTA_TABLE, fixed->rtm_table);
	route->prefix.length = fixed->rtm_dst_len;
	if ((!get_addr(&set, RTA_DST, family, &route->prefix.addr) && route->prefix.length) ||
	    route->prefix.length > oh_family_bits(family) || oh_prefix_mask(&route->prefix))
		return MESSAGE_MALFORMED;
	if (stands_for_address(fixed, route))
		return MESSAGE_IGNORED;
	/* Linux asks its local table first, whatever the metric. */
	route->metric = route->table == RT_TABLE_LOCAL ? 0 : get_u32(&set, RTA_PRIORITY, 0);
	route->exported = route->metric == EXPORT_METRIC && fixed->rtm_protocol == ADDRESS_PROTOCOL;
	route->place = read_place(header->nlmsg_flags, family);
	read_target(&route->target, fixed, &set, family);
	if (set.bad)
		return MESSAGE_MALFORMED;
	if (route->target.action == KERNEL_FORWARD)
		route->target.table = route->table;
	/* A route with no live path is about to be flushed, or is passed over by Linux itself. */
	if (fixed->rtm_flags & RTNH_F_DEAD && !set.by_type[RTA_MULTIPATH])
		message->deleted = true;
	return is_link_scoped(&route->prefix) ? MESSAGE_IGNORED : MESSAGE_ROUTE;
}

static bool read_group(struct kernel_object *object, const struct nlattr *attribute)
{
	const struct nexthop_grp *members = mnl_attr_get_payload(attribute);
	size_t size = mnl_attr_get_payload_len(attribute), count = size / sizeof(*members);

	if (count > KERNEL_PATHS_MAX)
		object->flaw = FLAW_PATHS;
	object->count = OH_MIN(count, KERNEL_PATHS_MAX);
	for (unsigned i = 0; i < object->count; i++) {
		/* Linux 6.12 gave the reserved byte after the weight to its high half. */
		const uint8_t *weight = (const uint8_t *)&members[i] + sizeof(members[i].id);

		object->members[i].id = members[i].id;
		object->members[i].weight = (weight[1] << 8 | weight[0]) + 1;
	}
	return count > 0 && size % sizeof(*members) == 0;
}

static enum message_kind decode_object(const struct nlmsghdr *header, struct kernel_object *object)
{
	struct attributes set;
	const struct nhmsg *fixed = split(header, sizeof(*fixed), &set);
	enum oh_family family;

	if (!fixed)
		return MESSAGE_MALFORMED;
	if (set.by_type[NHA_FDB])
		return MESSAGE_IGNORED;
	*object = (struct kernel_object){
		.id = get_u32(&set, NHA_ID, 0),
		.flaw = set.by_type[NHA_ENCAP] ? FLAW_ENCAP : FLAW_NONE,
		.blackhole = set.by_type[NHA_BLACKHOLE],
		.path = {.ifindex = get_u32(&set, NHA_OIF, 0), .weight = 1},
	};
	if (set.by_type[NHA_GROUP])
		set.bad |= !read_group(object, set.by_type[NHA_GROUP]);
	else if (read_family(fixed->nh_family, &family))
		object->path.has_gateway =
			get_addr(&set, NHA_GATEWAY, family, &object->path.gateway);
	return set.bad || !object->id ? MESSAGE_MALFORMED : MESSAGE_OBJECT;
}

static enum message_kind decode(const struct nlmsghdr *header, struct message *message)
{
	switch (header->nlmsg_type) {
	case RTM_NEWLINK:
	case RTM_DELLINK:
		return decode_link(header, &message->link);
	case RTM_NEWADDR:
	case RTM_DELADDR:
		return decode_address(header, &message->address);
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		return decode_neighbor(header, &message->neighbor);
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		return decode_route(header, message);
	case RTM_NEWNEXTHOP:
	case RTM_DELNEXTHOP:
		return decode_object(header, &message->object);
	case RTM_GETNEIGH: /* Linux asks user space to resolve, where app_solicit is set */
	case RTM_NEWNEXTHOPBUCKET:
	case RTM_DELNEXTHOPBUCKET:
		return MESSAGE_IGNORED;
	default:
		return MESSAGE_UNKNOWN;
	}
}

void message_decode(const struct nlmsghdr *header, struct message *message)
{
	/* Types come in fours: new, delete, get, set. */
	message->deleted = header->nlmsg_type % 4 == RTM_DELLINK % 4;
	message->kind = decode(header, message);
}

const char *kernel_flaw_text(enum kernel_flaw flaw)
{
	static const char *const texts[FLAW_COUNT] = {
		[FLAW_NONE] = "is mirrored",
		[FLAW_TOS] = "is limited to a TOS; it is ignored",
		[FLAW_SOURCE] = "is limited to a source prefix; it is ignored",
		[FLAW_TYPE] = "has a type such as throw; its packets are dropped",
		[FLAW_ENCAP] = "encapsulates; its packets are dropped",
		[FLAW_GATEWAY] = "has a gateway that is not an IP address; its packets are dropped",
		[FLAW_PATHS] = "has more than 64 paths; the rest are not used",
	};

	return texts[flaw];
}
