/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An nftables table in each family, which holds Linux's forwarding to what was asked for. Linux
 * routes a packet afresh, so without it any difference from our own lookup would be a leak: a route
 * that has just gone, an `ip rule`, a frame that we took for the host's.
 *
 * It outlives a crash, as the sysctls do, and tells the next run which of those were ours.
 * These functions may block. They return 0 or a negative errno.
 */
#pragma once

#include <net/if.h>

#include "app/host/audit.h"

enum post_role {
	POST_OURS,   /* what arrives here may leave only by a passed link */
	POST_PASSED, /* anything may leave by it */
	POST_OPENED, /* it forwards only because of us: to our links and passed ones, no further */
	POST_ROLES,
};

/* A link, as the fence knows it. It has no padding. */
struct post {
	char name[IF_NAMESIZE]; /* filled with zeros */
	int ifindex;
	unsigned roles; /* a bit for each */
};

/* Replaces the table in one step. With no posts, removes it. */
int fence_build(enum oh_family family, const struct post *posts, size_t count);
/* False after `nft flush ruleset`, for one. */
bool fence_stands(enum oh_family family);
/* Gives -ENOENT if there is no table. */
int fence_list_opened(enum oh_family family, void (*visit)(void *context, const char *name),
		      void *context);
