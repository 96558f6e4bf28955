/* SPDX-License-Identifier: BSD-3-Clause */
/* From a hop number to the adjacency that a packet leaves by. */
#include "app/datapath/multipath.h"
#include "app/datapath/stages/stages.h"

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
	SET_FOR_EACH(i, errors)
		buckets[i] = ip_flow_bucket(seed, vector->ip[i], ip_family(vector->ip[i]));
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

void WIDE(choose_paths)(const struct view *view, struct vector *vector)
{
	const struct dp_adjacency *adjacencies = view->adjacencies;
	packet_set multipath = 0, ailing = 0, on_link = 0;
	const struct dp_hop *hops = view->hops;
	vector_array buckets;

	GATHER(vector, i,
	       vector->adjacencies[i] = hops[vector->hops[SIDE_DESTINATION][i]].adjacency);
	FOR_EACH_GROUP(at, vector)
		note(&multipath, load(vector->adjacencies + at) == ADJ_MULTIPATH);
	multipath &= vector->live;
	if (multipath)
		choose_members(view, vector, multipath, buckets);

	GATHER(vector, i, vector->verdicts[i] = adjacencies[vector->adjacencies[i]].verdict);
	if (multipath) {
		FOR_EACH_GROUP(at, vector)
			note(&ailing, has(load(vector->verdicts + at), VERDICT_AILING));
		avoid_ailing(view, vector, ailing & multipath, buckets);
	}
	FOR_EACH_GROUP(at, vector)
		note(&on_link, has(load(vector->verdicts + at), VERDICT_ON_LINK));
	on_link &= vector->live;
	if (on_link)
		find_hosts(view, vector, on_link);
}
