/* SPDX-License-Identifier: BSD-3-Clause */
/* The invariant checker, and the comparison of an image with the RIB. */
#include <stdlib.h>

#include "lpm/pool.h"
#include "lpm/state.h"

/* What the walk adds up. */
struct totals {
	size_t routes;
	size_t hop_sum;
	size_t indexed_nodes, far_nodes;
	size_t blocks;
};

static const char *check_entries(const struct oh_node *node, struct totals *totals)
{
	for (uint32_t i = 0; i < node->entry_count; i++) {
		oh_entry entry = oh_node_entries(node)[i];
		unsigned width = oh_entry_width(entry);

		if (i && entry >> OH_ENTRY_NAME_SHIFT <= oh_node_entries(node)[i - 1] >>
				 OH_ENTRY_NAME_SHIFT)
			return "its routes are out of order";
		if (!oh_entry_hop(entry) || oh_entry_hop(entry) > OH_HOP_MAX)
			return "a route has no valid next hop";
		if (!width || oh_entry_slot(entry) % width || (width == OH_SLOTS && node->depth))
			return "a route has host bits or a wrong length";
		totals->routes++;
		totals->hop_sum += oh_entry_hop(entry);
	}
	return NULL;
}

/* Whether lookups of the child's first address, and only of its own, follow the link to it. */
static bool leads_to(const struct oh_fib *fib, const void *link, const struct oh_node *child)
{
	struct oh_route route = {.prefix = {oh_node_addr(child, fib->family), 8 * child->depth}};
	oh_ref ref = *(const oh_ref *)link;

	if (oh_is_lone(child)) {
		route = oh_entry_route(child, oh_node_entries(child)[0], fib->family);
		if (!oh_active_hop(fib->hop_uses, child, oh_node_entries(child)[0]))
			route.hop = oh_link_floor(ref);
		if (!(ref & OH_LONE) || oh_lone_hop(ref) != route.hop)
			return false;
	} else if ((ref ^ oh_node_ref(child)) << (64 - OH_REF_BITS)) {
		return false;
	}
	if (fib->family == OH_IPV6)
		return oh_link6_length(link) == route.prefix.length &&
		       oh_link6_holds(link, route.prefix.addr.bytes);
	return !oh_is_lone(child) ||
	       (oh_lone4_holds(ref, oh_addr_to_ipv4(&route.prefix.addr)) &&
		24U + __builtin_popcount(ref >> 32 & 0xff) == route.prefix.length);
}

/* Reads each slot as a lookup would. */
static const char *check_online(const struct oh_fib *fib, const struct oh_node *node,
				const struct oh_slots *slots)
{
	const void *arena = fib->arena.segment->data;
	oh_hop inherited = oh_kept_inheritance(node, node->place & OH_WIDE);
	oh_ref ref = oh_node_ref(node);

	if (node->indexed && !oh_index_has(fib->index, node->key, node->depth, ref))
		return "the index refers elsewhere";
	if (oh_ref_from_head(arena, node->place) != ref)
		return "its head and its map disagree";
	for (unsigned slot = 0; slot < OH_SLOTS; slot++) {
		const struct oh_node *child = oh_node_child(node, slot);
		oh_hop answer = oh_node_answer(arena, ref, slot), own = slots->hops[slot];
		const oh_ref *link;

		if ((child && oh_fib_is_far(fib, child->depth)) != (answer >= OH_ASK_LINK))
			return "a slot is wrong about its link";
		if (answer < OH_ASK_LINK) {
			if (answer != (own ? own : inherited))
				return "a slot has the wrong answer";
			continue;
		}
		link = oh_link_at(arena, fib->family, node->place, answer);
		if (oh_link_floor(*link) != (own ? own : node->inherited))
			return "a link has the wrong floor";
		if (!child || !leads_to(fib, link, child))
			return "a link leads elsewhere";
	}
	return NULL;
}

static const char *check_root(const struct oh_fib *fib, const struct oh_slots *top)
{
	const struct oh_root *root = fib->arena.segment->data;

	for (unsigned first = 0; first < OH_SLOTS; first++) {
		const struct oh_node *child = oh_node_child(&fib->trie.root, first);
		struct oh_slots slots = {0};

		if (child)
			oh_paint(fib->hop_uses, child, &slots);
		for (unsigned slot = 0; slot < OH_SLOTS; slot++) {
			unsigned number = first * OH_SLOTS + slot;

			if (root->hops[number] !=
			    (slots.hops[slot] ? slots.hops[slot] : top->hops[first]))
				return "an entry of the root has the wrong answer";
			if ((root->has_nodes[number / 32] >> number % 32 & 1) !=
			    (fib->family == OH_IPV6 && child && oh_node_child(child, slot)))
				return "the root is wrong about where nodes are";
		}
	}
	return NULL;
}

