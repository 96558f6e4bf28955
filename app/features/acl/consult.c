/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/consult.h"

#include "app/datapath/transport.h"

#define TCP_FLAGS_AT 13
#define TCP_HEADER_MIN 20U
#define OTHER_HEADER_MIN 8U /* UDP's and ICMP's */

#define SAME(ours, theirs) ((unsigned)(ours) == (unsigned)(theirs))
_Static_assert(SAME(TRAIT_TTL, OH_TRAIT_TTL) &&
		       SAME(TRAIT_PROTOCOL_SHIFT, OH_TRAIT_PROTOCOL_SHIFT) &&
		       SAME(TRAIT_HEAD, OH_TRAIT_HEAD) && SAME(TRAIT_PORTS, OH_TRAIT_PORTS) &&
		       SAME(TRAIT_FRAGMENT, OH_TRAIT_FRAGMENT) &&
		       SAME(TRAIT_LATER_FRAGMENT, OH_TRAIT_LATER_FRAGMENT) &&
		       SAME(TRAIT_IPV6, OH_TRAIT_IPV6) && VECTOR_MAX == OH_PACKETS_MAX,
	       "a classifier reads the vector's own arrays");

/* Of a later fragment, in units of 8 bytes. */
static unsigned fragment_offset(const uint8_t *ip, const struct transport *transport)
{
	if (ip_family(ip) == OH_IPV4)
		return load_be16(ip + IPV4_FRAGMENT) & IPV4_FRAGMENT_OFFSET;
	return load_be16(ip + transport->offset - EXTENSION_HEADER_MIN + 2) / 8;
}

/*
 * RFC 1858 3.2 and RFC 3128: a first fragment that ends within its transport header, and the TCP
 * fragment that could write over the flags of one that does not.
 */
static bool hides_transport(const uint8_t *ip, unsigned length, const struct transport *transport)
{
	unsigned protocol = transport->protocol;

	if (transport->later_fragment)
		return protocol == IPPROTO_TCP && fragment_offset(ip, transport) == 1;
	if (protocol == IPPROTO_TCP)
		return transport->offset + TCP_HEADER_MIN > length;
	return (PROTOCOL_HAS_PORTS(protocol) || protocol == icmp_protocol(ip_family(ip))) &&
	       transport->offset + OTHER_HEADER_MIN > length;
}

/* It looks behind every extension header, so that no number of them evades a rule. */
static void examine(struct subjects *subjects, size_t i)
{
	const uint8_t *ip = subjects->vector->ip[i];
	unsigned length = subjects->vector->lengths[i];
	struct transport found = ip_transport_within(ip, length, UINT16_MAX);
	/* RFC 6946: a fragment header that announces no other fragment makes none. */
	bool fragment = found.later_fragment || found.more_fragments;
	/* RFC 7112: a first fragment holds the whole chain. */
	bool chain_cut = ip_family(ip) == OH_IPV6 && !found.later_fragment &&
			 PROTOCOL_IS_EXTENSION(found.protocol);

	subjects->heads[i] = found.head;
	subjects->traits[i] = (subjects->traits[i] & (TRAIT_TTL | TRAIT_IPV6)) |
			      found.protocol << TRAIT_PROTOCOL_SHIFT | found.has_head * TRAIT_HEAD |
			      found.has_ports * TRAIT_PORTS | fragment * TRAIT_FRAGMENT |
			      found.later_fragment * TRAIT_LATER_FRAGMENT;
	if (fragment && chain_cut)
		subjects->hiding[SECRET_PROTOCOL] |= set_of(i);
	if (fragment && (chain_cut || hides_transport(ip, length, &found)))
		subjects->hiding[SECRET_TRANSPORT] |= set_of(i);
}

