/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/classify/dice.h"

#include <netinet/in.h>

#define KNOWN_TRAITS (0xfffff | OH_TRAIT_IPV6)

static const uint8_t protocols[] = {IPPROTO_TCP,  IPPROTO_TCP,	  IPPROTO_UDP, IPPROTO_UDP,
				    IPPROTO_ICMP, IPPROTO_ICMPV6, 0,	       255};
static const uint16_t field_most[OH_MATCH_FIELDS] = {255, 65535, 65535, 65535, 255,
						     63,  255,	 255,	255};

static unsigned below(struct dice *dice, unsigned n)
{
	return oh_rng_below(&dice->rng, n);
}

static bool chance(struct dice *dice, unsigned percent)
{
	return below(dice, 100) < percent;
}

static void flip(struct oh_addr *addr, unsigned bit)
{
	addr->bytes[bit / 8] ^= 0x80 >> bit % 8;
}

static struct oh_addr draw_address(struct dice *dice, enum oh_family family)
{
	struct oh_rng network = {below(dice, dice->networks)};
	uint8_t bytes[16];
	struct oh_addr addr;

	oh_rng_fill(&network, bytes, sizeof(bytes));
	/* Half of IPv6's differ only near their ends. */
	if (family == OH_IPV6 && bytes[15] % 2)
		memset(bytes, 0x20, 12);
	addr = oh_addr_from_bytes(family, bytes);
	if (chance(dice, 50))
		flip(&addr, below(dice, oh_family_bits(family)));
	return addr;
}

static unsigned draw_number(struct dice *dice, enum oh_match_field field)
{
	static const uint16_t edges[] = {0, 1, 15, 16, 80, 255, 256, 1023, 1024, 32768, 65535};

	if (field == OH_MATCH_PROTOCOL)
		return protocols[below(dice, OH_COUNT(protocols))];
	return (chance(dice, 50) ? edges[below(dice, OH_COUNT(edges))] : below(dice, 65536)) &
	       field_most[field];
}

static void draw_ranges(struct dice *dice, struct drawn_match *drawn, enum oh_match_field field)
{
	unsigned count = chance(dice, dice->odd) ? 1 + below(dice, DICE_RANGES) : 1;

	for (unsigned i = 0; i < count; i++) {
		unsigned a = draw_number(dice, field);
		unsigned b = chance(dice, 70) ? a : draw_number(dice, field);

		drawn->ranges[field][i] = (struct oh_range){OH_MIN(a, b), OH_MAX(a, b)};
	}
	drawn->match.fields[field] = (struct oh_ranges){drawn->ranges[field], count};
}

void dice_match(struct dice *dice, struct drawn_match *drawn)
{
	static const uint8_t usual[OH_MATCH_FIELDS] = {60, 20, 50};
	enum oh_family family = chance(dice, dice->ipv6);
	unsigned bits = oh_family_bits(family), tests = 0;
	struct oh_match *match = &drawn->match;

	*match = (struct oh_match){.families = chance(dice, dice->odd) ? below(dice, 4) : 0};
	for (unsigned side = 0; side < 2; side++) {
		unsigned length =
			chance(dice, 50) ? bits - 8 * below(dice, 2) : 1 + below(dice, bits);

		if (!chance(dice, dice->open))
			match->prefixes[side] =
				(struct oh_prefix){draw_address(dice, family), length};
		tests += match->prefixes[side].length > 8;
	}
	for (unsigned field = 0; field < OH_MATCH_FIELDS; field++)
		if (chance(dice, usual[field] ?: dice->odd))
			draw_ranges(dice, drawn, field);
	if (chance(dice, dice->odd))
		match->fragments =
			chance(dice, 50) ? below(dice, 256) : OH_FRAGMENT_ANY_DF(below(dice, 16));
	if (chance(dice, dice->odd))
		match->ports = below(dice, 3);
	if (chance(dice, dice->odd)) {
		match->tcp_flags_mask = below(dice, 256);
		match->tcp_flags =
			below(dice, 256) & (chance(dice, 90) ? match->tcp_flags_mask : 0xff);
	}
	for (unsigned n = chance(dice, dice->odd) ? 1 + below(dice, 2) : 0; n; n--)
		match->marks |= 1U << below(dice, 32);
	/* Or a few wide rules would hide all that follow them. */
	if (!tests && chance(dice, 98))
		draw_ranges(dice, drawn, chance(dice, 50) ? OH_MATCH_LENGTH : OH_MATCH_ICMP_CODE);
}

static unsigned number_near(struct dice *dice, const struct oh_match *match,
			    enum oh_match_field field)
{
	const struct oh_ranges *list = &match->fields[field];
	struct oh_range range;

