/* SPDX-License-Identifier: BSD-3-Clause */
/* The link header. A tag stays where it is: it only selects the interface, and moves `ip`. */
#include <rte_mbuf.h>

#include "app/datapath/stages/stages.h"
#include "lib/table/lookup.h"

#define PROMISCUOUS (1 << 16)
#define ONE_PACKET (1 << 24) /* in a sum of packets and bytes, for one burst */

struct link {
	vector_array mac_start, mac_end; /* the port's: four bytes; two, and PROMISCUOUS */
	vector_array types;		 /* the four bytes from the type on, as in memory */
	packet_set tagged;
	packet_set strangers; /* not for the port, but perhaps for another MAC of their interface */
};

/* Stages read whole words of a frame however short it is, which the size of a buffer allows. */
static uint8_t no_frame[2 * OH_CACHE_LINE];

static OH_NOINLINE void join_segments(struct vector *vector, size_t i)
{
	/* A port's buffers hold its longest frame, so a chain that does not fit is past its MTU. */
	if (rte_pktmbuf_linearize(vector->packets[i]) < 0)
		vector->exits[i] = EXIT_DROP + DROP_TOO_BIG;
}

static void find_frames(struct vector *vector)
{
	const size_t count = vector->count;

	memset(vector->exits, 0, sizeof(vector->exits));
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct rte_mbuf *packet = vector->packets[i];

		vector->ip[i] = rte_pktmbuf_mtod_offset(packet, uint8_t *, ETHER_HEADER);
		vector->frame_sizes[i] = packet->pkt_len;
		if (OH_UNLIKELY(packet->nb_segs > 1))
			join_segments(vector, i);
	}
	for (size_t i = count; i % LANES; i++) {
		vector->ip[i] = no_frame + ETHER_HEADER;
		vector->frame_sizes[i] = 0;
		vector->exits[i] = EXIT_NO_PACKET;
	}
}

/* Each burst writes past its end, and the next overwrites that. */
static void spread_ports(const struct view *view, struct vector *vector, struct link *link)
{
	size_t start = 0;

	for (unsigned n = 0; n < vector->burst_count; start += vector->bursts[n++].count) {
		const struct dp_port *port = &view->root->ports[vector->bursts[n].port];
		const struct dp_iface *iface = &view->ifaces[port->iface];
		uint32_t mac_start = load32(iface->mac.bytes), ingress = iface->ingress;
		uint32_t mac_end = load16(iface->mac.bytes + 4) | (port->promisc ? PROMISCUOUS : 0);

		for (size_t at = start; at < start + vector->bursts[n].count; at += LANES) {
			store(link->mac_start + at, (lanes){0} + mac_start);
			store(link->mac_end + at, (lanes){0} + mac_end);
			store(vector->ingress + at, (lanes){0} + ingress);
		}
	}
}

OH_INLINE lanes type_of(lanes types)
{
	return swap_bytes(types) >> 16;
}

OH_INLINE truths is_tag(lanes type)
{
	return (type == TYPE_802_1Q) | (type == TYPE_802_1AD);
}

/* Returns whether any frame has a tag. */
static bool check_macs(struct vector *vector, struct link *link, bool more_macs)
{
	truths tags = {0};

	FOR_EACH_GROUP(at, vector) {
		lanes mac_end = load(link->mac_end + at), words[4];
		truths runt = load(vector->frame_sizes + at) < ETHER_HEADER, to_group, to_us;

		transpose(vector->ip + at, -ETHER_HEADER, words);
		to_group = has(words[0], 1);
		to_us = (words[0] == load(link->mac_start + at)) & ((words[1] & 0xffff) == mac_end);
		if (OH_UNLIKELY(bits_of(runt | ~to_us))) {
			lanes exits = load(vector->exits + at);
			truths strange = ~(to_group | to_us | has(mac_end, PROMISCUOUS));

			STOP(exits, runt, EXIT_DROP + DROP_BAD_HEADER);
			if (more_macs)
				link->strangers |=
					(packet_set)bits_of(strange & (exits == EXIT_NONE)) << at;
			else
				STOP(exits, strange, EXIT_DROP + DROP_NOT_FOR_US);
			store(vector->exits + at, exits);
		}
		store(vector->traits + at, WHERE(to_group, TRAIT_GROUP_FRAME));
		store(vector->link_sizes + at, (lanes){0} + ETHER_HEADER);
		store(link->types + at, words[3]);
		tags |= is_tag(type_of(words[3]));
	}
	return bits_of(tags);
}

