/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Header checks. Nearly every frame is plain: for our MAC, untagged, in one segment, and IPv4
 * without options or IPv6. A few comparisons prove that. Whatever fails them takes the thorough
 * path, which is the one that says why a frame is dropped.
 */
#include "app/datapath/input.h"

#include <netinet/icmp6.h>

#include <rte_ether.h>
#include <rte_mbuf.h>

#include "app/datapath/decide.h"
#include "app/datapath/packet.h"
#include "app/exception/exception.h"
#include "lib/base/cpu.h"

#define VECTOR_FROM 8 /* packets in a burst */

/* RFC 1071: the 16-bit words sum to zero modulo 65535, and so then do the 32-bit words. */
OH_INLINE bool checksum_is_good(const uint8_t *ip, unsigned header_size)
{
	uint64_t sum = 0;

#pragma GCC unroll 5
	for (unsigned at = 0; at < header_size; at += sizeof(uint32_t))
		sum += load32(ip + at);
	return sum % 0xffff == 0;
}

OH_INLINE void append(struct batch *batch, unsigned at, enum oh_family family,
		      struct rte_mbuf *packet, uint8_t *ip, iface_id iface)
{
	if (family == OH_IPV4) {
		batch->sources.ipv4[at] = load_be32(ip + IPV4_SOURCE);
		batch->destinations.ipv4[at] = load_be32(ip + IPV4_DESTINATION);
	} else {
		memcpy(batch->sources.ipv6[at], ip + IPV6_SOURCE, 16);
		memcpy(batch->destinations.ipv6[at], ip + IPV6_DESTINATION, 16);
	}
	batch->packets[at] = packet;
	batch->ip[at] = ip;
	batch->ifaces[at] = iface;
}

/* RFC 1812 5.2.2. */
static enum drop_reason check_ipv4(const uint8_t *ip, unsigned size)
{
	unsigned header_size;

	if (size < IPV4_HEADER || ip[0] >> 4 != 4)
		return DROP_BAD_HEADER;
	header_size = (ip[0] & 0x0f) * 4;
	if (header_size < IPV4_HEADER || header_size > size)
		return DROP_BAD_HEADER;
	if (!checksum_is_good(ip, header_size))
		return DROP_BAD_CHECKSUM;
	if (ip_length(ip, OH_IPV4) < header_size || ip_length(ip, OH_IPV4) > size)
		return DROP_BAD_HEADER;
	return DROP_NONE;
}

/* RFC 8200 3. */
static enum drop_reason check_ipv6(const uint8_t *ip, unsigned size)
{
	if (size < IPV6_HEADER || ip[0] >> 4 != 6 || ip_length(ip, OH_IPV6) > size)
		return DROP_BAD_HEADER;
	return DROP_NONE;
}

/* RFC 4861 6.1, 7.1 and 8.1: only a hop limit of 255 proves that it comes from this link. */
OH_INLINE bool is_neighbor_discovery(const uint8_t *ip)
{
	return ip[IPV6_NEXT_HEADER] == IPPROTO_ICMPV6 && ip[IPV6_HOP_LIMIT] == 255 &&
	       ip_length(ip, OH_IPV6) > IPV6_HEADER && ip[IPV6_HEADER] >= ND_ROUTER_SOLICIT &&
	       ip[IPV6_HEADER] <= ND_REDIRECT;
}

/* Removes an 802.1Q tag, and returns its interface. VLAN 0 only carries a priority. */
static iface_id untag(const struct view *view, const struct dp_port *port, struct rte_mbuf *packet)
{
	const iface_id *vlans = oh_image_segment(view->image, port->vlans);
	uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
	unsigned vlan = load_be16(frame + ETHER_HEADER) % VLAN_IDS;
	iface_id iface = vlan == 0 ? port->iface : vlans ? vlans[vlan] : IFACE_NONE;

	if (iface != IFACE_NONE) {
		memmove(frame + VLAN_HEADER, frame, ETHER_TYPE);
		rte_pktmbuf_adj(packet, VLAN_HEADER);
	}
	return iface;
}