	if (!list->count)
		return draw_number(dice, field);
	range = list->ranges[below(dice, list->count)];
	if (chance(dice, 10))
		return (chance(dice, 50) ? range.first - 1 : range.last + 1) & field_most[field];
	if (chance(dice, 50))
		return chance(dice, 50) ? range.first : range.last;
	return range.first + below(dice, range.last - range.first + 1);
}

static struct oh_addr address_near(struct dice *dice, const struct oh_prefix *prefix,
				   enum oh_family family)
{
	struct oh_addr addr = prefix->addr;

	if (!prefix->length || addr.family != family)
		return draw_address(dice, family);
	for (unsigned bit = prefix->length; bit < oh_family_bits(family); bit++)
		if (chance(dice, 20))
			flip(&addr, bit);
	if (chance(dice, 10))
		flip(&addr, chance(dice, 50) ? prefix->length - 1U : below(dice, prefix->length));
	return addr;
}

static void draw_addresses(struct dice *dice, const struct oh_match *near, struct burst *burst,
			   unsigned i, enum oh_family family)
{
	burst->ip[i] = family == OH_IPV6 ? burst->headers[i] : NULL;
	for (unsigned side = 0; side < 2; side++) {
		struct oh_addr addr = address_near(dice, &near->prefixes[side], family);

		memcpy(burst->headers[i] + 8 + 16 * side, addr.bytes, 16);
		burst->addresses[side][i] =
			family == OH_IPV4 ? oh_addr_to_ipv4(&addr) : oh_rng_next(&dice->rng);
	}
}

void dice_packet(struct dice *dice, const struct oh_match *near, struct burst *burst, unsigned i)
{
	const struct oh_prefix *prefix = &near->prefixes[!near->prefixes[0].length];
	enum oh_family family = prefix->length ? prefix->addr.family : chance(dice, dice->ipv6);
	unsigned protocol = number_near(dice, near, OH_MATCH_PROTOCOL);
	unsigned flags = number_near(dice, near, OH_MATCH_TCP_FLAGS);
	uint32_t traits = oh_rng_next(&dice->rng) & ~KNOWN_TRAITS;
	bool icmp;

	if (near->fields[OH_MATCH_ICMP_TYPE].count || near->fields[OH_MATCH_ICMP_CODE].count)
		protocol = (family == OH_IPV4) == chance(dice, 90) ? IPPROTO_ICMP : IPPROTO_ICMPV6;
	icmp = protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6;
	draw_addresses(dice, near, burst, i, family);
	traits |= number_near(dice, near, OH_MATCH_TTL) | protocol << OH_TRAIT_PROTOCOL_SHIFT |
		  (family == OH_IPV6 ? OH_TRAIT_IPV6 : 0);
	if (chance(dice, near->fragments ? 70 : 10))
		traits |= OH_TRAIT_FRAGMENT | (chance(dice, 60) ? OH_TRAIT_LATER_FRAGMENT : 0);
	if (!(traits & OH_TRAIT_LATER_FRAGMENT) && chance(dice, 95))
		traits |= OH_TRAIT_HEAD | (!icmp && chance(dice, 95) ? OH_TRAIT_PORTS : 0);
	burst->traits[i] = traits;
	burst->heads[i] = icmp ? number_near(dice, near, OH_MATCH_ICMP_TYPE) << 24 |
					  number_near(dice, near, OH_MATCH_ICMP_CODE) << 16 |
					  below(dice, 65536)
			       : number_near(dice, near, OH_MATCH_SOURCE_PORT) << 16 |
					  number_near(dice, near, OH_MATCH_DESTINATION_PORT);
	burst->lengths[i] =
		number_near(dice, near, OH_MATCH_LENGTH) + (chance(dice, 2) ? 65536 : 0);
	if (chance(dice, 80))
		flags = (flags & ~near->tcp_flags_mask) | near->tcp_flags;
	burst->details[i] = flags | number_near(dice, near, OH_MATCH_DSCP) << OH_DETAIL_DSCP_SHIFT |
			    (chance(dice, 90) ? OH_DETAIL_HAS_TCP_FLAGS : 0) |
			    (oh_rng_next(&dice->rng) & -(uint32_t)OH_DETAIL_DONT_FRAGMENT);
	burst->marks[i] = oh_rng_next(&dice->rng) | (chance(dice, 80) ? near->marks : 0);
}

struct oh_packets burst_packets(const struct burst *burst)
{
	return (struct oh_packets){{burst->addresses[0], burst->addresses[1]},
				   burst->ip,
				   burst->traits,
				   burst->heads,
				   burst->lengths,
				   burst->details,
				   burst->marks};
}