/* Steps over each next tag that is ours. `slots` gets its place in the VLAN maps, or else 0. */
static void find_tags(struct vector *vector, const struct link *link, unsigned depth,
		      uint32_t *slots)
{
	FOR_EACH_GROUP(at, vector) {
		lanes tag = swap_bytes(load(link->types + at)), type = tag >> 16,
		      id = tag % VLAN_IDS;
		lanes map = load(vector->ingress + at) & INGRESS_VLANS;
		lanes size = load(vector->link_sizes + at);
		truths take = (is_tag(type) & (map != 0)) | ((type == TYPE_802_1Q) & -(depth == 0));
		truths cut = take & (size + VLAN_HEADER > load(vector->frame_sizes + at));

		if (OH_UNLIKELY(bits_of(cut))) {
			lanes exits = load(vector->exits + at);

			store(vector->exits + at, STOP(exits, cut, EXIT_DROP + DROP_BAD_HEADER));
			take &= ~cut;
		}
		store(vector->link_sizes + at, size + WHERE(take, VLAN_HEADER));
		store(slots + at,
		      WHERE(take & (id != 0), map + WHERE(type == TYPE_802_1AD, VLAN_IDS) + id));
		advance(vector->ip + at, WHERE(take, VLAN_HEADER));
	}
}

/* Takes one tag of each frame that has one of ours next. Returns whether another tag follows. */
static bool follow_tags(const struct view *view, struct vector *vector, struct link *link,
			unsigned depth)
{
	const iface_id *maps = oh_image_segment(view->image, view->root->vlans);
	const struct dp_iface *ifaces = view->ifaces;
	vector_array slots, found;
	packet_set moved = 0;
	truths tags = {0};

	find_tags(vector, link, depth, slots);
	GATHER(vector, i, found[i] = ifaces[maps[slots[i]]].ingress);
	FOR_EACH_GROUP(at, vector) {
		lanes vlan = load(found + at), words[4];
		truths asked = load(slots + at) != 0, known = asked & has(vlan, INGRESS_ID);

		transpose(vector->ip + at, -2, words);
		if (OH_UNLIKELY(bits_of(asked & ~known))) {
			lanes exits = load(vector->exits + at);

			store(vector->exits + at,
			      STOP(exits, asked & ~known, EXIT_DROP + DROP_UNKNOWN_VLAN));
			words[0] = WHERE(~asked | known, words[0]); /* no tag follows it */
		}
		store(link->types + at, words[0]);
		store(vector->ingress + at, pick(known, vlan, load(vector->ingress + at)));
		note(&moved, known);
		tags |= is_tag(type_of(words[0]));
	}
	link->tagged |= moved;
	return bits_of(tags);
}

static void check_strangers(const struct view *view, struct vector *vector, packet_set strangers)
{
	struct dp_mac_key keys[VECTOR_MAX];
	uint32_t found[VECTOR_MAX], *next = found;
	unsigned count = 0;

	SET_FOR_EACH(i, strangers) {
		memcpy(&keys[count].mac, vector->ip[i] - vector->link_sizes[i],
		       sizeof(struct oh_mac));
		keys[count++].iface = vector->ingress[i] & INGRESS_ID;
	}
	for (unsigned at = 0; at < count; at += OH_BURST)
		oh_table_lookup(view->image, view->root->macs, keys + at,
				OH_MIN(count - at, OH_BURST), found + at);
	SET_FOR_EACH(i, strangers)
		if (*next++ == OH_TABLE_MISS)
			vector->exits[i] = EXIT_DROP + DROP_NOT_FOR_US;
}

