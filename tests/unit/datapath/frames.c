/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/datapath/frames.h"

#include <stdlib.h>

#include "app/datapath/tunnel.h"

const char *const frames_configuration[] = {
	"vrf add red",
	"vrf add blue",
	"port add p0 net_null0 mac 02:00:00:00:01:00 host",
	"port add p1 net_null1 mac 02:00:00:00:01:01 mtu 1280",
	"port add p2 net_null2 mac 02:00:00:00:01:02 promisc",
	"port add p3 net_null3 mac 02:00:00:00:01:03",
	"vlan add q7 link p0 id 7 host",
	"vlan add s7 link p0 id 7 protocol 802.1ad",
	"vlan add s7q9 link s7 id 9 host",
	"vlan add q9 link p0 id 9 vrf red",
	"vlan add q9q7 link q9 id 7 vrf blue",
	"vlan add far link p3 id 9",
	"tunnel add g4 mode gre local 10.0.0.254 remote 20.0.0.1 key 7 host",
	"tunnel add g6 mode gre local 2001:db8::fe remote 2400::1 vrf red",
	"tunnel add i4 mode ipip local 10.0.0.254 remote 10.0.0.2 mtu 1280",
	"tunnel add i6 mode ipip local 2001:db8::fe remote 2001:db8:3::1",
	"tunnel add shut mode ipip local 10.0.0.254 remote 10.0.0.1",
	"interface set shut down",
	"set urpf loose dev q9q7",
	"set urpf loose dev q7",
	"set urpf strict dev s7q9",
	"set urpf strict dev p3",
	"address add 10.0.0.254/24 dev p0",
	"address add 10.0.1.254/24 dev p1",
	"address add 10.0.2.254/24 dev q7",
	"address add 10.0.3.254/24 dev s7q9",
	"address add 10.0.4.254/24 dev far",
	"address add 10.0.1.253/24 dev q9",
	"address add 10.0.0.254/24 dev q9q7",
	"address add 10.0.5.1/30 dev g4",
	"address add 2001:db8::fe/64 dev q9",
	"address add 2001:db8::fe/64 dev p0",
	"address add 2001:db8:1::fe/64 dev p1",
	"address add 2001:db8:3::fe/64 dev s7q9",
	"address add fe80::fe/64 dev p0",
	"neighbor add 10.0.0.1 lladdr 02:00:00:00:0a:00 dev p0",
	"neighbor add 10.0.1.1 lladdr 02:00:00:00:0a:01 dev p1",
	"neighbor add 10.0.2.1 lladdr 02:00:00:00:0a:02 dev q7",
	"neighbor add 10.0.3.1 lladdr 02:00:00:00:0a:03 dev s7q9",
	"neighbor add 10.0.4.1 lladdr 02:00:00:00:0a:04 dev far",
	"neighbor add 10.9.9.9 lladdr 02:00:00:00:0a:05 dev p2",
	"neighbor add 10.0.1.1 lladdr 02:00:00:00:0c:01 dev q9",
	"neighbor add 10.0.0.1 lladdr 02:00:00:00:0c:02 dev q9q7",
	"neighbor add 2001:db8::1 lladdr 02:00:00:00:0b:00 dev p0",
	"neighbor add 2001:db8:1::1 lladdr 02:00:00:00:0b:01 dev p1",
	"neighbor add 2001:db8:3::1 lladdr 02:00:00:00:0b:03 dev s7q9",
	("route add 20.0.0.0/8 nexthop via 10.0.0.1 nexthop via 10.0.2.1 weight 3 nexthop via "
	 "10.0.3.1 nexthop via 10.0.4.1 nexthop via 10.9.9.9 dev p2"),
	"route add 21.0.0.0/8 nexthop via 10.0.1.1 nexthop dev p0",
	"route add 22.0.0.0/8 via 10.0.0.2",
	"route add 23.0.0.0/8 via 100.64.0.1",
	"route add blackhole 24.0.0.0/8",
	"route add unreachable 25.0.0.0/8",
	"route add prohibit 26.0.0.0/8",
	"route add 27.0.0.0/8 via 10.9.9.9 dev p2",
	("route add 2400::/16 nexthop via 2001:db8::1 nexthop via 2001:db8:1::1 nexthop via "
	 "2001:db8:3::1"),
	"route add 2401::/16 via 2001:db8:1::1",
	"route add blackhole 2402::/16",
	"route add 21.0.64.0/18 nexthop via 10.0.5.2 nexthop dev g6 nexthop dev i4 nexthop dev i6",
	"route add 21.0.128.0/18 via 20.0.0.9 recursive mtu 1270",
	"route add 21.0.192.0/18 dev red",
	"route add 2401::8000/113 nexthop dev g4 nexthop dev g6 nexthop dev i4 nexthop dev i6",
	"route add 20.0.0.0/8 vrf red via 10.0.1.1",
	"route add 21.0.0.0/8 vrf red dev blue",
	"route add 10.0.0.0/16 vrf red dev blue",
	"route add 2400::/15 vrf red dev default",
	"route add 2001:db8::/32 vrf blue dev red",
	"route add 20.0.0.0/8 vrf blue via 10.0.1.1 dev p1",
	"route add 21.0.0.0/17 vrf blue via 10.0.0.1",
	"route add 21.0.128.0/17 vrf blue dev red",
	"flow add udp 20.0.0.1 53 21.0.0.1 53 via 10.0.1.2",
	"flow add udp 10.0.0.1 53 20.0.0.1 53 via 10.0.1.1",
	"flow add udp 20.0.0.1 53 20.0.0.1 53 drop",
	"flow add udp 2400::1 53 2400::1 53 drop",
	"acl add in proto udp sport 520 reject",
	"acl add in proto udp sport 521 vrf red",
	"acl add in proto tcp sport 40000 dport 40000 via 10.0.1.1",
	"acl add in proto 47 ttl 2 fragment drop",
	"acl attach in dev p0 in",
	"acl attach in dev q9 in",
	"acl attach in dev g4 in",
	"acl add out dport 522 reject",
	"acl add out proto 47 to 2400::1 length 100-120 reject",
	"acl attach out dev p1 out",
	"acl attach out dev i6 out",
	"acl add own proto sctp reject",
	"acl attach own host",
	"blocklist add bad 27.0.0.1",
	"blocklist add bad 2402::/32",
	NULL,
};

