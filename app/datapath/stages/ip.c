/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The IP headers. They are transposed, so that each register holds one word of LANES headers and
 * every check is an instruction or two. Only IPv4 options and extension headers are read one by
 * one.
 */
#include <netinet/icmp6.h>

#include "app/datapath/decide.h"
#include "app/datapath/stages/stages.h"

#define BAD_HEADER (EXIT_DROP + DROP_BAD_HEADER)

OH_INLINE lanes payload_sizes(const struct vector *vector, size_t at)
{
	return load(vector->frame_sizes + at) - load(vector->link_sizes + at);
}

/* `traits` has the protocol. */
OH_INLINE lanes head_traits(lanes traits, truths has_head)
{
	return WHERE(has_head,
		     TRAIT_HEAD | WHERE(PROTOCOL_HAS_PORTS(TRAIT_PROTOCOL(traits)), TRAIT_PORTS));
}

/* RFC 1071. A multiple of 65535, from 1 to 10 times, folds to it in one step. */
OH_INLINE truths checksum_is_good(const lanes words[5])
{
	lanes sum = {0};

#pragma GCC unroll 5
	for (unsigned i = 0; i < 5; i++)
		sum += (words[i] & 0xffff) + (words[i] >> 16);
	return (sum & 0xffff) + (sum >> 16) == 0xffff;
}

/* ip_decrement_ttl(), on the word that holds TTL, protocol and checksum. */
OH_INLINE lanes age_ipv4(lanes word)
{
	return word - 1 + (1 << 16) + WHERE(word >= 0xfffe0000, 1 << 16);
}

OH_INLINE truths is_martian_ipv4(lanes address)
{
	return ~within(address >> 24, 1, 223) | (address >> 24 == 127) | (address >> 16 == 0xa9fe);
}

OH_INLINE lanes address_traits_ipv4(lanes source, lanes destination)
{
	truths from = is_martian_ipv4(source), to = is_martian_ipv4(destination);

	if (OH_LIKELY(!bits_of(from | to)))
		return (lanes){0};
	return WHERE(from, TRAIT_FROM_MARTIAN) | WHERE(to, TRAIT_TO_MARTIAN) |
	       WHERE(destination >> 28 == 0xe, TRAIT_TO_MULTICAST) |
	       WHERE((destination >> 8 == 0xe00000) | (destination == UINT32_MAX), TRAIT_TO_LINK);
}

/* Fills the arrays in all lanes: IPv6 comes after it. Notes the packets that have options. */
OH_INLINE void parse_ipv4(struct vector *vector, size_t at, truths ours, packet_set *with_options)
{
	lanes words[8], size = payload_sizes(vector, at);
	lanes length, fragment, source, destination, traits;
	truths unusual, damaged, ill_sized, later, has_head;

	transpose(vector->ip + at, 0, words);
	transpose(vector->ip + at, 16, words + 4);
	length = swap_bytes(words[0]) & 0xffff;
	unusual = ((words[0] & 0xff) != 0x45) | (size < IPV4_HEADER);
	damaged = ~checksum_is_good(words);
	ill_sized = (length < IPV4_HEADER) | (length > size);
	if (OH_UNLIKELY(bits_of(ours & (unusual | damaged | ill_sized)))) {
		lanes exits = load(vector->exits + at);
		truths options = ours & within(words[0] & 0xff, 0x46, 0x4f);

		*with_options |= (packet_set)bits_of(options) << at;
		ours &= ~options;
		STOP(exits, ours & unusual, BAD_HEADER);
		STOP(exits, ours & damaged, EXIT_DROP + DROP_BAD_CHECKSUM);
		STOP(exits, ours & ill_sized, BAD_HEADER);
		store_exits(vector, at, exits);
	}

	fragment = swap_bytes(words[1]);
	source = swap_bytes(words[3]);
	destination = swap_bytes(words[4]);
	later = has(fragment, IPV4_FRAGMENT_OFFSET);
	has_head = ~later & (length >= IPV4_HEADER + 4);
	traits = (load(vector->traits + at) & TRAIT_GROUP_FRAME) | (words[2] & 0xffff) |
		 (words[0] << 22 & TRAIT_ECN_ODD);
	traits |= head_traits(traits, has_head) | WHERE(later, TRAIT_LATER_FRAGMENT) |
		  WHERE(has(fragment, IPV4_MORE_FRAGMENTS | IPV4_FRAGMENT_OFFSET), TRAIT_FRAGMENT) |
		  WHERE(~has(fragment, IPV4_DONT_FRAGMENT), TRAIT_MAY_FRAGMENT) |
		  address_traits_ipv4(source, destination);
	store(vector->addresses[SIDE_SOURCE] + at, source);
	store(vector->addresses[SIDE_DESTINATION] + at, destination);
	store(vector->lengths + at, length);
	store(vector->traits + at, traits);
	store(vector->heads + at, WHERE(has_head, swap_bytes(words[5])));
	store(vector->aged + at, age_ipv4(words[2]));
}

OH_INLINE truths is_link_local_ipv6(const lanes address[4])
{
	return address[0] >> 22 == 0xfe80 >> 6;
}

OH_INLINE truths is_martian_ipv6(const lanes address[4])
{
	truths ends_oddly = ((address[2] == 0) & (address[3] <= 1)) | (address[2] == 0xffff);

	return (address[0] >> 24 == 0xff) | is_link_local_ipv6(address) |
	       (((address[0] | address[1]) == 0) & ends_oddly);
}