OH_INLINE lanes class_of_others(lanes types, lanes payload_size)
{
	lanes type = type_of(types);
	truths is_is = (type <= TYPE_LENGTH_MAX) & (payload_size >= 2) & (types >> 16 == LLC_ISO);

	return PICK(type == TYPE_ARP, CLASS_NEIGHBOR, PICK(is_is, CLASS_ROUTING, CLASS_OTHER));
}

static void sort_families(struct vector *vector, const struct link *link)
{
	packet_set ipv4 = 0, ipv6 = 0;

	FOR_EACH_GROUP(at, vector) {
		lanes exits = load(vector->exits + at), ingress = load(vector->ingress + at);
		lanes types = load(link->types + at), type = type_of(types);
		truths other = (type != TYPE_IPV4) & (type != TYPE_IPV6);
		truths for_host = other | has(load(vector->traits + at), TRAIT_GROUP_FRAME);
		truths down = ~has(ingress, INGRESS_UP);

		if (OH_UNLIKELY(bits_of(down | for_host))) {
			lanes size = load(vector->frame_sizes + at) - load(vector->link_sizes + at);

			STOP(exits, down, EXIT_DROP + DROP_LINK_DOWN);
			STOP(exits, for_host & ~has(ingress, INGRESS_HOST),
			     EXIT_DROP + DROP_NOT_FOR_US);
			STOP(exits, other, EXIT_CLASS + class_of_others(types, size));
			store(vector->exits + at, exits);
		}
		note(&ipv4, (exits == EXIT_NONE) & (type == TYPE_IPV4));
		note(&ipv6, (exits == EXIT_NONE) & (type == TYPE_IPV6));
	}
	vector->families[OH_IPV4] = ipv4;
	vector->families[OH_IPV6] = ipv6;
	vector->live = ipv4 | ipv6;
}

/* A port's own frames are summed for each burst, and those of VLANs counted one by one. */
static void count_received(struct worker *worker, const struct vector *vector, packet_set tagged)
{
	struct counters *counters = &worker->counters;
	size_t start = 0;

	for (unsigned n = 0; n < vector->burst_count; n++) {
		struct burst burst = vector->bursts[n];
		uint32_t own = worker->view.root->ports[burst.port].iface, sum;
		lanes sums = {0};

		for (uint32_t at = 0; at < burst.count; at += LANES)
			sums += WHERE(((load(vector->ingress + start + at) & INGRESS_ID) == own) &
					      (LANE_NUMBERS < burst.count - at),
				      load(vector->frame_sizes + start + at) + ONE_PACKET);
		sum = sum_of(sums);
		traffic_add(&counters->iface_rx[own], sum / ONE_PACKET, sum % ONE_PACKET);
		counter_add(&counters->rx[burst.port], burst.count);
		start += burst.count;
	}
	SET_FOR_EACH(i, tagged)
		traffic_add(&counters->iface_rx[vector->ingress[i] & INGRESS_ID], 1,
			    vector->frame_sizes[i]);
}

void WIDE(parse_link)(struct worker *worker, struct vector *vector)
{
	struct link link;
	bool tags;

	link.tagged = link.strangers = 0;
	find_frames(vector);
	spread_ports(&worker->view, vector, &link);
	tags = check_macs(vector, &link, worker->view.root->macs);
	for (unsigned depth = 0; tags && depth < VLAN_DEPTH_MAX; depth++)
		tags = follow_tags(&worker->view, vector, &link, depth);
	if (link.strangers)
		check_strangers(&worker->view, vector, link.strangers);
	sort_families(vector, &link);
	count_received(worker, vector, link.tagged);
}