/* Makes the frame one untagged segment, and finds its interface. */
static enum drop_reason check_link_layer(const struct view *view, const struct dp_port *port,
					 struct rte_mbuf *packet, iface_id *iface)
{
	const uint8_t *frame;

	/* A port's buffers hold its longest frame, so a chain that does not fit is past its MTU. */
	if (rte_pktmbuf_linearize(packet) < 0)
		return DROP_TOO_BIG;
	frame = rte_pktmbuf_mtod(packet, const uint8_t *);
	if (packet->data_len < ETHER_HEADER)
		return DROP_BAD_HEADER;
	if (!(frame[0] & RTE_ETHER_GROUP_ADDR) && !port->promisc &&
	    memcmp(frame, &view->ifaces[port->iface].mac, sizeof(struct oh_mac)) != 0)
		return DROP_NOT_FOR_US;

	*iface = port->iface;
	if (load_be16(frame + ETHER_TYPE) == RTE_ETHER_TYPE_VLAN) {
		if (packet->data_len < ETHER_HEADER + VLAN_HEADER)
			return DROP_BAD_HEADER;
		*iface = untag(view, port, packet);
	}
	if (*iface == IFACE_NONE)
		return DROP_UNKNOWN_VLAN;
	return view->ifaces[*iface].up ? DROP_NONE : DROP_LINK_DOWN;
}

static enum drop_reason give_to_host(struct worker *worker, struct rte_mbuf *packet, iface_id iface)
{
	if (!worker->view.ifaces[iface].host)
		return DROP_NOT_FOR_US;
	exception_submit(worker, packet,
			 &(struct exception){.kind = EXCEPTION_HOST, .ingress = iface});
	return DROP_NONE;
}

/* Returns DROP_NONE if it has passed the packet on. */
static enum drop_reason parse_thoroughly(struct worker *worker, const struct dp_port *port,
					 struct rte_mbuf *packet, struct batch batches[OH_FAMILIES])
{
	iface_id iface = IFACE_NONE;
	enum drop_reason reason = check_link_layer(&worker->view, port, packet, &iface);
	uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *), *ip = frame + ETHER_HEADER;
	struct oh_addr destination;
	enum oh_family family;
	unsigned type;
	bool to_group;

	if (reason != DROP_NONE)
		return reason;
	type = load_be16(frame + ETHER_TYPE);
	to_group = frame[0] & RTE_ETHER_GROUP_ADDR;
	if (type != RTE_ETHER_TYPE_IPV4 && type != RTE_ETHER_TYPE_IPV6)
		return give_to_host(worker, packet, iface); /* ARP, LLDP, IS-IS */
	if (to_group && !worker->view.ifaces[iface].host)
		return DROP_NOT_FOR_US;

	family = type == RTE_ETHER_TYPE_IPV4 ? OH_IPV4 : OH_IPV6;
	reason = (family == OH_IPV4 ? check_ipv4 : check_ipv6)(ip, packet->data_len - ETHER_HEADER);
	if (reason != DROP_NONE)
		return reason;
	if (family == OH_IPV6 && is_neighbor_discovery(ip))
		return give_to_host(worker, packet, iface);

	/* RFC 1812 5.3.4: what came as a link-layer broadcast or multicast is never forwarded. */
	destination = ip_destination(ip, family);
	if (to_group && view_scope(&worker->view, &destination) == SCOPE_TRANSIT)
		return DROP_NOT_FOR_US;

	append(&batches[family], batches[family].count++, family, packet, ip, iface);
	return DROP_NONE;
}

static OH_NOINLINE void parse_or_drop(struct worker *worker, const struct dp_port *port,
				      struct rte_mbuf *packet, struct batch batches[OH_FAMILIES])
{
	enum drop_reason reason = parse_thoroughly(worker, port, packet, batches);

