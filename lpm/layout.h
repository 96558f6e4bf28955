/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What lookups read. docs/lpm.md has the whole picture.
 *
 * Prefixes collapse into nodes. The node of *depth* d is keyed by the first d bytes of an address,
 * holds the prefixes of lengths 8d + 1 to 8d + 8, and answers by byte d, the *slot*. Depths 0 and 1
 * are expanded into the root array. *Near* nodes have the lengths that the Internet uses (to /24
 * and /48), and are found through the index, a hash table. *Far* nodes have the rest, and are found
 * through a *link* in the node above them. The root and all nodes lie in one segment, the arena.
 */
#pragma once

#include <string.h>

#include "lib/base/addr.h"
#include "lpm/lookup.h"

#define OH_SLOTS 256
#define OH_NEAR_DEPTH 2 /* the first that is hashed */

/* IPv6's search starts here, and tries the next depth only if it finds a node. */
#define OH_FIRST_PROBE 4

OH_INLINE unsigned oh_last_near_depth(enum oh_family family)
{
	return family == OH_IPV4 ? OH_NEAR_DEPTH : OH_FIRST_PROBE + 1;
}

enum oh_index_kind {
	OH_INDEX_NONE,	  /* the family has no route */
	OH_INDEX_NARROW,  /* EMOMA, for IPv4: a cell is a 16-bit key over an oh_ref */
	OH_INDEX_WIDE,	  /* EMOMA, for IPv6: a bucket is four 64-bit keys, then their oh_refs */
	OH_INDEX_DIRECT,  /* for IPv4: an array of 65,536 oh_refs */
	OH_INDEX_GENERIC, /* any engine of lib/table, from whole keys to places */
};

/* The segment that oh_lpm_id() names holds one for each family. */
struct oh_fib_view {
	uint16_t kind;
	oh_segment_id index;
	oh_segment_id arena;
};

/* `a` if `condition`, else `b`. Compilers make a branch of ?: that traffic would mispredict. */
OH_INLINE uint64_t oh_pick(bool condition, uint64_t a, uint64_t b)
{
	return b ^ ((a ^ b) & -(uint64_t)condition);
}

/* The start of an arena. */
#define OH_ROOT_ENTRIES 65536
#define OH_ROOT_ASK_SHORTER                                                   \
	OH_ROOT_ENTRIES /* an entry that says so, for false positives to read \
			 */

struct oh_root {
	oh_hop hops[OH_ROOT_ENTRIES + OH_CACHE_LINE / sizeof(oh_hop)];
	uint32_t has_nodes[OH_ROOT_ENTRIES / 32]; /* IPv6 only: a bit for each /16 */
};

/* An answer is a next-hop number or one of these codes. */
enum {
	/* Nothing here matches: ask the root or, in a far node, the floor of its link. */
	OH_ASK_FLOOR = OH_HOP_MAX + 1,
	/* A shorter near node may match: go on searching. */
	OH_ASK_SHORTER,
	/* In a node's head, which lookups pass over for this group: its slots differ. */
	OH_ASK_GROUP,
	/* OH_ASK_LINK + n: longer prefixes lie in this slot. Follow the node's link n. */
	OH_ASK_LINK,
};

_Static_assert(OH_ASK_LINK + OH_SLOTS <= UINT16_MAX, "every code fits in an oh_hop");

/*
 * Nodes. The slots form 16 groups of 16. A node is a *head*, with an answer for each group, and
 * then the 16 answers of each group whose slots differ. Its *map* has a bit for each such group.
 *
 * The map is not in the node, but in whatever refers to it. So one read of the node answers.
 *
 * An answer takes one byte, with the codes at the top of the byte's range. A node that has a higher
 * next hop or more links than that leaves room for is *wide*: its answers are oh_hops.
 */
#define OH_GROUPS 16
#define OH_GROUP_SLOTS 16
#define OH_BLOCK 16 /* bytes; nodes are allocated in these */

#define OH_BYTE_LINKS 32
#define OH_BYTE_CODE_BIAS (OH_ASK_LINK + OH_BYTE_LINKS - (UINT8_MAX + 1))
#define OH_BYTE_HOP_MAX (OH_HOP_MAX - OH_BYTE_CODE_BIAS)

/*
 * A reference to a node. The low 32 bits are its *place*: the offset of its head in the arena, plus
 * OH_WIDE. Then comes the map. The top 16 bits are its holder's. Place 0 means that there is none.
 */
