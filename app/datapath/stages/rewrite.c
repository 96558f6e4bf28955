/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The last checks, and the rewrite. An adjacency holds its whole link header, so adding, removing
 * and changing tags are all the same stores.
 */
#include <rte_mbuf.h>

#include "app/datapath/mss.h"
#include "app/datapath/stages/stages.h"

void WIDE(clamp)(const struct view *view, struct vector *vector)
{
	const uint32_t known = 0xff << TRAIT_PROTOCOL_SHIFT | TRAIT_HEAD;
	packet_set tcp = 0;

	FOR_EACH_GROUP(at, vector)
		note(&tcp, (load(vector->traits + at) & known) ==
				   (IPPROTO_TCP << TRAIT_PROTOCOL_SHIFT | TRAIT_HEAD));
	tcp &= vector->live;
	SET_FOR_EACH(i, tcp) {
		unsigned header = vector->traits[i] & TRAIT_IPV6 ? IPV6_HEADER : IPV4_HEADER;

		if (vector->traits[i] & TRAIT_EXTENDED ||
		    vector->ip[i][header + TCP_FLAGS] & TH_SYN)
			clamp_mss(view, vector->ingress[i] & INGRESS_ID,
				  view->adjacencies[vector->adjacencies[i]].iface, vector->ip[i]);
	}
}

/* Returns the packets whose start or end moves. */
static packet_set judge(struct vector *vector)
{
	packet_set resized = 0, passed = 0;

	FOR_EACH_GROUP(at, vector) {
		lanes exits = load(vector->exits + at), verdict = load(vector->verdicts + at);
		lanes traits = load(vector->traits + at), length = load(vector->lengths + at);
		lanes mtu = verdict >> VERDICT_MTU_SHIFT, old_link = load(vector->link_sizes + at);
		lanes new_link = verdict >> VERDICT_HEADER_SHIFT & VERDICT_HEADER;
		lanes payload = load(vector->frame_sizes + at) - old_link;
		truths expired = (traits & TRAIT_TTL) <= 1, overlong = payload > mtu;

		if (OH_UNLIKELY(bits_of(expired | overlong))) {
			STOP(exits, mtu == 0, verdict & VERDICT_EXIT);
			STOP(exits, expired, EXIT_ANSWER + DROP_TTL_EXPIRED);
			STOP(exits, length > mtu,
			     PICK(has(traits, TRAIT_MAY_FRAGMENT), EXIT_CLASS + CLASS_FRAGMENT,
				  EXIT_ANSWER + DROP_TOO_BIG));
			payload = pick(overlong, length, payload); /* cuts off what follows it */
		}
		exits |= WHERE(exits == EXIT_NONE, verdict & VERDICT_EXIT);
		store(vector->exits + at, exits);
		store(vector->sent_sizes + at, new_link + payload);
		note(&passed, exits < EXIT_DROP);
		note(&resized, overlong | (new_link != old_link));
	}
	vector->live = passed;
	return resized & passed;
}

static void resize(struct vector *vector, packet_set resized)
{
	SET_FOR_EACH(i, resized) {
		struct rte_mbuf *packet = vector->packets[i];
		uint32_t link_size = vector->verdicts[i] >> VERDICT_HEADER_SHIFT & VERDICT_HEADER;
		int start = (int)(packet->data_off + vector->link_sizes[i] - link_size);

		if (OH_UNLIKELY(start < 0)) {
			vector_stop(vector, i, EXIT_DROP + DROP_NO_BUFFER);
			continue;
		}
		packet->data_off = start;
		packet->pkt_len = packet->data_len = vector->sent_sizes[i];
	}
}

/*
 * The first 8 bytes and the 12 before the type cover any link header. One longer store would reach
 * into the cache line before the frame.
 */
OH_INLINE void write_link_header(uint8_t *ip, const struct dp_adjacency *adjacency)
{
	const uint8_t *end = adjacency->header + LINK_HEADER_MAX;
	ptrdiff_t start = -(ptrdiff_t)adjacency->header_size;

	_Static_assert(LINK_HEADER_MAX <= 8 + ETHER_HEADER, "the two stores meet");
	memcpy(ip + start, end + start, 8);
	memcpy(ip - ETHER_HEADER, end - ETHER_HEADER, ETHER_TYPE);
}

OH_INLINE void rewrite_family(const struct dp_adjacency *adjacencies, const struct vector *vector,
			      enum oh_family family)
{
	const packet_set members = vector_live(vector, family) & ~vector->wrapped;

	SET_FOR_EACH(i, members) {
		uint8_t *ip = vector->ip[i];

		write_link_header(ip, &adjacencies[vector->adjacencies[i]]);
		memcpy(ip + (family == OH_IPV4 ? IPV4_TTL : IPV6_LENGTH), &vector->aged[i], 4);
	}
}

void WIDE(rewrite)(const struct view *view, struct vector *vector)
{
	resize(vector, judge(vector));
	rewrite_family(view->adjacencies, vector, OH_IPV4);
	rewrite_family(view->adjacencies, vector, OH_IPV6);
	/* An outer header starts its life here, and keeps its TTL. */
	SET_FOR_EACH(i, (vector->wrapped & vector->live))
		write_link_header(vector->ip[i], &view->adjacencies[vector->adjacencies[i]]);
}
