/* SPDX-License-Identifier: BSD-3-Clause */
/* From a hop number to the adjacency that a packet leaves by. */
#include "app/datapath/multipath.h"
#include "app/datapath/stages/stages.h"
#include "app/datapath/tunnel.h"
#include "app/datapath/view.h"

/* ip_flow_bucket(), for all but ICMP errors. Returns the packets that may be those. */
OH_INLINE truths hash_flows(const struct vector *vector, size_t at, uint32_t seed,
			    uint32_t *buckets)
{
	lanes traits = load(vector->traits + at), protocol = TRAIT_PROTOCOL(traits);
	lanes head = load(vector->heads + at);
	truths ipv6 = has(traits, TRAIT_IPV6), whole = ~has(traits, TRAIT_FRAGMENT);
	lanes label = WHERE(ipv6, load(vector->labels + at) & IPV6_FLOW_LABEL);
	struct {
		lanes source, destination, detail, protocol;
	} flow = {
		load(vector->addresses[SIDE_SOURCE] + at),
		load(vector->addresses[SIDE_DESTINATION] + at),
		WHERE(whole, pick(has(traits, TRAIT_PORTS), head, label)),
		WHERE(whole, protocol),
	};

	store(buckets + at, FLOW_BUCKET(seed, flow));
	/* In both families, the errors' types are among these. */
	return (protocol == PICK(ipv6, IPPROTO_ICMPV6, IPPROTO_ICMP)) &
	       within(ICMP_TYPE(head), 1, 12) & ~(ipv6 & has(traits, TRAIT_EXTENDED));
}

static void choose_members(const struct view *view, struct vector *vector, packet_set multipath,
			   uint32_t *buckets)
{
	const struct dp_multipath *groups = oh_image_segment(view->image, view->root->multipaths);
	const uint32_t seed = view->root->flow_seed;
	const struct dp_hop *hops = view->hops;
	packet_set errors = 0;

	FOR_EACH_GROUP(at, vector)
		note(&errors, hash_flows(vector, at, seed, buckets));
	errors &= multipath;
	SET_FOR_EACH(i, errors) {
		const uint8_t *ip = vector->ip[i];

		if (vector->wrapped & set_of(i))
			ip += tunnel_header_size(ip);
		buckets[i] = ip_flow_bucket(seed, ip, ip_family(ip));
	}
	SET_FOR_EACH(i, multipath)
		vector->adjacencies[i] = multipath_adjacency(
			&groups[hops[vector->hops[SIDE_DESTINATION][i]].multipath], buckets[i]);
}

static void avoid_ailing(const struct view *view, struct vector *vector, packet_set ailing,
			 const uint32_t *buckets)
{
	SET_FOR_EACH(i, ailing) {
		const struct dp_multipath *paths =
			view_multipath(view, vector->hops[SIDE_DESTINATION][i]);

		vector->adjacencies[i] = multipath_choose(paths, buckets[i], view->adjacencies);
		vector->verdicts[i] = view->adjacencies[vector->adjacencies[i]].verdict;
	}
}

/* A host that is in the table without a MAC has the same verdict as its link. */
static void find_hosts(const struct view *view, struct vector *vector, packet_set on_link)
{
	const struct dp_adjacency *adjacencies = view->adjacencies;
	vector_array links = {0}, hosts;

	SET_FOR_EACH(i, on_link)
		links[i] = adjacencies[vector->adjacencies[i]].iface;
	vector_find(vector, on_link, SIDE_DESTINATION, links, view->image, view->root->neighbors,
		    hosts);
	SET_FOR_EACH(i, on_link) {
		uint32_t index = hosts[i] == OH_TABLE_MISS ? vector->adjacencies[i] : hosts[i];

		vector->adjacencies[i] = index;
		vector->verdicts[i] = adjacencies[index].verdict;
	}
}

static OH_NOINLINE void find_gateways(const struct view *view, struct vector *vector,
				      packet_set set)
{
	SET_FOR_EACH(i, set) {
		const struct dp_adjacency *gateway =
			view_neighbor(view, view->adjacencies[vector->adjacencies[i]].iface,
				      view_gateway(view, vector->steering[i]));

		if (gateway) {
			vector->adjacencies[i] = gateway - view->adjacencies;
			vector->verdicts[i] = gateway->verdict;
		}
	}
}

/* A verdict has room for one MTU, and an adjacency may serve both families and many routes. */
static OH_NOINLINE void apply_mtus(const struct view *view, struct vector *vector, packet_set set)
{
	SET_FOR_EACH(i, set) {
		iface_id egress = view->adjacencies[vector->adjacencies[i]].iface;
		uint32_t mtu = view_mtu(view, vector->hops[SIDE_DESTINATION][i], egress,
					vector->families[OH_IPV6] >> i & 1);

		if (egress != IFACE_NONE && mtu < vector->verdicts[i] >> VERDICT_MTU_SHIFT)
			vector->verdicts[i] =
				mtu << VERDICT_MTU_SHIFT | (uint16_t)vector->verdicts[i];
	}
}

static packet_set with_route_mtu(const struct view *view, const struct vector *vector)
{
	packet_set set = 0;
	vector_array mtus;

	GATHER(vector, i, mtus[i] = view->hops[vector->hops[SIDE_DESTINATION][i]].mtu);
	FOR_EACH_GROUP(at, vector)
		note(&set, load(mtus + at) != 0);
	return set;
}

/* As GATHER(). The second time, for what has been wrapped, the others must keep what they have. */
#define GATHER_AMONG(vector, set, i, statement)                                           \
	do {                                                                              \
		if (OH_LIKELY(!(vector)->wrapped || (set) == set_below((vector)->count))) \
			GATHER(vector, i, statement);                                     \
		else                                                                      \
			SET_FOR_EACH(i, set)                                              \
				(statement);                                              \
	} while (0)

void WIDE(choose_paths)(const struct view *view, struct vector *vector, packet_set set)
{
	const struct dp_adjacency *adjacencies = view->adjacencies;
	const struct dp_hop *hops = view->hops;
	packet_set multipath = 0, on_link, limited = 0;
	vector_array buckets;

	GATHER_AMONG(vector, set, i,
		     vector->adjacencies[i] = hops[vector->hops[SIDE_DESTINATION][i]].adjacency);
	FOR_EACH_GROUP(at, vector)
		note(&multipath, load(vector->adjacencies + at) == ADJ_MULTIPATH);
	multipath &= set;
	if (multipath)
		choose_members(view, vector, multipath, buckets);

	GATHER_AMONG(vector, set, i,
		     vector->verdicts[i] = adjacencies[vector->adjacencies[i]].verdict);
	if (multipath)
		avoid_ailing(view, vector, with_verdict(vector, VERDICT_AILING) & multipath,
			     buckets);
	on_link = with_verdict(vector, VERDICT_ON_LINK) & set;
	if (on_link & ~vector->steered)
		find_hosts(view, vector, on_link & ~vector->steered);
	if (OH_UNLIKELY(on_link & vector->steered))
		find_gateways(view, vector, on_link & vector->steered);

	if (view->root->ipv6_mtus)
		limited = vector->families[OH_IPV6];
	if (view->root->route_mtus)
		limited |= with_route_mtu(view, vector);
	if (OH_UNLIKELY(limited & set))
		apply_mtus(view, vector, limited & set);
}