const struct oh_mac frames_virtual_mac = {{0, 0, 0x5e, 0, 1, 1}};

/* The first few of each list are ordinary. */
#define ORDINARY 4
#define DATAGRAM_MAX 1560

static const char *const addresses[OH_FAMILIES][24] = {
	{"20.0.0.1",	"21.0.0.1",    "10.0.0.1",   "10.0.3.1",  "10.0.0.2",  "10.0.1.1",
	 "10.0.1.2",	"10.0.0.254",  "10.0.0.255", "22.0.0.1",  "23.0.0.1",  "24.0.0.1",
	 "25.0.0.1",	"26.0.0.1",    "27.0.0.1",   "28.0.0.1",  "0.0.0.0",   "127.0.0.1",
	 "169.254.0.1", "169.253.0.1", "224.0.0.5",  "224.0.1.1", "240.0.0.1", "255.255.255.255"},
	{"2400::1",
	 "2401::1",
	 "2001:db8::1",
	 "2001:db8:3::1",
	 "2001:db8::",
	 "2001:db8:1::1",
	 "2001:db8:1::2",
	 "2001:db8::fe",
	 "2001:db8:3::fe",
	 "2402::1",
	 "2402:1::1",
	 "2001:db8:3::9",
	 "::",
	 "::1",
	 "::2",
	 "::ffff:1.2.3.4",
	 "0:1::ffff:1.2.3.4",
	 "fe80::fe",
	 "fe80::1",
	 "febf::1",
	 "fec0::1",
	 "ff02::1",
	 "ff12::5",
	 "ff05::2"},
};

static const unsigned ports[] = {53,  53,  53,	 40000, 179,  179,  179,  520,
				 521, 522, 3784, 3784,	3785, 4784, 6696, 0};
static const unsigned protocols[] = {17,  17,  6,  6,	1,  58, 1,  58, 33,
				     132, 136, 89, 112, 47, 50, 59, 6};
static const unsigned icmp_types[] = {8,  128, 3,  2,	0,   1,	  4,   5,   11, 12,
				      13, 18,  19, 129, 132, 133, 135, 137, 138};
static const unsigned ttls[] = {64, 64, 255, 2, 1, 0, 255, 254};
static const unsigned extensions[] = {0, 43, 44, 60, 51};
static const unsigned other_types[] = {0x0806, 0x88cc, 0x0032, 0x8100, 0x88a8, 0x0800, 0x86dd};
static const unsigned sizes[] = {20, 8,	 26,   100,  0,	   1,	 3,    4,
				 13, 14, 1240, 1241, 1260, 1261, 1461, 1481};

struct maker {
	struct oh_rng *rng;
	unsigned oddness;
};

static unsigned below(const struct maker *maker, unsigned limit)
{
	return oh_rng_next(maker->rng) % limit;
}

static bool odd(const struct maker *maker)
{
	return below(maker, 256) < maker->oddness;
}

/* For what spoils a frame, and so hides whatever else is odd about it. */
static bool rarely(const struct maker *maker)
{
	return odd(maker) && below(maker, 12) == 0;
}