OH_INLINE lanes address_traits_ipv6(truths ours, const lanes source[4], const lanes destination[4])
{
	truths ordinary = within(source[0] >> 24, 1, 0xfd) & within(destination[0] >> 24, 1, 0xfd);
	truths multicast = destination[0] >> 24 == 0xff;
	truths on_link;

	if (OH_LIKELY(!bits_of(ours & ~ordinary)))
		return (lanes){0};
	on_link =
		(multicast & ((destination[0] >> 16 & 0xf) <= 2)) | is_link_local_ipv6(destination);
	return WHERE(is_martian_ipv6(source), TRAIT_FROM_MARTIAN) |
	       WHERE(is_link_local_ipv6(source), TRAIT_FROM_LINK) |
	       WHERE(is_martian_ipv6(destination), TRAIT_TO_MARTIAN) |
	       WHERE(multicast, TRAIT_TO_MULTICAST) | WHERE(on_link, TRAIT_TO_LINK);
}

/* Notes the packets that have extension headers. */
OH_INLINE void parse_ipv6(struct vector *vector, size_t at, truths ours, packet_set *extended)
{
	lanes words[12], length, traits, head, aged;
	const lanes *source = words + 2, *destination = words + 6;
	truths has_head, bad, discovery;

	transpose(vector->ip + at, 0, words);
	transpose(vector->ip + at, 16, words + 4);
	transpose(vector->ip + at, 28, words + 7); /* a line of 64 bytes has all this after a tag */
	aged = words[1] - (1 << 24);
#pragma GCC unroll 11
	for (unsigned i = 0; i < 11; i++)
		words[i] = swap_bytes(words[i]);
	length = IPV6_HEADER + (words[1] >> 16);
	has_head = length >= IPV6_HEADER + 4;
	head = WHERE(has_head, words[10]);
	discovery = ((words[1] & 0xffff) == (IPPROTO_ICMPV6 << 8 | TTL_ON_LINK)) &
		    within(ICMP_TYPE(head), ND_ROUTER_SOLICIT, ND_REDIRECT);
	bad = (words[0] >> 28 != 6) | (length > payload_sizes(vector, at));
	if (OH_UNLIKELY(bits_of(ours & (bad | discovery)))) {
		lanes exits = load(vector->exits + at);

		STOP(exits, ours & bad, BAD_HEADER);
		STOP(exits, ours & discovery,
		     PICK(has(load(vector->ingress + at), INGRESS_HOST),
			  EXIT_CLASS + CLASS_NEIGHBOR, EXIT_DROP + DROP_NOT_FOR_US));
		store_exits(vector, at, exits);
	}

	traits = (load(vector->traits + at) & TRAIT_GROUP_FRAME) | TRAIT_IPV6 |
		 (words[1] & 0xffff) | (words[0] << 10 & TRAIT_ECN_ODD);
	traits |= head_traits(traits, has_head) | address_traits_ipv6(ours, source, destination);
	store_where(ours, vector->addresses[SIDE_SOURCE] + at, IPV6_WORD(source));
	store_where(ours, vector->addresses[SIDE_DESTINATION] + at, IPV6_WORD(destination));
	store_where(ours, vector->lengths + at, length);
	store_where(ours, vector->traits + at, traits);
	store_where(ours, vector->heads + at, head);
	store_where(ours, vector->aged + at, aged);
	store(vector->labels + at, words[0]);
	ours &= ~bad & PROTOCOL_IS_EXTENSION(TRAIT_PROTOCOL(traits));
	if (OH_UNLIKELY(bits_of(ours)))
		*extended |= (packet_set)bits_of(ours) << at;
}

OH_INLINE void find_transport(struct vector *vector, size_t i)
{
	const uint32_t replaced = 0xff << TRAIT_PROTOCOL_SHIFT | TRAIT_HEAD | TRAIT_PORTS;
	struct transport found =
		ip_transport_within(vector->ip[i], vector->lengths[i], EXTENSIONS_NEAR);

	vector->heads[i] = found.head;
	vector->traits[i] = (vector->traits[i] & ~replaced) | TRAIT_EXTENDED |
			    found.protocol << TRAIT_PROTOCOL_SHIFT | found.has_head * TRAIT_HEAD |
			    found.has_ports * TRAIT_PORTS | found.fragment * TRAIT_FRAGMENT |
			    found.later_fragment * TRAIT_LATER_FRAGMENT |
			    found.too_deep * TRAIT_TOO_DEEP;
}

void WIDE(parse_ip)(struct vector *vector)
{
	packet_set options = 0, extended = 0;
	uint64_t members;

	for (size_t at = 0; at < vector->count; at += LANES)
		if ((members = members_at(vector->families[OH_IPV4], at)))
			parse_ipv4(vector, at, from_bits(members), &options);
	for (size_t at = 0; at < vector->count; at += LANES)
		if ((members = members_at(vector->families[OH_IPV6], at)))
			parse_ipv6(vector, at, from_bits(members), &extended);
	options &= vector->live;
	SET_FOR_EACH(i, options) {
		unsigned size = vector->frame_sizes[i] - vector->link_sizes[i];
		unsigned exit = check_header(vector->ip[i], size, OH_IPV4);

		if (exit == EXIT_NONE)
			find_transport(vector, i);
		else
			vector_stop(vector, i, exit);
	}
	SET_FOR_EACH(i, extended)
		find_transport(vector, i);
}
