/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/tunnel.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "lib/table/lookup.h"

enum ecn {
	ECN_NOT_CAPABLE,
	ECN_CAPABLE_1,
	ECN_CAPABLE_0,
	ECN_CONGESTED,
};

_Static_assert(sizeof(struct tunnel_ends) == 2 * sizeof(struct oh_addr) + 6, "no padding");

struct dp_tunnel_key dp_tunnel_key_of(const struct tunnel_ends *ends)
{
	size_t words = oh_family_bits(ends->local.family) / 32;
	struct dp_key remote = dp_key_of(0, &ends->remote), local = dp_key_of(0, &ends->local);
	struct dp_tunnel_key key = {{0}};

	memcpy(key.words, remote.ipv6, words * sizeof(uint32_t));
	memcpy(key.words + words, local.ipv6, words * sizeof(uint32_t));
	key.words[2 * words] = ends->key;
	key.words[2 * words + 1] = ends->form;
	return key;
}

void dp_tunnel_init(struct dp_tunnel *tunnel, const struct tunnel_ends *ends, unsigned ttl)
{
	bool ipv4 = ends->local.family == OH_IPV4;
	size_t size = oh_family_bits(ends->local.family) / 8;
	uint8_t *ip = tunnel->header, *addresses = ip + (ipv4 ? IPV4_SOURCE : IPV6_SOURCE);
	uint8_t *end = addresses + 2 * size;

	memset(tunnel, 0, sizeof(*tunnel));
	ip[0] = ipv4 ? 0x45 : 0x60;
	ip[ipv4 ? IPV4_TTL : IPV6_HOP_LIMIT] = ttl;
	memcpy(addresses, ends->local.bytes, size);
	memcpy(addresses + size, ends->remote.bytes, size);
	if (ipv4) {
		store_be16(ip + IPV4_FRAGMENT, IPV4_DONT_FRAGMENT);
		tunnel->sum = ~checksum_finish(checksum_add(0, ip, IPV4_HEADER));
	}
	tunnel->gre = ends->form != TUNNEL_IPIP;
	if (ends->form == TUNNEL_KEYED_GRE) {
		store_be16(end, GRE_HAS_KEY);
		store_be32(end + GRE_HEADER, ends->key);
		end += GRE_FIELD;
	}
	tunnel->size = end - ip + (tunnel->gre ? GRE_HEADER : 0);
}

/* For the first `length` bytes of a packet that we have received, or else `sent`. */
static iface_id find(const struct view *view, const uint8_t *ip, unsigned length, bool sent,
		     struct wrapping *wrapping)
{
	enum oh_family family = ip_family(ip);
	struct transport transport = ip_transport_within(ip, length, EXTENSIONS_NEAR);
	struct oh_addr sides[] = {ip_source(ip, family), ip_destination(ip, family)};
	struct dp_tunnel_key key;
	uint32_t id;

	if (!view->root->tunnels[family] || transport.fragment ||
	    !read_wrapping(ip, length, transport.protocol, transport.offset, wrapping))
		return IFACE_NONE;
	key = dp_tunnel_key_of(
		&(struct tunnel_ends){sides[!sent], sides[sent], wrapping->form, wrapping->key});
	oh_table_lookup(view->image, view->root->tunnels[family], &key, 1, &id);
	return id == OH_TABLE_MISS ? IFACE_NONE : id;
}

iface_id tunnel_find(const struct view *view, const uint8_t *ip, struct wrapping *wrapping)
{
	return find(view, ip, ip_length(ip, ip_family(ip)), false, wrapping);
}

static enum ecn ecn_of(const uint8_t *ip, enum oh_family family)
{
	return ip_traffic_class(ip, family) & ECN_MASK;
}

static bool holds_a_header(const uint8_t *ip, const struct wrapping *wrapping)
{
	return ip_length(ip, ip_family(ip)) - wrapping->size >= IPV4_HEADER;
}

unsigned tunnel_check(const uint8_t *ip, const struct wrapping *wrapping)
{
	enum oh_family family = ip_family(ip);
	unsigned start = ip_near_transport(ip, family).offset;

	if (wrapping->form != TUNNEL_IPIP && load_be16(ip + start) & GRE_HAS_CHECKSUM &&
	    checksum_finish(checksum_add(0, ip + start, ip_length(ip, family) - start)) != 0)
		return EXIT_DROP + DROP_BAD_CHECKSUM;
	if (holds_a_header(ip, wrapping) && ecn_of(ip, family) == ECN_CONGESTED &&
	    ecn_of(ip + wrapping->size, wrapping->family) == ECN_NOT_CAPABLE)
		return EXIT_DROP + DROP_TUNNEL_ECN;
	return EXIT_NONE;
}

void tunnel_pass_marks(uint8_t *ip, const struct wrapping *wrapping)
{
	enum ecn outer = ecn_of(ip, ip_family(ip)), inner;
	uint8_t *packet = ip + wrapping->size;
	uint16_t before, after;

	if (!holds_a_header(ip, wrapping))
		return;
	inner = ecn_of(packet, wrapping->family);
	if (outer != ECN_CONGESTED && (outer != ECN_CAPABLE_1 || inner != ECN_CAPABLE_0))
		return;
	before = load_be16(packet);
	after = before ^ (inner ^ outer) << (wrapping->family == OH_IPV4 ? 0 : 4);
	store_be16(packet, after);
	if (wrapping->family == OH_IPV4)
		checksum_mend(packet + IPV4_CHECKSUM, before, after);
}

/* RFC 2003 5.1; RFC 2473 8.2. */
iface_id tunnel_find_complaint(const struct view *view, const uint8_t *ip, uint16_t *mtu)
{
	enum oh_family family = ip_family(ip);
	unsigned header = family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER;
	unsigned length = ip_length(ip, family);
	const uint8_t *icmp = ip + header, *quote = icmp + ICMP_HEADER;
	struct transport transport = ip_near_transport(ip, family);
	bool too_big = family == OH_IPV4
			       ? transport.head >> 16 == (ICMP_DEST_UNREACH << 8 | ICMP_FRAG_NEEDED)
			       : ICMP_TYPE(transport.head) == ICMP6_PACKET_TOO_BIG;
	struct wrapping wrapping;

	if (!too_big || transport.protocol != icmp_protocol(family) || transport.offset != header ||
	    length < 2 * header + ICMP_HEADER || quote[0] >> 4 != ip[0] >> 4)
		return IFACE_NONE;
	*mtu = family == OH_IPV4 ? load_be16(icmp + 6) : OH_MIN(load_be32(icmp + 4), UINT16_MAX);
	return find(view, quote, length - header - ICMP_HEADER, true, &wrapping);
}
