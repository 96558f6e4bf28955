/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/classify/match.h"

#include <netinet/in.h>

#define ABSENT UINT32_MAX
#define IPV6_SOURCE 8

static const struct {
	const char *name;
	unsigned most;
} fields[OH_MATCH_FIELDS] = {
	[OH_MATCH_PROTOCOL] = {"protocol", UINT8_MAX},
	[OH_MATCH_SOURCE_PORT] = {"source port", UINT16_MAX},
	[OH_MATCH_DESTINATION_PORT] = {"destination port", UINT16_MAX},
	[OH_MATCH_LENGTH] = {"length", UINT16_MAX},
	[OH_MATCH_TTL] = {"TTL", UINT8_MAX},
	[OH_MATCH_DSCP] = {"DSCP", 63},
	[OH_MATCH_ICMP_TYPE] = {"ICMP type", UINT8_MAX},
	[OH_MATCH_ICMP_CODE] = {"ICMP code", UINT8_MAX},
	[OH_MATCH_TCP_FLAGS] = {"TCP flags", UINT8_MAX},
};

static int check_ranges(const struct oh_ranges *list, enum oh_match_field field,
			struct oh_error *error)
{
	if (list->count > OH_MATCH_RANGES_MAX)
		return oh_fail(error, EINVAL, "%s: %u ranges are more than the limit of %u",
			       fields[field].name, list->count, OH_MATCH_RANGES_MAX);
	for (unsigned i = 0; i < list->count; i++) {
		struct oh_range range = list->ranges[i];

		if (range.first > range.last || range.last > fields[field].most)
			return oh_fail(error, EINVAL, "%s: %u-%u is not a range within 0-%u",
				       fields[field].name, range.first, range.last,
				       fields[field].most);
	}
	return 0;
}

int oh_match_check(const struct oh_match *match, struct oh_error *error)
{
	int rc = 0;

	if (match->families >> OH_FAMILIES)
		return oh_fail(error, EINVAL, "%#x is not a set of families", match->families);
	if (match->ports > OH_PORTS_ABSENT)
		return oh_fail(error, EINVAL, "%u is not a test for ports", match->ports);
	for (unsigned side = 0; side < 2; side++) {
		const struct oh_prefix *prefix = &match->prefixes[side];

		if (prefix->addr.family >= OH_FAMILIES ||
		    prefix->length > oh_family_bits(prefix->addr.family))
			return oh_fail(error, EINVAL, "the %s is not a prefix",
				       side ? "destination" : "source");
	}
	for (unsigned field = 0; !rc && field < OH_MATCH_FIELDS; field++)
		rc = check_ranges(&match->fields[field], field, error);
	return rc;
}

static enum oh_family family_of(uint32_t traits)
{
	return traits & OH_TRAIT_IPV6 ? OH_IPV6 : OH_IPV4;
}

static uint32_t field_of(const struct oh_packets *packets, unsigned i, enum oh_match_field field)
{
	uint32_t traits = packets->traits[i], head = packets->heads[i];
	uint32_t protocol = traits >> OH_TRAIT_PROTOCOL_SHIFT & 0xff;
	bool icmp = traits & OH_TRAIT_HEAD &&
		    protocol == (family_of(traits) == OH_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);

	switch (field) {
	case OH_MATCH_PROTOCOL:
		return protocol;
	case OH_MATCH_SOURCE_PORT:
		return traits & OH_TRAIT_PORTS ? head >> 16 : ABSENT;
	case OH_MATCH_DESTINATION_PORT:
		return traits & OH_TRAIT_PORTS ? head & 0xffff : ABSENT;
	case OH_MATCH_LENGTH:
		return OH_MIN(packets->lengths[i], UINT16_MAX);
	case OH_MATCH_TTL:
		return traits & OH_TRAIT_TTL;
	case OH_MATCH_DSCP:
		return packets->details[i] >> OH_DETAIL_DSCP_SHIFT & 63;
	case OH_MATCH_ICMP_TYPE:
		return icmp ? head >> 24 : ABSENT;
	case OH_MATCH_ICMP_CODE:
		return icmp ? head >> 16 & 0xff : ABSENT;
	default:
		return packets->details[i] & OH_DETAIL_HAS_TCP_FLAGS
			       ? packets->details[i] & OH_DETAIL_TCP_FLAGS
			       : ABSENT;
	}
}

static bool is_within(const struct oh_ranges *list, uint32_t number)
{
	for (unsigned i = 0; i < list->count; i++)
		if (number >= list->ranges[i].first && number <= list->ranges[i].last)
			return true;
	return false;
}

static bool prefix_holds(struct oh_prefix prefix, const struct oh_packets *packets, unsigned i,
			 unsigned side)
{
	struct oh_addr addr;

	if (family_of(packets->traits[i]) == OH_IPV4)
		addr = oh_addr_from_ipv4(packets->addresses[side][i]);
	else
		addr = oh_addr_from_bytes(OH_IPV6, packets->ip[i] + IPV6_SOURCE + 16 * side);
	oh_prefix_mask(&prefix);
	return oh_prefix_contains(&prefix, &addr);
}

/* Without details, a test of fragments is one that does not depend on them. */
static unsigned fragment_kind(uint32_t traits, uint32_t details)
{
	unsigned kind = OH_FRAGMENT_NONE;

	if (traits & OH_TRAIT_LATER_FRAGMENT)
		kind = details & OH_DETAIL_MORE_FRAGMENTS ? OH_FRAGMENT_MIDDLE : OH_FRAGMENT_LAST;
	else if (traits & OH_TRAIT_FRAGMENT)
		kind = OH_FRAGMENT_FIRST;
	return details & OH_DETAIL_DONT_FRAGMENT ? kind << OH_FRAGMENT_DF_SHIFT : kind;
}

bool oh_match_holds(const struct oh_match *match, const struct oh_packets *packets, unsigned i)
{
	uint32_t traits = packets->traits[i];

	if (match->families && !(match->families >> family_of(traits) & 1))
		return false;
	for (unsigned field = 0; field < OH_MATCH_FIELDS; field++)
		if (match->fields[field].count &&
		    !is_within(&match->fields[field], field_of(packets, i, field)))
			return false;
	for (unsigned side = 0; side < 2; side++)
		if (match->prefixes[side].length &&
		    !prefix_holds(match->prefixes[side], packets, i, side))
			return false;
	if (match->ports == (traits & OH_TRAIT_PORTS ? OH_PORTS_ABSENT : OH_PORTS_PRESENT))
		return false;
	if (match->fragments &&
	    !(match->fragments & fragment_kind(traits, packets->details ? packets->details[i] : 0)))
		return false;
	if (match->tcp_flags_mask) {
		uint32_t flags = field_of(packets, i, OH_MATCH_TCP_FLAGS);

		if (flags == ABSENT || (flags & match->tcp_flags_mask) != match->tcp_flags)
			return false;
	}
	return !match->marks || (packets->marks[i] & match->marks) == match->marks;
}
