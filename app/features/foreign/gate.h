/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Has Linux forward between our links and the passed ones. It turns forwarding on for those links
 * alone, behind the fence, and off again afterwards. Where the administrator has turned it on for
 * the whole machine, it changes no sysctl.
 *
 * These functions may block, and one thread at a time calls them.
 */
#pragma once

#include "app/features/foreign/fence.h"
#include "lib/base/error.h"

/* Of one family. Starts zeroed. */
struct gate {
	struct post *posts; /* the fence as it was last built, by ifindex */
	size_t count;
	bool surveyed; /* it knows what an earlier run left */
};

/*
 * Makes Linux agree with `wanted`, which is sorted by ifindex; with none, undoes everything. Cheap
 * if it agrees already. Fails if Linux may not forward all that it should, and then does the rest.
 */
int gate_set(struct gate *gate, enum oh_family family, const struct post *wanted, size_t count,
	     struct oh_error *error);
void gate_free(struct gate *gate);

int compare_posts(const void *a, const void *b);