typedef uint64_t oh_ref;

#define OH_WIDE 1
#define OH_REF_BITS 48

OH_INLINE oh_ref oh_make_ref(uint32_t place, uint16_t map)
{
	return (uint64_t)map << 32 | place;
}

/* The number of the slot's answer in its node. */
OH_INLINE unsigned oh_answer_number(oh_ref ref, unsigned slot)
{
	unsigned group = slot / OH_GROUP_SLOTS;
	uint16_t upto = (uint32_t)(ref >> 32) << (OH_GROUPS - 1 - group);
	unsigned rank = __builtin_popcount(upto);

	return oh_pick(upto >> (OH_GROUPS - 1), rank * OH_GROUP_SLOTS + slot % OH_GROUP_SLOTS,
		       group);
}

OH_INLINE const uint8_t *oh_answer_at(const void *arena, uint32_t place, unsigned number)
{
	return (const uint8_t *)arena + (place & ~OH_WIDE) + (number << (place & OH_WIDE));
}

OH_INLINE oh_hop oh_read_answer(const uint8_t *at, uint32_t place)
{
	oh_hop wide;

	memcpy(&wide, at, sizeof(wide));
	return oh_pick(place & OH_WIDE, wide,
		       *at + oh_pick(*at > OH_BYTE_HOP_MAX, OH_BYTE_CODE_BIAS, 0));
}

OH_INLINE oh_hop oh_node_answer(const void *arena, oh_ref ref, unsigned slot)
{
	return oh_read_answer(oh_answer_at(arena, ref, oh_answer_number(ref, slot)), ref);
}

/* For an index whose values have no room for the map: the head tells it too. */
static inline oh_ref oh_ref_from_head(const void *arena, uint32_t place)
{
	uint16_t map = 0;

	for (unsigned group = 0; group < OH_GROUPS; group++)
		map |= (oh_read_answer(oh_answer_at(arena, place, group), place) == OH_ASK_GROUP)
		       << group;
	return oh_make_ref(place, map);
}

/*
 * Links. A node's links lie before its head, counted backwards. Each is an oh_ref to a far node,
 * under its *floor*: what the slot would say without the link.
 *
 * A *lone* route, with no other in its node or below, has no node: its link is all that it costs.
 * There the place is OH_LONE under the next hop and, for IPv4, the map is the route's last byte
 * over that byte's mask.
 */
#define OH_LONE 2

/* IPv6's links skip the depths at which nothing forks, so they say where they lead. */
struct oh_link6 {
	oh_ref ref;
	/* The halves of the prefix, as numbers. Its length stands in for the first 16 bits. */
	uint64_t high, low;
};

OH_INLINE unsigned oh_link_size(enum oh_family family)
{
	return family == OH_IPV4 ? sizeof(oh_ref) : sizeof(struct oh_link6);
}

/* The link that `code` names, in the node at `place`. */
OH_INLINE const void *oh_link_at(const void *arena, enum oh_family family, uint32_t place,
				 oh_hop code)
{
	return (const char *)arena + (place & ~OH_WIDE) -
	       (size_t)(code - OH_ASK_LINK + 1) * oh_link_size(family);
}

OH_INLINE oh_hop oh_link_floor(oh_ref link)
{
	return link >> OH_REF_BITS;
}

OH_INLINE oh_hop oh_lone_hop(oh_ref link)
{
	return (uint32_t)link >> 16;
}

OH_INLINE bool oh_lone4_holds(oh_ref link, uint32_t addr)
{
	return !((link >> 40 ^ addr) & link >> 32 & 0xff);
}

OH_INLINE unsigned oh_link6_length(const struct oh_link6 *link)
{
	return link->high >> 48;
}

OH_INLINE bool oh_link6_holds(const struct oh_link6 *link, const uint8_t addr[16])
{
	unsigned length = oh_link6_length(link);
	uint64_t halves[2], high, low;

	memcpy(halves, addr, sizeof(halves));
	high = (be64toh(halves[0]) ^ link->high) & UINT64_MAX >> 16;
	low = be64toh(halves[1]) ^ link->low;
	return !(oh_pick(length > 64, low, high) >> -length % 64 | oh_pick(length > 64, high, 0));
}

/* What stands after a far node or a link has said `answer`, where `floor` stood before. */
OH_INLINE oh_hop oh_over_floor(oh_hop answer, oh_hop floor)
{
	return oh_pick(answer == OH_ASK_FLOOR, floor, answer);
}