#define ONE_OF(maker, list) ((list)[below(maker, odd(maker) ? OH_COUNT(list) : ORDINARY)])

static void put_address(const struct maker *maker, enum oh_family family, uint8_t *at)
{
	size_t size = oh_family_bits(family) / 8;
	struct oh_addr addr;

	if (oh_addr_parse(ONE_OF(maker, addresses[family]), &addr, NULL) < 0)
		abort();
	memcpy(at, addr.bytes, size);
	if (below(maker, 4) == 0) /* for the flow hash */
		at[size - 2] ^= below(maker, 256);
}

/* Both return where the headers end. */
static uint8_t *put_ipv4(const struct maker *maker, uint8_t *ip, uint8_t protocol)
{
	static const unsigned fragments[] = {0, 0x4000, 0, 0x4000, 0x2000, 0x0001, 0x3fff, 0x8000};
	unsigned words = 5 + (odd(maker) ? below(maker, 2) * below(maker, 11) : 0);

	ip[0] = 0x40 + words;
	store_be16(ip + IPV4_FRAGMENT, ONE_OF(maker, fragments));
	ip[IPV4_TTL] = ONE_OF(maker, ttls);
	ip[IPV4_PROTOCOL] = protocol;
	put_address(maker, OH_IPV4, ip + IPV4_SOURCE);
	put_address(maker, OH_IPV4, ip + IPV4_DESTINATION);
	if (rarely(maker)) /* from a neighbor to the router, which chance seldom makes */
		memcpy(ip + IPV4_SOURCE,
		       (uint8_t[]){10, 0, 0, below(maker, 4) ? 1 : 254, 10, 0, 0, 254}, 8);
	return ip + 4 * words;
}

static uint8_t *put_ipv6(const struct maker *maker, uint8_t *ip, uint8_t protocol)
{
	uint8_t *next = ip + IPV6_NEXT_HEADER, *end = ip + IPV6_HEADER;

	ip[0] = 0x60 + below(maker, 16);
	ip[IPV6_HOP_LIMIT] = ONE_OF(maker, ttls);
	put_address(maker, OH_IPV6, ip + IPV6_SOURCE);
	put_address(maker, OH_IPV6, ip + IPV6_DESTINATION);
	for (unsigned left = odd(maker) ? below(maker, 2) * below(maker, 12) : 0; left; left--) {
		*next = extensions[below(maker, OH_COUNT(extensions))];
		memset(end, 0, 3);
		end[3] = below(maker, 10);
		next = end;
		end += 8;
	}
	*next = protocol;
	return end;
}

/* Returns where the transport header starts. An ICMP message is followed by a quoted packet. */
static uint8_t *put_headers(const struct maker *maker, enum oh_family family, uint8_t *ip,
			    bool quoted)
{
	uint8_t protocol = ONE_OF(maker, protocols);
	uint8_t *end = (family == OH_IPV4 ? put_ipv4 : put_ipv6)(maker, ip, protocol);

	store_be16(end, ONE_OF(maker, ports));
	store_be16(end + 2, ONE_OF(maker, ports));
	if (protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6) {
		end[0] = ONE_OF(maker, icmp_types);
		if (!quoted)
			put_headers(maker, family, end + ICMP_HEADER, true);
	}
	return end;
}

/* Returns the datagram's size. */
static unsigned put_datagram(const struct maker *maker, enum oh_family family, uint8_t *ip)
{
	unsigned size = put_headers(maker, family, ip, false) - ip + ONE_OF(maker, sizes);

	size = OH_MIN(size, DATAGRAM_MAX);
	if (family == OH_IPV6) {
		store_be16(ip + IPV6_LENGTH, size - IPV6_HEADER + rarely(maker));
		return size;
	}
	store_be16(ip + IPV4_LENGTH, rarely(maker) ? below(maker, size + 2) : size);
	ipv4_set_checksum(ip);
	if (odd(maker)) { /* moves the checksum to where decrementing the TTL carries */
		uint32_t id = load_be16(ip + 4) + load_be16(ip + IPV4_CHECKSUM) + 0x100 +
			      below(maker, 3) - 1;

		store_be16(ip + 4, id % 0xffff);
		ipv4_set_checksum(ip);
	}
	return size;
}

static uint8_t *put_gre(const struct maker *maker, enum oh_family outer, enum oh_family inner,
			uint8_t *gre)
{
	static const unsigned options[] = {0, 0, 0, 0, 0x8000, 0x1000, 0x9000, 0x0001, 0x2000};
	unsigned flags = ONE_OF(maker, options) ^ (outer == OH_IPV4 ? 0x2000 : 0);
	uint8_t *end = gre + GRE_HEADER;

	store_be16(gre, flags);
	store_be16(gre + 2, inner == OH_IPV4 ? TYPE_IPV4 : TYPE_IPV6);
	for (unsigned flag = GRE_HAS_CHECKSUM; flag >= GRE_HAS_SEQUENCE; flag >>= 1) {
		store_be32(end, flag == GRE_HAS_KEY ? 7 + rarely(maker) : 0);
		end += flags & flag ? GRE_FIELD : 0;
	}
	return end;
}

