/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/bgp.h"

enum {
	ATTRIBUTE_AS_PATH = 2,
	ATTRIBUTE_NEXT_HOP = 3,
	ATTRIBUTE_MP_REACH = 14,
	ATTRIBUTE_MP_UNREACH = 15,
	ATTRIBUTE_AS4_PATH = 17,
};

enum {
	AS_SET = 1,
	AS_SEQUENCE,
	AS_CONFED_SEQUENCE,
	AS_CONFED_SET,
};

#define EXTENDED_LENGTH 0x10
#define AS_TRANS 23456

bool oh_bgp_nlri_next(struct oh_bgp_nlri *nlri, struct oh_prefix *prefix)
{
	struct oh_span bytes;

	oh_span_take(&nlri->span, nlri->add_path ? 4 : 0);
	*prefix = (struct oh_prefix){{.family = nlri->family}, oh_span_number(&nlri->span, 1)};
	if (prefix->length > oh_family_bits(nlri->family))
		return false;
	bytes = oh_span_take(&nlri->span, (prefix->length + 7) / 8);
	memcpy(prefix->addr.bytes, bytes.bytes, bytes.size);
	return !nlri->span.overrun;
}

int oh_bgp_nlri_check(struct oh_bgp_nlri *nlri, struct oh_error *error)
{
	struct oh_bgp_nlri rest;
	struct oh_prefix prefix;

	/*
	 * BIRD 1 wrote ADD-PATH under the plain subtypes. A small identifier starts with two zero
	 * bytes, which otherwise would be the default route twice in one message.
	 */
	if (nlri->span.size >= 2 && nlri->span.bytes[0] == 0 && nlri->span.bytes[1] == 0)
		nlri->add_path = true;
	for (rest = *nlri; rest.span.size;)
		if (!oh_bgp_nlri_next(&rest, &prefix))
			return oh_fail(error, EINVAL, "its %s prefixes are malformed%s",
				       oh_family_name(nlri->family),
				       nlri->add_path ? ""
						      : ", or carry undeclared ADD-PATH numbers");
	return 0;
}

/* Sets the path's length and origin. False if it is malformed. */
static bool read_path(struct oh_span path, unsigned as_size, struct oh_bgp_attributes *attributes)
{
	unsigned length = 0;

	while (path.size) {
		unsigned type = oh_span_number(&path, 1), count = oh_span_number(&path, 1);
		struct oh_span members = oh_span_take(&path, count * as_size);

		if (path.overrun || type < AS_SET || type > AS_CONFED_SET)
			return false;
		if (count == 0 || type > AS_SEQUENCE)
			continue;
		length += type == AS_SET ? 1 : count;
		oh_span_take(&members, members.size - as_size);
		attributes->origin = oh_span_number(&members, as_size);
		attributes->has_origin = true;
	}
	attributes->path_length = OH_MIN(length, UINT16_MAX);
	return true;
}

/* Of a global and a link-local address (RFC 2545, 3), the global one comes first. */
static bool read_next_hop(struct oh_span span, struct oh_addr *next_hop)
{
	size_t size = span.size;

	*next_hop = oh_span_address(&span, size == 4 ? OH_IPV4 : OH_IPV6);
	return size == 0 || size == 4 || size == 16 || size == 32;
}

static bool read_multiprotocol(struct oh_span value, struct oh_addr *next_hop,
			       struct oh_bgp_nlri *nlri)
{
	int family = oh_bgp_family(oh_span_number(&value, 2));

	if (oh_span_number(&value, 1) != OH_BGP_SAFI_UNICAST || family < 0)
		return !value.overrun;
	if (next_hop) {
		if (!read_next_hop(oh_span_counted(&value, 1), next_hop))
			return false;
		/* Reserved now; once it counted subnetwork points of attachment (RFC 2858). */
		oh_span_take(&value, 1);
	}
	*nlri = (struct oh_bgp_nlri){value, family};
	return !value.overrun;
}

static bool read_attribute(unsigned type, struct oh_span value, unsigned as_size, bool rib_entry,
			   struct oh_bgp_attributes *attributes)
{
	switch (type) {
	case ATTRIBUTE_AS_PATH:
		/* Some writers use the other width than their subtype declares. */
		return read_path(value, as_size, attributes) ||
		       read_path(value, 6 - as_size, attributes);
	case ATTRIBUTE_NEXT_HOP:
		return read_next_hop(value, &attributes->next_hop);
	case ATTRIBUTE_MP_REACH:
		if (rib_entry && value.size && value.bytes[0] == value.size - 1)
			return read_next_hop(oh_span_counted(&value, 1), &attributes->mp_next_hop);
		return read_multiprotocol(value, &attributes->mp_next_hop, &attributes->reach);
	case ATTRIBUTE_MP_UNREACH:
		return read_multiprotocol(value, NULL, &attributes->unreach);
	default:
		return true;
	}
}

int oh_bgp_attributes(struct oh_span span, unsigned as_size, bool rib_entry,
		      struct oh_bgp_attributes *attributes, struct oh_error *error)
{
	struct oh_bgp_attributes wide = {0};

	*attributes = wide;
	while (span.size) {
		unsigned flags = oh_span_number(&span, 1), type = oh_span_number(&span, 1);
		struct oh_span value = oh_span_counted(&span, flags & EXTENDED_LENGTH ? 2 : 1);

		if (span.overrun || !read_attribute(type, value, as_size, rib_entry, attributes))
			return oh_fail(error, EINVAL, "its BGP attribute %u is malformed", type);
		/* A malformed one is to be ignored (RFC 6793, 6). */
		if (type == ATTRIBUTE_AS4_PATH && !read_path(value, 4, &wide))
			wide.has_origin = false;
	}
	if (attributes->origin == AS_TRANS && wide.has_origin)
		attributes->origin = wide.origin;
	return 0;
}
