/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/classify/index.h"

#define WAYS 3
#define SCATTER 0x9e3779b1U /* odd, so that priorities stay distinct */

/* A link of the tree: the root if `parent` is 0. */
struct link {
	oh_ref parent;
	unsigned way;
	oh_ref target;
};

/* The link to the entry of that priority, or the empty one where it would be. */
static struct link find(const struct oh_space *space, oh_ref root, uint32_t priority)
{
	struct link link = {.target = root};

	for (uint32_t digits = priority * SCATTER; link.target; digits /= WAYS) {
		const struct oh_entry *entry = oh_space_at(space, link.target);

		if (entry->verdict >> 32 == priority)
			break;
		link = (struct link){link.target, digits % WAYS, entry->children[digits % WAYS]};
	}
	return link;
}

static void set_link(struct oh_space *space, oh_ref *root, struct link link, oh_ref target)
{
	if (link.parent)
		OH_EDIT(struct oh_entry, space, link.parent, 0)->children[link.way] = target;
	else
		*root = target;
}

/* Puts `heir` in the place of the link's target. */
static void succeed(struct oh_space *space, oh_ref *root, struct link link, oh_ref heir)
{
	if (link.target) {
		const struct oh_entry *old = oh_space_at(space, link.target);

		memcpy(OH_EDIT(struct oh_entry, space, heir, 0)->children, old->children,
		       sizeof(old->children));
	}
	set_link(space, root, link, heir);
}

oh_ref oh_index_put(struct oh_space *space, oh_ref *root, oh_ref entry)
{
	const struct oh_entry *added = oh_space_at(space, entry);
	struct link link = find(space, *root, added->verdict >> 32);

	succeed(space, root, link, entry);
	return link.target;
}

static struct link find_leaf(const struct oh_space *space, struct link link)
{
	const struct oh_entry *entry = oh_space_at(space, link.target);

	for (unsigned way = 0; way < WAYS; way++)
		if (entry->children[way])
			return find_leaf(space,
					 (struct link){link.target, way, entry->children[way]});
	return link;
}

oh_ref oh_index_take(struct oh_space *space, oh_ref *root, uint32_t priority)
{
	struct link link = find(space, *root, priority), leaf;

	if (!link.target)
		return 0;
	/* Any leaf below it has the digits that lead here. */
	leaf = find_leaf(space, link);
	set_link(space, root, leaf, 0);
	if (leaf.target != link.target)
		succeed(space, root, link, leaf.target);
	return link.target;
}

oh_ref oh_index_next(const struct oh_space *space, struct oh_index_walk *walk)
{
	const struct oh_entry *entry;
	oh_ref ref;

	if (!walk->depth)
		return 0;
	ref = walk->stack[--walk->depth];
	entry = oh_space_at(space, ref);
	for (unsigned way = 0; way < WAYS; way++)
		if (entry->children[way])
			walk->stack[walk->depth++] = entry->children[way];
	return ref;
}
