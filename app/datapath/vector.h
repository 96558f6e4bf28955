/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The packets that a worker handles at once, from all its queues and in the order of arrival.
 * Headers are parsed once, into arrays; later stages read those.
 *
 * No packet ever moves. A stage that stops one gives it its exit and takes it out of `live`, and a
 * stage that few packets need works on a set of them.
 */
#pragma once

#include "app/datapath/set.h"
#include "app/datapath/state.h"

struct rte_mbuf;

#define VECTOR_LANES_MAX 16 /* of the widest registers */
#define VECTOR_ROOM (VECTOR_MAX + VECTOR_LANES_MAX)

/* What the IP header says, in a word. */
enum trait {
	TRAIT_TTL = 0xff,
	TRAIT_PROTOCOL_SHIFT = 8, /* of ip_near_transport(), as are the next five */
	TRAIT_HEAD = 1 << 16,
	TRAIT_PORTS = 1 << 17,
	TRAIT_FRAGMENT = 1 << 18,
	TRAIT_LATER_FRAGMENT = 1 << 19,
	TRAIT_TOO_DEEP = 1 << 20,
	TRAIT_MAY_FRAGMENT = 1 << 21,
	TRAIT_IPV6 = 1 << 22,
	TRAIT_GROUP_FRAME = 1 << 23, /* it came as a link-layer broadcast or multicast */
	TRAIT_FROM_MARTIAN = 1 << 24,
	TRAIT_TO_MARTIAN = 1 << 25,
	TRAIT_TO_MULTICAST = 1 << 26,
	TRAIT_TO_LINK = 1 << 27,   /* addr_stays_on_link() */
	TRAIT_EXTENDED = 1 << 28,  /* it has options or extension headers */
	TRAIT_FROM_LINK = 1 << 29, /* an IPv6 link-local address */
	TRAIT_ECN_ODD = 1 << 30,   /* ECT(1) or CE, which a tunnel passes on */
};

#define TRAIT_PROTOCOL(traits) ((traits) >> TRAIT_PROTOCOL_SHIFT & 0xff)

enum side {
	SIDE_SOURCE,
	SIDE_DESTINATION,
};

typedef uint32_t vector_array[VECTOR_ROOM] OH_ALIGNED;

struct vector {
	unsigned count;
	unsigned burst_count;
	struct burst {
		uint16_t port, count;
	} bursts[VECTOR_MAX];
	struct rte_mbuf *packets[VECTOR_MAX] OH_ALIGNED;

	packet_set live; /* those that nothing has stopped */
	vector_array exits;

	/* From the link header. */
	uint8_t *ip[VECTOR_ROOM] OH_ALIGNED; /* where it ends */
	vector_array link_sizes;
	vector_array frame_sizes;
	vector_array ingress; /* INGRESS_* */
	packet_set families[OH_FAMILIES];
	packet_set in_vrfs;   /* other than the default one */
	vector_array vrfs;    /* of their interfaces; not filled unless `in_vrfs` has a member */
	packet_set unwrapped; /* they came out of a tunnel, which is now their interface */

	/* From the IP header, if that was sound. */
	vector_array addresses[2]; /* by side: addr_word() */
	vector_array lengths;
	vector_array traits;
	vector_array heads;  /* transport.head */
	vector_array labels; /* IPv6's first word */
	vector_array aged;   /* the word that holds the TTL, as it will leave */

	/* From the lookup on. */
	oh_hop hops[2][VECTOR_MAX] OH_ALIGNED; /* by side */
	packet_set steered;
	oh_hop steering[VECTOR_MAX] OH_ALIGNED;
	packet_set wrapped; /* they go into a tunnel, and the arrays describe the outer packet */
	vector_array inner_adjacencies; /* of those */
	vector_array adjacencies;
	vector_array verdicts; /* enum verdict */
	vector_array sent_sizes;
};

OH_INLINE packet_set vector_live(const struct vector *vector, enum oh_family family)
{
	return vector->live & vector->families[family];
}

OH_INLINE void vector_stop(struct vector *vector, size_t i, unsigned exit)
{
	vector->exits[i] = exit;
	vector->live &= ~set_of(i);
}

/*
 * Sends a packet by this hop and not by its route, if it is forwarded at all. A gateway is looked
 * for in the packet's own VRF; outside the default one, the route stands if it is not there.
 */
OH_INLINE void vector_steer(struct vector *vector, size_t i, oh_hop hop)
{
	vector->steering[i] = hop;
	vector->steered |= set_of(i);
}

/* Addresses end to end, as the LPM and the filters take them. */
union packed_addresses {
	uint32_t ipv4[VECTOR_MAX]; /* host order */
	uint8_t ipv6[VECTOR_MAX][16];
} OH_ALIGNED;

/* Returns the members' entries end to end: in `packed`, unless they are so already. */
const uint32_t *vector_pack_array(const uint32_t *array, packet_set set, uint32_t *packed);

/* In these three, the set holds only packets with sound IP headers. */

/*
 * One address of each packet in the set, which are of one family, end to end. They lie in `room`,
 * or in the vector if it has them so already.
 */
const void *vector_pack(const struct vector *vector, packet_set set, enum oh_family family,
			enum side side, union packed_addresses *room);

/*
 * Looks up the sources of one set and the destinations of another, together, since lookups are
 * cheapest in bulk. Those in `in_vrfs` have their VRF in `vrfs`. Other hops stay as they are.
 */
void vector_route(struct vector *vector, const struct view *view, const packet_set sets[2],
		  packet_set in_vrfs, const uint32_t *vrfs);

/* Looks one address of each packet up in tables of `struct dp_key`. NULL `scopes` are all 0. */
void vector_find(const struct vector *vector, packet_set set, enum side side,
		 const uint32_t *scopes, const struct oh_image *image,
		 const oh_segment_id tables[OH_FAMILIES], uint32_t *values);
