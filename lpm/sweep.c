/* SPDX-License-Identifier: BSD-3-Clause */
#include "lpm/sweep.h"

struct sweep {
	const struct oh_fib *fib;
	struct oh_span span;
	struct oh_range_list *list;
	oh_point next; /* the first address that has no range yet */
	bool ended;    /* there is none: `next` may have wrapped around */

	/* The prefixes that hold `next`, longest last, over one that stands for no route. */
	struct oh_range open[1 + 129];
	unsigned top;
};

/* Gives the addresses up to `last` to the longest open prefix. */
static void advance(struct sweep *s, oh_point last)
{
	if (s->ended || last < s->next)
		return;
	oh_range_append(s->list, last, s->open[s->top].hop);
	s->ended = last == s->span.last;
	s->next = last + 1;
}

/* Prefixes must come in the order of listings. */
static void open_prefix(struct sweep *s, struct oh_span prefix, oh_hop hop)
{
	for (; s->open[s->top].last < prefix.first; s->top--)
		advance(s, s->open[s->top].last);
	if (prefix.first)
		advance(s, prefix.first - 1);
	s->open[++s->top] = (struct oh_range){OH_MIN(prefix.last, s->span.last), hop};
}

static bool overlap(struct oh_span a, struct oh_span b)
{
	return a.first <= b.last && b.first <= a.last;
}

static void visit(struct sweep *s, const struct oh_node *node)
{
	struct oh_span whole =
		oh_span_of(oh_point_of(oh_node_addr(node, OH_IPV6).bytes), 8 * node->depth);
	unsigned shift = 120 - 8 * node->depth, rank, end;
	oh_entry opened = UINT64_MAX; /* no prefix has such a length */

	if (!overlap(whole, s->span))
		return;
	rank = oh_node_rank(node, (uint8_t)(OH_MAX(whole.first, s->span.first) >> shift));
	end = oh_node_rank(node, (uint8_t)(OH_MIN(whole.last, s->span.last) >> shift) + 1);
	for (uint32_t i = 0; i < node->entry_count; i++) {
		oh_entry entry = oh_node_entries(node)[i];
		oh_hop alias = oh_active_hop(s->fib->hop_uses, node, entry);
		struct oh_span prefix =
			oh_span_of(whole.first | (oh_point)oh_entry_slot(entry) << shift,
				   oh_entry_length(node, entry));

		if (!alias || oh_entry_same_prefix(entry, opened) || !overlap(prefix, s->span))
			continue;
		while (rank < end &&
		       node->children->nodes[rank]->key[node->depth] < oh_entry_slot(entry))
			visit(s, node->children->nodes[rank++]);
		open_prefix(s, prefix, oh_fib_hop_of(s->fib, alias));
		opened = entry;
	}
	while (rank < end)
		visit(s, node->children->nodes[rank++]);
}

void oh_sweep(const struct oh_fib *fib, struct oh_span span, struct oh_range_list *list)
{
	struct sweep s = {fib, span, list, span.first, .open = {{span.last, OH_HOP_NONE}}};

	visit(&s, &fib->trie.root);
	for (; !s.ended; s.top--)
		advance(&s, s.open[s.top].last);
}
