/* SPDX-License-Identifier: BSD-3-Clause */
/* Which VRF a packet is in, and the ways in which it gets into another. */
#include "app/datapath/stages/stages.h"
#include "app/datapath/view.h"

void WIDE(find_vrfs)(const struct view *view, struct vector *vector)
{
	const struct dp_iface *ifaces = view->ifaces;
	packet_set in_vrfs = 0;

	GATHER(vector, i, vector->vrfs[i] = ifaces[vector->ingress[i] & INGRESS_ID].vrf);
	FOR_EACH_GROUP(at, vector)
		note(&in_vrfs, load(vector->vrfs + at) != VRF_DEFAULT);
	vector->in_vrfs = in_vrfs & vector->live;
}

/* What is for the router in the new VRF goes no further. Returns the rest. */
static packet_set screen_again(const struct view *view, struct vector *vector, packet_set set,
			       const uint32_t *vrfs)
{
	vector_array owners;

	vector_find(vector, set, SIDE_DESTINATION, vrfs, view->image, view->root->locals, owners);
	SET_FOR_EACH(i, set)
		if (OH_UNLIKELY(owners[i] != OH_TABLE_MISS))
			vector_stop(vector, i,
				    owners[i] % LOCAL_SUBNET || vector->traits[i] & TRAIT_IPV6
					    ? EXIT_HOST
					    : EXIT_DROP + DROP_DIRECTED_BROADCAST);
	return set & vector->live;
}

/* Those of the set whose hop is a leak. They get its VRF in `vrfs`. */
static packet_set find_leaks(const struct view *view, const struct vector *vector, packet_set set,
			     enum side side, uint32_t *vrfs, packet_set *in_vrfs)
{
	const struct dp_hop *hops = view->hops;
	vector_array adjacencies;
	packet_set leaks = 0;

	GATHER(vector, i, adjacencies[i] = hops[vector->hops[side][i]].adjacency);
	FOR_EACH_GROUP(at, vector)
		note(&leaks, load(adjacencies + at) == ADJ_VRF);
	leaks &= set;
	*in_vrfs = 0;
	if (!leaks)
		return 0;
	GATHER(vector, i, vrfs[i] = hops[vector->hops[side][i]].vrf);
	FOR_EACH_GROUP(at, vector)
		note(in_vrfs, load(vrfs + at) != VRF_DEFAULT);
	return leaks;
}

void WIDE(follow_leaks)(const struct view *view, struct vector *vector, packet_set set,
			enum side side)
{
	packet_set asked[2] = {0}, in_vrfs;
	vector_array vrfs;

	for (unsigned leaks = 0; (set = find_leaks(view, vector, set, side, vrfs, &in_vrfs));
	     leaks++) {
		if (leaks == LEAKS_MAX)
			break;
		if (side == SIDE_DESTINATION)
			set = screen_again(view, vector, set, vrfs);
		asked[side] = set;
		vector_route(vector, view, asked, in_vrfs, vrfs);
	}
	/* A loop is no way back. A destination keeps its hop, whose verdict names the loop. */
	if (side == SIDE_SOURCE)
		SET_FOR_EACH(i, set)
			vector->hops[side][i] = OH_HOP_NONE;
}

void WIDE(steer)(const struct view *view, struct vector *vector)
{
	const packet_set steered = vector->steered & vector->live;
	const packet_set plain = steered & ~vector->in_vrfs, others = steered & vector->in_vrfs;
	oh_hop *hops = vector->hops[SIDE_DESTINATION];

	vector->steered = 0;
	SET_FOR_EACH(i, plain)
		hops[i] = vector->steering[i];
	SET_FOR_EACH(i, others) {
		oh_hop hop = vector->steering[i];

		if (view_is_leak(view, hop)) {
			hops[i] = hop;
		} else if ((hop = view_link_of(view, vector->vrfs[i], view_gateway(view, hop)))) {
			hops[i] = hop;
			vector->steered |= set_of(i);
		}
	}
}