static const char *check_children(const struct oh_fib *fib, const struct oh_node *node,
				  const struct oh_slots *slots)
{
	uint32_t links = 0, marks = 0, descendants = 0;

	for (unsigned i = 0; i < oh_child_count(node); i++) {
		const struct oh_node *child = node->children->nodes[i];
		bool is_far = oh_fib_is_far(fib, child->depth);
		unsigned slot = child->key[node->depth];

		if (child->parent != node || child->depth <= node->depth ||
		    memcmp(child->key, node->key, node->depth) != 0 ||
		    oh_node_child(node, slot) != child)
			return "a child does not belong to it";
		if (child->inherited !=
		    (is_far ? OH_ASK_FLOOR : oh_fib_bequest(node, slots->hops[slot])))
			return "a child inherits the wrong answer";
		links += is_far;
		marks += child->holding && oh_fib_needs_marker(fib, child->depth);
		descendants += oh_fib_is_far(fib, node->depth) ? 0 : oh_descendants(child) + 1;
	}
	if (links != oh_link_count(node))
		return "its count of links is wrong";
	if (marks != (node->children ? node->children->marks : 0) ||
	    (marks && node->depth != OH_FIRST_PROBE))
		return "its count of markers is wrong";
	if (node->depth &&
	    (descendants != oh_descendants(node) ||
	     (node->heavy ? descendants < OH_PUSH_MAX / 2 : descendants > OH_PUSH_MAX)))
		return "its count of descendants is wrong";
	return NULL;
}

/* Why it exists, and in what form. */
static const char *check_standing(const struct oh_fib *fib, const struct oh_node *node)
{
	bool is_far = oh_fib_is_far(fib, node->depth);
	bool needed = node->holding || (node->children && node->children->marks);

	if (node->dirty || node->reserved)
		return "it is not settled";
	if (node->holding != (node->entry_count || (!is_far && oh_link_count(node))))
		return "it is wrongly held or let go";
	if (node->indexed != (node->depth >= OH_NEAR_DEPTH && !is_far && needed))
		return "it is wrongly in or out of the index";
	if (node->parent && !needed && oh_child_count(node) < (node->depth == 1 ? 1U : 2U))
		return "nothing needs it";
	if ((node->blocks != 0) != (fib->index && (node->indexed || (is_far && !oh_is_lone(node)))))
		return "it wrongly has blocks, or none";
	return NULL;
}

static const char *check_node(const struct oh_fib *fib, const struct oh_node *node,
			      struct totals *totals)
{
	const char *fault = check_entries(node, totals);
	struct oh_slots slots;

	if (fault)
		return fault;
	totals->indexed_nodes += node->indexed;
	totals->far_nodes += oh_fib_is_far(fib, node->depth);
	totals->blocks += node->blocks;
	oh_paint(fib->hop_uses, node, &slots);
	fault = check_children(fib, node, &slots);
	if (!fault)
		fault = check_standing(fib, node);
	if (!fault && node->blocks)
		fault = check_online(fib, node, &slots);
	if (!fault && !node->depth && fib->index)
		fault = check_root(fib, &slots);
	return fault;
}

int oh_fib_check(const struct oh_fib *fib, struct oh_error *error)
{
	struct totals totals = {0};

	for (const struct oh_node *node = &fib->trie.root; node; node = oh_node_next(node)) {
		struct oh_prefix key = {oh_node_addr(node, fib->family), 8 * node->depth};
		const char *fault = check_node(fib, node, &totals);

		if (fault)
			return oh_fail(error, EFAULT, "node %s: %s", oh_prefix_text(&key).s, fault);
	}
	for (size_t hop = 0; hop < fib->hop_room; hop++)
		totals.hop_sum -= hop * fib->hop_uses[hop].routes;
	if (totals.routes != fib->routes || totals.routes != fib->trie.entries || totals.hop_sum)
		return oh_fail(error, EFAULT, "the counts of routes are wrong");
	if (totals.far_nodes != fib->far_nodes || totals.indexed_nodes != fib->indexed_nodes ||
	    (fib->index && totals.indexed_nodes != oh_index_stats(fib->index).keys))
		return oh_fail(error, EFAULT, "the counts of nodes are wrong");
	if (fib->index && oh_index_check(fib->index, error))
		return -EFAULT;
	if (oh_fib_is_small(fib) && oh_ranges_check(fib, error))
		return -EFAULT;
	return oh_arena_check(&fib->arena, totals.blocks, error);
}

