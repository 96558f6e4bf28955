/* SPDX-License-Identifier: BSD-3-Clause */
/* One list's copy in the kernel. It is filled aside, and takes effect when it is installed. */
#pragma once

#include "app/features/blocklist/xdp/addrset.h"
#include "app/features/blocklist/xdp/shared.h"
#include "lib/base/addr.h"
#include "lib/filter/layout.h"

/* What is copied. It must stay in place until xdp_mirror_fill() has returned 0. */
struct xdp_source {
	const struct oh_filter *filters[OH_FAMILIES]; /* NULL for a family without addresses */
	const struct addrset *sets[OH_FAMILIES];      /* NULL: hits are not confirmed */
	bool destination;
};

struct xdp_mirror;

int xdp_mirror_create(struct xdp_shared *shared, const struct xdp_source *source,
		      struct xdp_mirror **mirror, struct oh_error *error);
/* Once it is not installed. Accepts NULL. */
void xdp_mirror_destroy(struct xdp_mirror *mirror);

/* Copies about a millisecond's worth. 1: call again; 0: done. */
int xdp_mirror_fill(struct xdp_mirror *mirror);

/* These take effect at once in an installed mirror. Only the first can fail. */
int xdp_mirror_mark(struct xdp_mirror *mirror, enum xdp_mark mark, const struct oh_prefix *prefix,
		    struct oh_error *error);
void xdp_mirror_unmark(struct xdp_mirror *mirror, enum xdp_mark mark,
		       const struct oh_prefix *prefix);

/*
 * Swaps a filled mirror into a slot, or empties the slot if `mirror` is NULL. The kernel returns
 * only once no packet is still being tested against what was there.
 */
int xdp_mirror_install(struct xdp_shared *shared, uint32_t slot, const struct xdp_mirror *mirror,
		       struct oh_error *error);
