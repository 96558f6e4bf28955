/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/foreign/gate.h"

#include <stdlib.h>
#include <string.h>

#include "app/host/tap.h"
#include "lib/base/mem.h"

#define OPENED (1U << POST_OPENED)

/*
 * What makes one link forward. IPv6 has its own from Linux 6.17 on. We never turn on its switch for
 * the whole machine, which would take from a management link the routes that it was advertised.
 */
static const struct {
	const char *family, *option;
} switches[OH_FAMILIES] = {
	[OH_IPV4] = {"ipv4", "forwarding"},
	[OH_IPV6] = {"ipv6", "force_forwarding"},
};

static int read_switch(enum oh_family family, const char *name)
{
	return tap_read_option(switches[family].family, name, switches[family].option);
}

static int write_switch(enum oh_family family, const char *name, bool on)
{
	return tap_write_option(switches[family].family, name, switches[family].option, '0' + on);
}

int compare_posts(const void *a, const void *b)
{
	return ((const struct post *)a)->ifindex - ((const struct post *)b)->ifindex;
}

static const struct post *find(const struct post *posts, size_t count, const struct post *key)
{
	return count ? bsearch(key, posts, count, sizeof(*posts), compare_posts) : NULL;
}

/* Without memory, the link goes on forwarding. */
static void inherit(void *context, const char *name)
{
	struct gate *gate = context;
	struct post *posts = oh_realloc_array(gate->posts, gate->count + 1, sizeof(*posts));

	if (!posts)
		return;
	gate->posts = posts;
	posts[gate->count++] = (struct post){.ifindex = if_nametoindex(name), .roles = OPENED};
}

static void survey(struct gate *gate, enum oh_family family)
{
	gate->surveyed = true;
	if (fence_list_opened(family, inherit, gate) < 0)
		return;
	inherit(gate, ""); /* a fence that opened nothing must go too */
	if (gate->count)
		qsort(gate->posts, gate->count, sizeof(*gate->posts), compare_posts);
}

/* A link may have another name by now. */
static void close_unwanted(const struct gate *gate, enum oh_family family,
			   const struct post *wanted, size_t count)
{
	char name[IF_NAMESIZE];

	for (size_t i = 0; i < gate->count; i++) {
		const struct post *post = &gate->posts[i];

		if (post->roles & OPENED && !find(wanted, count, post) &&
		    if_indextoname(post->ifindex, name))
			write_switch(family, name, false);
	}
}

static void choose_opened(const struct gate *gate, enum oh_family family, struct post *posts,
			  size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct post *before = find(gate->posts, gate->count, &posts[i]);

		if ((before && before->roles & OPENED) || read_switch(family, posts[i].name) == 0)
			posts[i].roles |= OPENED;
	}
}

static bool is_built(const struct gate *gate, enum oh_family family, const struct post *posts,
		     size_t count)
{
	return count == gate->count &&
	       (!count ||
		(memcmp(posts, gate->posts, count * sizeof(*posts)) == 0 && fence_stands(family)));
}

static int open_all(const struct gate *gate, enum oh_family family, struct oh_error *error)
{
	int result = 0;

	for (size_t i = 0; i < gate->count; i++) {
		const char *name = gate->posts[i].name;
		int status;

		if (read_switch(family, name) != 0)
			continue;
		status = gate->posts[i].roles & OPENED ? write_switch(family, name, true) : -EPERM;
		if (status < 0 && status != -ENOENT)
			result =
				oh_fail(error, -status,
					"Linux forwards no %s from %s until net.%s.conf.%s.%s is 1",
					oh_family_name(family), name, switches[family].family, name,
					switches[family].option);
	}
	return result;
}

static int rebuild(struct gate *gate, enum oh_family family, const struct post *wanted,
		   size_t count, bool everywhere)
{
	struct post *posts = oh_alloc_array(count + 1, sizeof(*posts));
	int status = 0;

	if (!posts)
		return -ENOMEM;
	for (size_t i = 0; i < count; i++)
		posts[i] = wanted[i];
	if (!everywhere) {
		close_unwanted(gate, family, wanted, count);
		choose_opened(gate, family, posts, count);
	}
	if (!is_built(gate, family, posts, count))
		status = fence_build(family, posts, count);
	if (status < 0) {
		free(posts);
		return status;
	}
	free(gate->posts);
	gate->posts = posts;
	gate->count = count;
	return 0;
}

int gate_set(struct gate *gate, enum oh_family family, const struct post *wanted, size_t count,
	     struct oh_error *error)
{
	int everywhere = tap_read_option(switches[family].family, "all", "forwarding"), status;

	if (everywhere < 0) /* the kernel lacks the family */
		return 0;
	if (!gate->surveyed)
		survey(gate, family);
	status = rebuild(gate, family, wanted, count, everywhere);
	if (status < 0)
		return oh_fail(error, -status,
			       "cannot write the nftables table " FENCE_TABLE
			       ", without which onehop turns on no forwarding in Linux: %s",
			       strerror(-status));
	if (!count || (family == OH_IPV6 && everywhere))
		return 0;
	if (read_switch(family, "all") < 0)
		return oh_fail(
			error, ENOTSUP,
			"this Linux forwards no IPv6 until net.ipv6.conf.all.forwarding is 1");
	return open_all(gate, family, error);
}

void gate_free(struct gate *gate)
{
	free(gate->posts);
	*gate = (struct gate){0};
}
