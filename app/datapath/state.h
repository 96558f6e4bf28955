/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * All that workers read, as it lies in the image. The control lcore writes it (app/control), and
 * publishing makes each burst see one consistent state.
 *
 *   destination --LPM--> hop number --dp_hop--> adjacency: MACs and port
 *                                        `--> dp_multipath --flow hash--> adjacency
 *   on-link host --neighbors table--> adjacency
 */
#pragma once

#include "app/datapath/packet.h"
#include "lib/publish/image.h"
#include "lpm/lookup.h"

#define WORKERS_MAX 64
#define PORTS_MAX 32
#define IFACES_MAX 8192
#define VLAN_IDS 4096
#define MULTIPATH_MEMBERS_MAX 64
#define MULTIPATH_BUCKETS 1024

/* An interface is a port's untagged traffic, or a VLAN on it. */
typedef uint16_t iface_id;
#define IFACE_NONE 0

enum urpf_mode {
	URPF_OFF,
	URPF_LOOSE,
	URPF_STRICT,
};

struct dp_iface {
	struct oh_mac mac;
	uint16_t mtu;
	uint16_t vlan; /* 0: untagged */
	uint8_t port;
	uint8_t urpf;
	bool up;   /* it exists, and has not been set down */
	bool host; /* it has a TAP */
	bool has_address[OH_FAMILIES];
	struct oh_addr address[OH_FAMILIES]; /* the source of ICMP errors */
};

#define LANE_NONE UINT8_MAX

struct dp_port {
	/* A frame is plainly ours if (its first eight bytes & mac_mask) == mac_bits. */
	uint64_t mac_mask, mac_bits;
	uint16_t ethdev;
	uint16_t rx_queues, tx_queues;
	iface_id iface;
	oh_segment_id vlans; /* iface_id[VLAN_IDS], if it has any */
	bool physical, promisc;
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
	ADJ_FOREIGN,   /* the kernel routes it through an interface that is not ours */
	ADJ_MULTIPATH, /* see the hop's dp_multipath */
	/*
	 * Each kind above has one adjacency, whose index is the kind. Those below have an
	 * interface.
	 */
	ADJ_ON_LINK,	/* the destination itself is the neighbor */
	ADJ_UNRESOLVED, /* no MAC is known; nor an interface, if no subnet holds the gateway */
	ADJ_RESOLVED,
};

struct dp_adjacency {
	struct oh_mac destination, source; /* as they start the frame */
	/* The longest frame that needs only these MACs; 0 if every frame needs more thought. */
	uint16_t plain_limit;
	uint8_t port;
	uint8_t kind;
	iface_id iface;
	struct oh_addr address;
} __attribute__((aligned(16)));

struct dp_hop {
	uint32_t adjacency;
	uint32_t multipath;
};

struct dp_multipath {
	uint32_t count;
	uint32_t adjacencies[MULTIPATH_MEMBERS_MAX];
	uint8_t buckets[MULTIPATH_BUCKETS]; /* a member for each value of the flow hash */
};

/* The key of the neighbors table, whose values index the adjacencies. */
struct dp_neighbor_key {
	iface_id iface;
	struct oh_addr address;
	uint8_t zero;
};

/* The locals table maps a `struct oh_addr` to a sum of these, one for each owner. */
#define LOCAL_ADDRESS UINT32_C(1)
#define LOCAL_BROADCAST (UINT32_C(1) << 16)
#define LOCAL_FILTER_BITS 14
#define LOCAL_FILTER_FACTOR UINT32_C(0x9e3779b1)

struct dp_root {
	oh_segment_id lpm, hops, adjacencies, multipaths, ifaces, neighbors, locals;
	/* A stage runs, and costs anything, only while its entry is not OH_NO_SEGMENT. */
	oh_segment_id blocklists, flows, capture;
	bool urpf; /* some interface checks sources */
	bool may_sleep;
	uint32_t open_ports; /* a bit for each */
	uint64_t flow_seed;
	struct dp_port ports[PORTS_MAX];
	/* A bit for the hash of each key of `locals`, so that transit traffic never looks there. */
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

/* An address as a 32-bit number; routers' IPv6 addresses differ in any word, so all four count. */
static inline uint32_t local_filter_word(const uint8_t *address, enum oh_family family)
{
	uint64_t folded;

	if (family == OH_IPV4)
		return load_be32(address);
	folded = load64(address) ^ load64(address + 8);
	return folded ^ folded >> 32;
}

static inline uint32_t local_filter_bit(uint32_t word)
{
	return word * LOCAL_FILTER_FACTOR >> (32 - LOCAL_FILTER_BITS);
}