	if (reason != DROP_NONE)
		worker_drop(worker, packet, reason);
}

/* The lengths are those of the first segment, so a datagram that runs on into another fails. */
OH_INLINE bool is_plain_ipv4(const uint8_t *frame, unsigned size)
{
	const uint8_t *ip = frame + ETHER_HEADER;

	return (le32toh(load32(frame + ETHER_TYPE)) & IPV4_START_MASK) == IPV4_START &&
	       ip_length(ip, OH_IPV4) - IPV4_HEADER <= size - ETHER_HEADER - IPV4_HEADER &&
	       checksum_is_good(ip, IPV4_HEADER);
}

OH_INLINE bool is_plain_ipv6(const uint8_t *frame, unsigned size)
{
	const uint8_t *ip = frame + ETHER_HEADER;

	return (le32toh(load32(frame + ETHER_TYPE)) & IPV6_START_MASK) == IPV6_START &&
	       ETHER_HEADER + ip_length(ip, OH_IPV6) <= size && !is_neighbor_discovery(ip);
}

/* Appends packets for as long as they are plain, and returns the first that is not. */
static struct rte_mbuf **parse_plain(const struct dp_port *port, struct rte_mbuf **next,
				     struct rte_mbuf **end, struct batch batches[OH_FAMILIES])
{
	unsigned count4 = batches[OH_IPV4].count, count6 = batches[OH_IPV6].count;
	const uint64_t mac_mask = port->mac_mask, mac_bits = port->mac_bits;
	const iface_id iface = port->iface;

	for (; next < end; next++) {
		struct rte_mbuf *packet = *next;
		uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *), *ip = frame + ETHER_HEADER;
		unsigned size = packet->data_len;

		if (OH_UNLIKELY(size < ETHER_HEADER + IPV4_HEADER || size != packet->pkt_len ||
				(load64(frame) & mac_mask) != mac_bits))
			break;
		if (OH_LIKELY(is_plain_ipv4(frame, size)))
			append(&batches[OH_IPV4], count4++, OH_IPV4, packet, ip, iface);
		else if (OH_LIKELY(is_plain_ipv6(frame, size)))
			append(&batches[OH_IPV6], count6++, OH_IPV6, packet, ip, iface);
		else
			break;
	}
	batches[OH_IPV4].count = count4;
	batches[OH_IPV6].count = count6;
	return next;
}

#ifdef __x86_64__
static bool is_of_type_ipv4(const struct rte_mbuf *packet)
{
	return load_be16(rte_pktmbuf_mtod_offset(packet, const uint8_t *, ETHER_TYPE)) ==
	       RTE_ETHER_TYPE_IPV4;
}

/* Two samples tell a burst of IPv6 or of tagged frames, on which vectors would be wasted. */
static bool suits_vectors(struct rte_mbuf *const *packets, unsigned count)
{
	return oh_isa() >= OH_ISA_AVX2 && count >= VECTOR_FROM &&
	       (is_of_type_ipv4(packets[0]) || is_of_type_ipv4(packets[1]));
}
#endif

void input_parse(struct worker *worker, unsigned port_index, struct rte_mbuf **packets,
		 unsigned count, struct batch batches[OH_FAMILIES])
{
	const struct dp_port *port = &worker->view.root->ports[port_index];
	struct rte_mbuf *others[OH_BURST], **end = packets + count;
	int left = -1;

	/* A NIC leaves headers in the last-level cache at best. */
	if (port->physical)
		for (unsigned i = 0; i < count; i++)
			rte_prefetch0(rte_pktmbuf_mtod(packets[i], void *));
#ifdef __x86_64__
	if (suits_vectors(packets, count))
		left = input_take_ipv4_avx2(port, packets, count, &batches[OH_IPV4], others);
#endif
	if (left >= 0) {
		packets = others;
		end = others + left;
	}
	while ((packets = parse_plain(port, packets, end, batches)) < end)
		parse_or_drop(worker, port, *packets++, batches);
}
