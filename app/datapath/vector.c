/* SPDX-License-Identifier: BSD-3-Clause */
/* Lookups for a set of packets: pack their keys, ask once, and spread the answers. */
#include "app/datapath/vector.h"

#include "lib/table/fields.h"

OH_INLINE const uint8_t *ipv6_address(const struct vector *vector, size_t i, enum side side)
{
	return vector->ip[i] + (side == SIDE_SOURCE ? IPV6_SOURCE : IPV6_DESTINATION);
}

const uint32_t *vector_pack_array(const uint32_t *array, packet_set set, uint32_t *packed)
{
	size_t count = 0;

	if (set_is_leading(set))
		return array;
	SET_FOR_EACH(i, set)
		packed[count++] = array[i];
	return packed;
}

/* Writes the addresses at `to`, and returns where they end. */
OH_INLINE uint8_t *pack_to(const struct vector *restrict vector, packet_set set,
			   enum oh_family family, enum side side, uint8_t *restrict to)
{
	size_t size = oh_family_bits(family) / 8;

	SET_FOR_EACH(i, set) {
		memcpy(to,
		       family == OH_IPV4 ? (const uint8_t *)&vector->addresses[side][i]
					 : ipv6_address(vector, i, side),
		       size);
		to += size;
	}
	return to;
}

const void *vector_pack(const struct vector *vector, packet_set set, enum oh_family family,
			enum side side, union packed_addresses *room)
{
	if (family == OH_IPV4)
		return vector_pack_array(vector->addresses[side], set, room->ipv4);
	pack_to(vector, set, OH_IPV6, side, *room->ipv6);
	return room;
}

OH_INLINE uint32_t *pack_numbers(const struct view *view, const uint32_t *vrfs, packet_set set,
				 uint32_t *to)
{
	const uint32_t *numbers = oh_image_segment(view->image, view->root->lpm_numbers);

	SET_FOR_EACH(i, set)
		*to++ = numbers[vrfs[i]];
	return to;
}

/* Without `vrfs`, all are in the default one. */
OH_INLINE void route_family(struct vector *vector, const struct view *view, packet_set sources,
			    packet_set destinations, enum oh_family family, const uint32_t *vrfs)
{
	unsigned count = set_size(sources) + set_size(destinations);
	bool in_place = !sources && set_is_leading(destinations);
	oh_hop found[2 * VECTOR_MAX], *answers = in_place ? vector->hops[SIDE_DESTINATION] : found;
	const struct dp_root *root = view->root;
	uint32_t numbers[2 * VECTOR_MAX];
	union packed_addresses room[2];
	const void *addresses = room;

	if (count == 0)
		return;
	if (in_place && family == OH_IPV4)
		addresses = vector->addresses[SIDE_DESTINATION];
	else
		pack_to(vector, destinations, family, SIDE_DESTINATION,
			pack_to(vector, sources, family, SIDE_SOURCE, (uint8_t *)room));
	if (vrfs)
		pack_numbers(view, vrfs, destinations, pack_numbers(view, vrfs, sources, numbers));

	if (vrfs && family == OH_IPV4)
		oh_lpm_pool_lookup4(view->image, root->lpm_pool, numbers, addresses, count,
				    answers);
	else if (vrfs)
		oh_lpm_pool_lookup6(view->image, root->lpm_pool, numbers, addresses, count,
				    answers);
	else if (family == OH_IPV4)
		oh_lpm_lookup4(view->image, root->lpm, addresses, count, answers);
	else
		oh_lpm_lookup6(view->image, root->lpm, addresses, count, answers);
	if (in_place)
		return;
	SET_FOR_EACH(i, sources)
		vector->hops[SIDE_SOURCE][i] = *answers++;
	SET_FOR_EACH(i, destinations)
		vector->hops[SIDE_DESTINATION][i] = *answers++;
}

OH_INLINE void route_among(struct vector *vector, const struct view *view, const packet_set sets[2],
			   packet_set among, const uint32_t *vrfs)
{
	packet_set ipv4 = among & vector->families[OH_IPV4],
		   ipv6 = among & vector->families[OH_IPV6];

	route_family(vector, view, sets[SIDE_SOURCE] & ipv4, sets[SIDE_DESTINATION] & ipv4, OH_IPV4,
		     vrfs);
	route_family(vector, view, sets[SIDE_SOURCE] & ipv6, sets[SIDE_DESTINATION] & ipv6, OH_IPV6,
		     vrfs);
}

void vector_route(struct vector *vector, const struct view *view, const packet_set sets[2],
		  packet_set in_vrfs, const uint32_t *vrfs)
{
	route_among(vector, view, sets, ~in_vrfs, NULL);
	if (in_vrfs)
		route_among(vector, view, sets, in_vrfs, vrfs);
}

void vector_find(const struct vector *vector, packet_set set, enum side side,
		 const uint32_t *scopes, const struct oh_image *image,
		 const oh_segment_id tables[OH_FAMILIES], uint32_t *values)
{
	static const uint32_t zeros[VECTOR_MAX];

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		packet_set members = set & vector->families[family];
		uint32_t found[VECTOR_MAX], *answers = set_is_leading(members) ? values : found;
		uint32_t scope_room[VECTOR_MAX];
		union packed_addresses room;
		struct oh_field key[2];

		if (!members)
			continue;
		key[0] = (struct oh_field){scopes ? vector_pack_array(scopes, members, scope_room)
						  : zeros,
					   sizeof(*scopes)};
		key[1] = (struct oh_field){vector_pack(vector, members, family, side, &room),
					   oh_family_bits(family) / 8};
		oh_table_lookup_fields(image, tables[family], key, set_size(members), answers);
		if (answers == found)
			SET_FOR_EACH(i, members)
				values[i] = *answers++;
	}
}