static bool is_shown(const struct oh_lpm *lpm, enum oh_family family)
{
	struct oh_fib_view view = oh_fib_view(lpm->fibs[family]);

	if (lpm->pool)
		return oh_pool_shows(lpm, family);
	return memcmp(&view, (struct oh_fib_view *)lpm->views->data + family, sizeof(view)) == 0;
}

int oh_lpm_check(const struct oh_lpm *lpm, struct oh_error *error)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (oh_fib_check(lpm->fibs[family], error))
			return -EFAULT;
		if (!is_shown(lpm, family))
			return oh_fail(error, EFAULT, "lookups are sent to the wrong %s segments",
				       oh_family_name(family));
	}
	return 0;
}

/* Adds 1 or -1, and wraps around at the ends of the family. */
static struct oh_addr neighbor(struct oh_addr addr, int step)
{
	for (unsigned i = oh_family_bits(addr.family) / 8; i-- > 0;) {
		addr.bytes[i] += step;
		if (addr.bytes[i] != (step > 0 ? 0 : 0xff))
			break;
	}
	return addr;
}

/* The addresses that oh_lpm_verify() looks up together, so that the bulk kernels answer. */
struct sample {
	struct oh_addr addrs[OH_BURST];
	unsigned count;
};

static void look_up(const struct oh_lpm *lpm, const struct oh_image *image,
		    const struct sample *sample, oh_hop *hops)
{
	oh_segment_id id = lpm->pool ? oh_lpm_pool_id(lpm->pool) : oh_lpm_id(lpm);
	bool is_ipv4 = sample->addrs[0].family == OH_IPV4;
	uint32_t addrs4[OH_BURST], numbers[OH_BURST];
	uint8_t addrs6[OH_BURST][16];

	for (unsigned i = 0; i < sample->count; i++) {
		numbers[i] = oh_lpm_number(lpm);
		addrs4[i] = oh_addr_to_ipv4(&sample->addrs[i]);
		memcpy(addrs6[i], sample->addrs[i].bytes, sizeof(addrs6[i]));
	}
	if (lpm->pool && is_ipv4)
		oh_lpm_pool_lookup4(image, id, numbers, addrs4, sample->count, hops);
	else if (lpm->pool)
		oh_lpm_pool_lookup6(image, id, numbers, addrs6, sample->count, hops);
	else if (is_ipv4)
		oh_lpm_lookup4(image, id, addrs4, sample->count, hops);
	else
		oh_lpm_lookup6(image, id, addrs6, sample->count, hops);
}

static int verify_sample(const struct oh_lpm *lpm, const struct oh_image *image,
			 struct sample *sample, struct oh_error *error)
{
	oh_hop hops[OH_BURST];

	look_up(lpm, image, sample, hops);
	for (unsigned i = 0; i < sample->count; i++) {
		struct oh_route route = {.hop = OH_HOP_NONE};

		oh_lpm_match(lpm, &sample->addrs[i], &route);
		if (hops[i] != route.hop)
			return oh_fail(error, EFAULT,
				       "%s has next hop %u in the lookup tables, but %u in the RIB",
				       oh_addr_text(&sample->addrs[i]).s, hops[i], route.hop);
	}
	sample->count = 0;
	return 0;
}

int oh_lpm_verify(const struct oh_lpm *lpm, const struct oh_image *image,
		  const struct oh_route *routes, unsigned count, struct oh_error *error)
{
	struct sample sample = {0};

	for (unsigned i = 0; i < count; i++) {
		struct oh_addr first = routes[i].prefix.addr,
			       last = oh_prefix_last(&routes[i].prefix);

		sample.addrs[sample.count++] = neighbor(first, -1);
		sample.addrs[sample.count++] = first;
		sample.addrs[sample.count++] = last;
		sample.addrs[sample.count++] = neighbor(last, 1);
		if ((sample.count == OH_BURST || i + 1 == count ||
		     routes[i + 1].prefix.addr.family != first.family) &&
		    verify_sample(lpm, image, &sample, error))
			return -EFAULT;
	}
	return 0;
}
