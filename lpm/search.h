/* SPDX-License-Identifier: BSD-3-Clause */
/* The whole search for one address: for the few that a kernel would not repay, and any engine. */
#pragma once

#include "lib/table/lookup.h"
#include "lpm/probe.h"

/* A family's segments. */
struct oh_tables {
	const struct oh_root *arena;
	const struct oh_emoma_header *hashed; /* if the index is narrow or wide */
	const oh_ref *direct;		      /* if it is that */
};

/* False if there is no view, or if no kernel reads its index. */
OH_INLINE bool oh_find_tables(const struct oh_image *image, const struct oh_fib_view *view,
			      struct oh_tables *tables)
{
	const void *index;

	if (!view || view->kind == OH_INDEX_GENERIC)
		return false;
	index = oh_image_segment(image, view->index);
	*tables = (struct oh_tables){oh_image_segment(image, view->arena),
				     view->kind == OH_INDEX_DIRECT ? NULL : index, index};
	return true;
}

OH_INLINE unsigned oh_root_number6(const uint8_t addr[16])
{
	return addr[0] << 8 | addr[1];
}

OH_INLINE bool oh_has_nodes(const struct oh_root *arena, const uint8_t addr[16])
{
	unsigned number = oh_root_number6(addr);

	return arena->has_nodes[number / 32] >> number % 32 & 1;
}

/* The next hop of an address to which the near node at `place` has said `code`. */
OH_INLINE oh_hop oh_finish4(const struct oh_root *arena, uint32_t place, oh_hop code, uint32_t addr)
{
	if (code >= OH_ASK_LINK) {
		oh_ref link = *(const oh_ref *)oh_link_at(arena, OH_IPV4, place, code);
		oh_hop far = link & OH_LONE ? oh_pick(oh_lone4_holds(link, addr), oh_lone_hop(link),
						      OH_ASK_FLOOR)
					    : oh_node_answer(arena, link, addr & 0xff);

		code = oh_over_floor(far, oh_link_floor(link));
	}
	return code == OH_ASK_FLOOR ? arena->hops[addr >> 16] : code;
}

/* The next hop of an address whose near node is `ref`, if it has one. */
OH_INLINE oh_hop oh_descend4(const struct oh_root *arena, oh_ref ref, uint32_t addr)
{
	oh_hop hop = (uint32_t)ref ? oh_node_answer(arena, ref, addr >> 8 & 0xff) : OH_ASK_FLOOR;

	return OH_LIKELY(hop <= OH_HOP_MAX) ? hop : oh_finish4(arena, ref, hop, addr);
}

/* These two need one of the LPM's own indexes. */
OH_INLINE oh_hop oh_search4(const struct oh_tables *tables, uint32_t addr)
{
	const struct oh_emoma_header *table = tables->hashed;
	uint32_t key = addr >> 16;

	return oh_descend4(tables->arena,
			   table ? oh_narrow_find(table, oh_narrow_bucket(table, key), key)
				 : tables->direct[key],
			   addr);
}

oh_hop oh_search6(const struct oh_tables *tables, const uint8_t addr[16]);

/* With an index of any kind. `reads` may be NULL. */
oh_hop oh_search(const struct oh_image *image, const struct oh_fib_view *view,
		 const struct oh_addr *addr, struct oh_table_reads *reads);
