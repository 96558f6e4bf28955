/* SPDX-License-Identifier: BSD-3-Clause */
/* What is not transit traffic, and what comes from where it should not. */
#include "app/datapath/stages/stages.h"
#include "app/datapath/view.h"

#define ODD_TRAITS (TRAIT_GROUP_FRAME | TRAIT_FROM_MARTIAN | TRAIT_TO_MARTIAN)

OH_INLINE lanes screen_exits(lanes exits, lanes owners, lanes traits, lanes ingress)
{
	truths known = owners != OH_TABLE_MISS, host = has(ingress, INGRESS_HOST);

	STOP(exits, known & has(owners, LOCAL_BROADCAST - 1), EXIT_HOST);
	STOP(exits, host & (known | has(traits, TRAIT_TO_LINK)), EXIT_HOST);
	STOP(exits, known, EXIT_DROP + DROP_DIRECTED_BROADCAST);
	STOP(exits, has(traits, TRAIT_TO_MULTICAST), EXIT_DROP + DROP_NOT_FOR_US);
	STOP(exits, has(traits, TRAIT_TO_MARTIAN), EXIT_DROP + DROP_MARTIAN);
	STOP(exits, has(traits, TRAIT_GROUP_FRAME), EXIT_DROP + DROP_NOT_FOR_US);
	STOP(exits, has(traits, TRAIT_FROM_MARTIAN), EXIT_DROP + DROP_MARTIAN);
	return exits;
}

void WIDE(screen)(const struct view *view, struct vector *vector)
{
	const uint32_t *destinations = vector->addresses[SIDE_DESTINATION];
	const uint32_t *filter = view->root->local_filter;
	packet_set suspects = 0;
	vector_array words, owners;
	lanes traits = {0};

	GATHER(vector, i, words[i] = filter[LOCAL_FILTER_BIT(destinations[i]) / 32]);
	FOR_EACH_GROUP(at, vector) {
		lanes bit = LOCAL_FILTER_BIT(load(destinations + at)) % 32;

		note(&suspects, has(load(words + at) >> bit, 1));
		traits |= WHERE(load(vector->exits + at) == EXIT_NONE, load(vector->traits + at));
	}
	suspects &= vector->live;
	if (!suspects && !bits_of(has(traits, ODD_TRAITS)))
		return;

	memset(owners, 0xff, sizeof(owners)); /* OH_TABLE_MISS */
	vector_find(vector, suspects, SIDE_DESTINATION, NULL, view->image, view->root->locals,
		    owners);
	FOR_EACH_GROUP(at, vector)
		store_exits(vector, at,
			    screen_exits(load(vector->exits + at), load(owners + at),
					 load(vector->traits + at), load(vector->ingress + at)));
}

void WIDE(check_sources)(const struct view *view, struct vector *vector)
{
	const struct dp_hop *all_hops = view->hops;
	const oh_hop *hops = vector->hops[SIDE_SOURCE];
	packet_set strict = vector->live & with_ingress(vector, INGRESS_STRICT);
	vector_array back;

	GATHER(vector, i, back[i] = all_hops[hops[i]].adjacency);
	SET_FOR_EACH(i, strict)
		back[i] *= view_urpf_passes(view, vector->ingress[i] & INGRESS_ID, hops[i]);

	/* The adjacencies that discard come first. */
	FOR_EACH_GROUP(at, vector) {
		lanes exits = load(vector->exits + at);

		STOP(exits,
		     has(load(vector->ingress + at), INGRESS_URPF) &
			     (load(back + at) < ADJ_FOREIGN),
		     EXIT_DROP + DROP_URPF);
		store_exits(vector, at, exits);
	}
}
