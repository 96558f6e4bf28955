/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * All that workers read, as it lies in the image. The control lcore writes it (app/control), and
 * publishing makes each vector see one consistent state.
 *
 *   port --VLAN map, for each tag--> interface
 *   interface --> VRF --> its LPM
 *   destination --LPM--> hop number --dp_hop--> adjacency: link header and port
 *                                        `--> dp_multipath --flow hash--> adjacency
 *   on-link host --neighbors table--> adjacency
 *   adjacency on a tunnel --dp_tunnel--> outer header, and the hop number of the remote end
 */
#pragma once

#include "app/datapath/exit.h"
#include "app/datapath/flow_hash.h"
#include "app/datapath/packet.h"
#include "lib/publish/image.h"
#include "lpm/lookup.h"

#define WORKERS_MAX 64
#define PORTS_MAX 32
#define IFACES_MAX 8192
#define MULTIPATH_MEMBERS_MAX 64

_Static_assert(PORTS_MAX <= EXIT_DETAIL + 1, "a port is an exit's detail");

/* An interface is a port's untagged traffic, a VLAN on another interface, or a tunnel. */
typedef uint16_t iface_id;
#define IFACE_NONE 0

/* A VRF is a set of interfaces, with addresses and routes of their own. */
typedef uint16_t vrf_id;
#define VRF_DEFAULT 0

/* How many routes in a row may send a packet on to another VRF. */
#define LEAKS_MAX 8

enum urpf_mode {
	URPF_OFF,
	URPF_LOOSE,
	URPF_STRICT,
};

/* What workers ask about the interface that a packet came from, in one word. */
#define INGRESS_ID (IFACES_MAX - 1U)
#define INGRESS_VLANS (INGRESS_ID * IFACES_MAX) /* the offset of its VLAN map; 0 without VLANs */
#define INGRESS_UP (1U << 26)
#define INGRESS_HOST (1U << 27)
#define INGRESS_URPF (1U << 28)
#define INGRESS_STRICT (1U << 29)
#define INGRESS_HAS_IPV4 (1U << 30) /* an address, to send errors from */
#define INGRESS_HAS_IPV6 (1U << 31)

/* An interface's VLANs by their tags: 802.1Q, then 802.1ad. The segment's first map is empty. */
#define VLAN_MAP_SIZE (2 * VLAN_IDS)

_Static_assert(VLAN_MAP_SIZE == IFACES_MAX, "a map's offset leaves room for an id below it");

static inline unsigned vlan_map_index(uint16_t type, uint16_t id)
{
	return (type == TYPE_802_1AD ? VLAN_IDS : 0) + id;
}

#define PORT_NONE UINT8_MAX /* a tunnel's */
#define MSS_AUTO UINT16_MAX

#define TUNNEL_HEADER_MAX (IPV6_HEADER + GRE_HEADER + GRE_FIELD)

struct dp_tunnel {
	/* The outer headers, but for what follows the packet: see tunnel_wrap(). */
	uint8_t header[TUNNEL_HEADER_MAX];
	uint8_t size;
	bool gre;
	uint16_t sum; /* of the words of an IPv4 header, as it stands */
	oh_hop hop;   /* of the remote end */
};

struct dp_iface {
	uint32_t ingress; /* from dp_iface_ingress(); 0 if there is no such interface */
	vrf_id vrf;
	uint16_t mss; /* the most that TCP may offer through it; 0, or MSS_AUTO */
	struct oh_mac mac;
	uint16_t mtu;
	uint16_t ipv6_mtu;			    /* 0, or a further limit */
	uint8_t tags[VLAN_DEPTH_MAX * VLAN_HEADER]; /* as on the wire */
	uint8_t tags_size;
	uint8_t port;
	uint8_t urpf;
	bool up;     /* it exists, and has not been set down */
	bool host;   /* it has a TAP */
	bool astray; /* which Linux does not have in its VRF */
	/* The source of its ICMP errors, unless one of its own addresses suits the sender better.
	 */
	bool has_address[OH_FAMILIES];
	struct oh_addr address[OH_FAMILIES];
	uint32_t first_own; /* its oldest `struct dp_address`, or 0 */
	struct dp_tunnel tunnel;
} OH_ALIGNED;

static inline bool dp_iface_is_tunnel(const struct dp_iface *iface)
{
	return iface->port == PORT_NONE;
}

/* An element of the segment `addresses`, whose first is not used. */
struct dp_address {
	struct oh_prefix prefix;
	uint32_t next; /* on its interface, or 0 */
};

static inline unsigned dp_iface_mtu(const struct dp_iface *iface, enum oh_family family)
{
	return family == OH_IPV6 && iface->ipv6_mtu ? OH_MIN(iface->ipv6_mtu, iface->mtu)
						    : iface->mtu;
}

/* The id in its own tag; 0 for a port. */
static inline unsigned dp_iface_vlan(const struct dp_iface *iface)
{
	return iface->tags_size ? load_be16(iface->tags + iface->tags_size - 2) : 0;
}

/* `vlan_map` numbers the interface's map in the segment `vlans`. */
uint32_t dp_iface_ingress(const struct dp_iface *iface, iface_id id, unsigned vlan_map);

#define LANE_NONE UINT8_MAX

struct dp_port {
	uint16_t ethdev;
	uint16_t rx_queues,
		tx_queues; /* none of either: the device is gone, and must not be called */
	iface_id iface;
	bool promisc;
	bool link_up;
	/* Its input can wait, as a file's can: read it only when nothing will be lost. */
	bool patient;
	bool keepalive; /* its driver needs tx calls even when idle (LACP) */
	/*
	 * A worker reads queues lane, lane + workers, ..., and sends on queue `lane` if there is
	 * one.
	 */
	uint8_t lane[WORKERS_MAX + 1]; /* the last is the exception thread's: LANE_NONE */
};

enum adjacency_kind {
	ADJ_NO_ROUTE,
	ADJ_BLACKHOLE,
	ADJ_UNREACHABLE,
	ADJ_PROHIBIT,
	ADJ_LOCAL,     /* a whole prefix of addresses that are the router's own */
	ADJ_FOREIGN,   /* the kernel routes it through an interface that is not ours */
	ADJ_PASS,      /* the same, but Linux may forward it */
	ADJ_VRF,       /* it is looked up again, in the hop's VRF */
	ADJ_MULTIPATH, /* see the hop's dp_multipath */
	/*
	 * Each kind above has one adjacency, whose index is the kind. Those below have an
	 * interface.
	 */
	ADJ_ON_LINK,	/* the destination itself is the neighbor */
	ADJ_UNRESOLVED, /* no MAC is known; nor an interface, if no subnet holds the gateway */
	ADJ_RESOLVED,
	ADJ_TUNNEL, /* all that is behind a tunnel is at its remote end */
};

/* What becomes of a packet that is routed to an adjacency, in one word. */
enum verdict {
	VERDICT_EXIT = 0xff,	  /* unless its TTL or its size stops it first */
	VERDICT_HEADER_SHIFT = 8, /* the size of the link header, its type included */
	VERDICT_HEADER = 0x1f,	  /* after the shift */
	VERDICT_TUNNEL = 1 << 13,
	VERDICT_AILING = 1 << 14,  /* not HEALTH_GOOD: another member of a group may do better */
	VERDICT_ON_LINK = 1 << 15, /* the neighbors table may know better */
	VERDICT_MTU_SHIFT = 16,	   /* an MTU of 0: the exit holds for every packet */
};

/* How well a next hop would carry a packet now. A multipath group uses its best members. */
enum health {
	HEALTH_DEAD,
	HEALTH_UNRESOLVED,
	HEALTH_GOOD,
};

#define LINK_HEADER_MAX (ETHER_HEADER + VLAN_DEPTH_MAX * VLAN_HEADER)

struct dp_adjacency {
	uint32_t verdict;
	iface_id iface;
	uint8_t kind;
	uint8_t header_size;
	/* MACs and tags, up against the end. The last two bytes, the type, are the packet's own. */
	uint8_t header[LINK_HEADER_MAX];
	struct oh_addr address;
	/* Only a next hop has these: see multipath.h. */
	uint8_t health;
	uint32_t identity;
} OH_ALIGNED;

_Static_assert(sizeof(struct dp_adjacency) == OH_CACHE_LINE, "a packet reads one line");

/* `iface` is NULL if `id` is IFACE_NONE. `mac` is read only for ADJ_RESOLVED. */
void dp_adjacency_init(struct dp_adjacency *adjacency, enum adjacency_kind kind, iface_id id,
		       const struct dp_iface *iface, const struct oh_addr *address,
		       const struct oh_mac *mac);

/* It starts with the neighbor's MAC. */
static inline const uint8_t *adjacency_header(const struct dp_adjacency *adjacency)
{
	return adjacency->header + LINK_HEADER_MAX - adjacency->header_size;
}

struct dp_hop {
	uint32_t adjacency;
	union {
		uint16_t multipath;
		vrf_id vrf;
	};
	uint16_t mtu; /* 0, or its routes' own limit */
};

/* Linux, too, holds no IPv6 route to less than every link must carry. */
static inline unsigned dp_hop_mtu(const struct dp_hop *hop, enum oh_family family)
{
	if (!hop->mtu)
		return UINT16_MAX;
	return OH_MAX(hop->mtu, family == OH_IPV4 ? IPV4_MTU_MIN : IPV6_MTU_MIN);
}

/*
 * Each bucket of the flow hash names a member, in as few bits as will do. So the buckets of two
 * paths take two cache lines, and those of hundreds of groups stay in L2.
 */
struct dp_multipath {
	uint8_t count;
	uint8_t bits; /* of a bucket: 1, 2, 4 or 8 */
	uint8_t mask; /* of so many bits */
	uint32_t adjacencies[MULTIPATH_MEMBERS_MAX];
	uint8_t buckets[FLOW_BUCKETS] OH_ALIGNED;
	uint16_t weights[MULTIPATH_MEMBERS_MAX];
};

OH_INLINE uint32_t multipath_adjacency(const struct dp_multipath *paths, unsigned bucket)
{
	unsigned at = bucket * paths->bits;

	return paths->adjacencies[paths->buckets[at / 8] >> at % 8 & paths->mask];
}

/*
 * The key of the tables of addresses. There is one for each family, which keeps IPv4's keys short.
 * In `neighbors` the scope is an interface, and the value indexes the adjacencies.
 */
struct dp_key {
	uint32_t scope;
	union {
		uint32_t ipv4; /* host order */
		uint8_t ipv6[16];
	};
};

static inline unsigned dp_key_size(enum oh_family family)
{
	return offsetof(struct dp_key, ipv4) + (family == OH_IPV4 ? 4 : 16);
}

struct dp_key dp_key_of(uint32_t scope, const struct oh_addr *addr);

/* The key of the table `macs`: the MACs that an interface takes frames for, beside its own. */
struct dp_mac_key {
	struct oh_mac mac;
	iface_id iface;
};

/* In `locals` the scope is a VRF, and the value is a sum of these, one for each owner. */
#define LOCAL_ADDRESS UINT32_C(1)
#define LOCAL_SUBNET \
	(UINT32_C(1) << 16) /* its broadcast address or, in IPv6, its anycast address */
#define LOCAL_FILTER_BITS 14
#define LOCAL_FILTER_FACTOR UINT32_C(0x9e3779b1)

/* Where in a packet's way a feature's stage may stand: see stage.h. */
enum stage_point {
	STAGE_INPUT,  /* its IP header is sound; local delivery is not decided yet */
	STAGE_ROUTED, /* it is to be forwarded, and has the hop of its longest prefix */
	STAGE_OUTPUT, /* it has its adjacency; TTL and MTU are not checked yet */
	STAGE_HOST,   /* it is IP for the router itself, but for ND */
	STAGE_WATCH,  /* wherever a frame comes in, goes out or is dropped */
	/*
	 * These two only look, at all packets of the vector, and have no `decide`. The first comes
	 * again if any are `unwrapped`, for those.
	 */
	STAGE_ARRIVED, /* its interface is known and has counted it; its frame is as it came */
	STAGE_LEFT,    /* it is gone; its exit says where to, or why it was refused there */
	STAGE_POINTS,
};

#define STAGES_MAX 7 /* at one point */

struct dp_stage {
	const struct stage *stage; /* NULL ends a list */
	oh_segment_id state;
};

struct dp_root {
	oh_segment_id lpm, hops, adjacencies, multipaths, ifaces, vlans, addresses;
	oh_segment_id neighbors[OH_FAMILIES], locals[OH_FAMILIES];
	/* The LPMs of the other VRFs, and each VRF's number among them as a uint32_t. */
	oh_segment_id lpm_pool, lpm_numbers;
	oh_segment_id macs, tunnels[OH_FAMILIES]; /* OH_NO_SEGMENT while they are empty */
	struct dp_stage stages[STAGE_POINTS][STAGES_MAX + 1]; /* those in use, by rank */
	bool urpf;					      /* some interface checks sources */
	bool ipv6_mtus;					      /* some interface has had one */
	bool vrfs;		/* some interface is not in the default one */
	bool clamps;		/* some interface has an `mss` */
	bool leaks, route_mtus; /* some hop has ADJ_VRF; an `mtu` */
	bool may_sleep;
	uint32_t open_ports; /* a bit for each */
	uint32_t iface_end;  /* of the array `ifaces` */
	uint32_t flow_seed;
	struct dp_port ports[PORTS_MAX];
	/* Bits for the hash of each key of `locals`, so that transit traffic never looks there. */
	uint32_t local_filter[(1 << LOCAL_FILTER_BITS) / 32];
};

/* The root is the first segment that the router creates. */
#define DP_ROOT_SEGMENT 1

/* An image, with its busiest segments found. */
struct view {
	const struct oh_image *image;
	const struct dp_root *root;
	const struct dp_hop *hops;
	const struct dp_adjacency *adjacencies;
	const struct dp_iface *ifaces;
};

static inline struct view view_of(const struct oh_image *image)
{
	const struct dp_root *root = oh_image_segment(image, DP_ROOT_SEGMENT);

	return (struct view){
		.image = image,
		.root = root,
		.hops = oh_image_segment(image, root->hops),
		.adjacencies = oh_image_segment(image, root->adjacencies),
		.ifaces = oh_image_segment(image, root->ifaces),
	};
}

static inline const struct dp_multipath *view_multipath(const struct view *view, oh_hop hop)
{
	const struct dp_multipath *all = oh_image_segment(view->image, view->root->multipaths);

	return &all[view->hops[hop].multipath];
}

/*
 * The word of `local_filter` for an addr_word(), or for a vector of them, and its two bits there.
 * With one bit, a router with a hundred addresses would find a suspect in most vectors.
 */
#define LOCAL_FILTER_HASH(word) ((word)*LOCAL_FILTER_FACTOR)
#define LOCAL_FILTER_INDEX(hash) ((hash) >> (32 - LOCAL_FILTER_BITS + 5))
#define LOCAL_FILTER_MASK(hash, one) ((one) << ((hash) >> 18 & 31) | (one) << ((hash) >> 13 & 31))