/* As put_datagram(), inside the headers of one of the tunnels. */
static unsigned put_wrapped(const struct maker *maker, enum oh_family family, uint8_t *ip)
{
	static const char *const ends[OH_FAMILIES][4] = {
		{"10.0.0.254", "20.0.0.1", "10.0.0.2", "10.0.0.1"},
		{"2001:db8::fe", "2400::1", "2001:db8:3::1", "2401::1"},
	};
	unsigned remote = 1 + below(maker, 2 + odd(maker)), size = oh_family_bits(family) / 8;
	enum oh_family inner = below(maker, 2);
	uint8_t protocol = remote == 1	      ? IPPROTO_GRE
			   : inner == OH_IPV4 ? IPPROTO_IPIP
					      : IPPROTO_IPV6;
	uint8_t *payload = (family == OH_IPV4 ? put_ipv4 : put_ipv6)(maker, ip, protocol),
		*end = payload;
	uint8_t *source = ip + (family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE);
	struct oh_addr addrs[2];

	if (oh_addr_parse(ends[family][remote], &addrs[0], NULL) < 0 ||
	    oh_addr_parse(ends[family][0], &addrs[1], NULL) < 0)
		abort();
	memcpy(source, addrs[0].bytes, size);
	memcpy(source + size, addrs[1].bytes, size);
	if (protocol == IPPROTO_GRE)
		end = put_gre(maker, family, inner, payload);
	end += put_datagram(maker, inner, end);
	if (rarely(maker))
		end = payload + below(maker, 50);
	if (protocol == IPPROTO_GRE && payload[0] & 0x80 && !rarely(maker))
		store_be16(payload + GRE_HEADER,
			   checksum_finish(checksum_add(0, payload, end - payload)));
	store_be16(ip + (family == OH_IPV4 ? IPV4_LENGTH : IPV6_LENGTH),
		   end - ip - (family == OH_IPV4 ? 0 : IPV6_HEADER));
	if (family == OH_IPV4)
		ipv4_set_checksum(ip);
	return end - ip;
}

/* Returns where the type goes. */
static uint8_t *put_tags(const struct maker *maker, unsigned port, uint8_t *at)
{
	static const unsigned ids[] = {7, 9, 7, 9, 0, 8, 4095};
	bool has_vlans = port == 0 || odd(maker);

	for (unsigned left = has_vlans ? below(maker, 3 + rarely(maker)) : 0; left;
	     left--, at += VLAN_HEADER) {
		store_be16(at, below(maker, 3) ? TYPE_802_1Q : TYPE_802_1AD);
		store_be16(at + 2, ONE_OF(maker, ids) + VLAN_IDS * below(maker, 16));
	}
	return at;
}

unsigned random_frame(struct oh_rng *rng, unsigned port, unsigned oddness, uint8_t *frame)
{
	const struct maker *maker = &(struct maker){rng, oddness};
	enum oh_family family = below(maker, 2);
	uint8_t *type;
	unsigned size;

	for (unsigned at = 0; at < FRAME_SIZE_MAX; at += sizeof(uint64_t))
		memcpy(frame + at, (uint64_t[]){oh_rng_next(rng)}, sizeof(uint64_t));
	memcpy(frame, (uint8_t[]){2, 0, 0, 0, 1, port}, sizeof(struct oh_mac));
	frame[0] |= rarely(maker);
	if (odd(maker) && below(maker, 4) == 0)
		memcpy(frame, &frames_virtual_mac, sizeof(frames_virtual_mac));
	type = put_tags(maker, port, frame + ETHER_TYPE);
	store_be16(type, family == OH_IPV4 ? TYPE_IPV4 : TYPE_IPV6);
	size = type + 2 - frame +
	       (below(maker, 6) ? put_datagram : put_wrapped)(maker, family, type + 2);
	if (rarely(maker)) {
		store_be16(type, other_types[below(maker, OH_COUNT(other_types))]);
		store_be16(type + 2, below(maker, 2) ? 0xfefe : 7);
	}
	if (rarely(maker))
		frame[below(maker, 64)] ^= 1 << below(maker, 8);
	if (rarely(maker)) /* cut short, or followed by junk */
		size = below(maker, 2) ? below(maker, 70) : OH_MAX(size, 1270 + below(maker, 300));
	return size;
}