void subjects_prepare(struct subjects *subjects, const struct vector *vector, packet_set odd)
{
	subjects->vector = vector;
	subjects->detailed = 0;
	subjects->hiding[SECRET_PROTOCOL] = subjects->hiding[SECRET_TRANSPORT] = 0;
	subjects->packets = (struct oh_packets){
		.addresses = {vector->addresses[SIDE_SOURCE], vector->addresses[SIDE_DESTINATION]},
		.ip = vector->ip,
		.traits = odd ? subjects->traits : vector->traits,
		.heads = odd ? subjects->heads : vector->heads,
		.lengths = vector->lengths,
		.details = subjects->details,
		.marks = subjects->marks,
	};
	if (OH_LIKELY(!odd))
		return;
	memcpy(subjects->traits, vector->traits, sizeof(vector->traits));
	memcpy(subjects->heads, vector->heads, sizeof(vector->heads));
	SET_FOR_EACH(i, odd)
		examine(subjects, i);
}

static uint32_t details_of(const uint8_t *ip, unsigned length, uint32_t traits)
{
	uint32_t details = ip_dscp(ip) << OH_DETAIL_DSCP_SHIFT;
	unsigned offset = traits & TRAIT_IPV6 ? IPV6_HEADER : IPV4_HEADER;
	bool has_flags;

	if (OH_UNLIKELY(traits & (TRAIT_EXTENDED | TRAIT_FRAGMENT))) {
		struct transport found = ip_transport_within(ip, length, UINT16_MAX);

		offset = found.later_fragment ? length : found.offset;
		details |= found.more_fragments * OH_DETAIL_MORE_FRAGMENTS;
		traits = (traits & (TRAIT_IPV6 | TRAIT_MAY_FRAGMENT)) |
			 found.protocol << TRAIT_PROTOCOL_SHIFT;
	}
	/* Without a branch, since protocols come mixed. */
	has_flags = (TRAIT_PROTOCOL(traits) == IPPROTO_TCP) & (offset + TCP_FLAGS_AT < length);
	return details | !(traits & (TRAIT_IPV6 | TRAIT_MAY_FRAGMENT)) * OH_DETAIL_DONT_FRAGMENT |
	       has_flags * (OH_DETAIL_HAS_TCP_FLAGS | ip[has_flags * (offset + TCP_FLAGS_AT)]);
}

void subjects_fill_details(struct subjects *subjects, packet_set set)
{
	const struct vector *vector = subjects->vector;

	SET_FOR_EACH(i, set)
		subjects->details[i] =
			details_of(vector->ip[i], vector->lengths[i], vector->traits[i]);
	subjects->detailed |= set;
}

static void fill_marks(const struct oh_image *image, const struct dp_point *point,
		       const struct dp_acl *list, uint32_t marks, struct subjects *subjects,
		       packet_set asked)
{
	memset(subjects->marks, 0, sizeof(subjects->marks));
	for (; marks; marks &= marks - 1) {
		struct dp_mark mark = list->marks[__builtin_ctz(marks)];
		packet_set members = address_set_members(image, point->sets, mark.set,
							 subjects->vector, asked, mark.side);

		SET_FOR_EACH(i, members)
			subjects->marks[i] |= marks & -marks;
	}
}

struct answer acl_consult(const struct oh_image *image, const struct dp_point *point, acl_id id,
			  struct subjects *subjects, packet_set asked, uint32_t *rulings)
{
	const struct dp_acl *lists = oh_image_segment(image, point->lists), *list = &lists[id];
	struct oh_classifier_needs needs = oh_classifier_needs(image, list->classifier);
	struct answer answer = {0};

	for (enum secret secret = 0; secret < SECRETS; secret++)
		if (list->tests[secret])
			answer.evasive |= asked & subjects->hiding[secret];
	asked &= ~answer.evasive;
	if (needs.details)
		subjects_fill_details(subjects, asked & ~subjects->detailed);
	if (needs.marks)
		fill_marks(image, point, list, needs.marks, subjects, asked);
	answer.matched = oh_classify(image, list->classifier, &subjects->packets, asked, rulings);
	return answer;
}
