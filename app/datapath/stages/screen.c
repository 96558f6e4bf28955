/* SPDX-License-Identifier: BSD-3-Clause */
/* What is not transit traffic, and what comes from where it should not. */
#include "app/datapath/stages/stages.h"
#include "app/datapath/view.h"

#define ODD_TRAITS (TRAIT_GROUP_FRAME | TRAIT_FROM_MARTIAN | TRAIT_TO_MARTIAN)

/* `from` and `to` are the entries of the locals table. */
OH_INLINE lanes screen_exits(lanes exits, lanes from, lanes to, lanes traits, lanes ingress)
{
	truths known = to != OH_TABLE_MISS, host = has(ingress, INGRESS_HOST);

	STOP(exits, known & (has(to, LOCAL_SUBNET - 1) | has(traits, TRAIT_IPV6)), EXIT_HOST);
	STOP(exits, host & (known | has(traits, TRAIT_TO_LINK)), EXIT_HOST);
	STOP(exits, known, EXIT_DROP + DROP_DIRECTED_BROADCAST);
	STOP(exits, has(traits, TRAIT_TO_MULTICAST), EXIT_DROP + DROP_NOT_FOR_US);
	STOP(exits, has(traits, TRAIT_TO_MARTIAN), EXIT_DROP + DROP_MARTIAN);
	STOP(exits, has(traits, TRAIT_GROUP_FRAME), EXIT_DROP + DROP_NOT_FOR_US);
	STOP(exits, has(traits, TRAIT_FROM_LINK), EXIT_ANSWER + DROP_MARTIAN);
	STOP(exits, has(traits, TRAIT_FROM_MARTIAN) | (from != OH_TABLE_MISS),
	     EXIT_DROP + DROP_MARTIAN);
	return exits;
}

/* The live packets that may have one of our addresses on that side. */
OH_INLINE packet_set suspects_of(const struct view *view, const struct vector *vector,
				 enum side side)
{
	const uint32_t *addresses = vector->addresses[side], *filter = view->root->local_filter;
	packet_set suspects = 0;
	vector_array words;

	FOR_EACH_GROUP(at, vector)
		store(words + at, LOCAL_FILTER_INDEX(LOCAL_FILTER_HASH(load(addresses + at))));
	GATHER(vector, i, words[i] = filter[words[i]]);
	FOR_EACH_GROUP(at, vector) {
		lanes mask =
			LOCAL_FILTER_MASK(LOCAL_FILTER_HASH(load(addresses + at)), (lanes){0} + 1);

		note(&suspects, (load(words + at) & mask) == mask);
	}
	return suspects & vector->live;
}

void WIDE(screen)(const struct view *view, struct vector *vector)
{
	packet_set suspects[2] = {suspects_of(view, vector, SIDE_SOURCE),
				  suspects_of(view, vector, SIDE_DESTINATION)};
	vector_array owners[2];
	lanes traits = {0};

	FOR_EACH_GROUP(at, vector)
		traits |= WHERE(load(vector->exits + at) == EXIT_NONE, load(vector->traits + at));
	if (!suspects[SIDE_SOURCE] && !suspects[SIDE_DESTINATION] &&
	    !bits_of(has(traits, ODD_TRAITS)))
		return;

	memset(owners, 0xff, sizeof(owners)); /* OH_TABLE_MISS */
	for (enum side side = SIDE_SOURCE; side <= SIDE_DESTINATION; side++)
		vector_find(vector, suspects[side], side, vector->in_vrfs ? vector->vrfs : NULL,
			    view->image, view->root->locals, owners[side]);
	FOR_EACH_GROUP(at, vector)
		store_exits(vector, at,
			    screen_exits(load(vector->exits + at), load(owners[SIDE_SOURCE] + at),
					 load(owners[SIDE_DESTINATION] + at),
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
