/* SPDX-License-Identifier: BSD-3-Clause */
/* The destinations that are the router itself: its addresses, and its subnets' shared ones. */
#pragma once

#include "app/router/state.h"

int locals_create(struct router *router);

/* Makes room for so many more addresses, of which this is one. Returns 0 or -ENOMEM. */
int locals_expect(struct router *router, const struct oh_prefix *address, size_t count);

/* Counts one more owner of an address, or one less. Adding returns 0 or -ENOMEM. */
int locals_add(struct router *router, vrf_id vrf, const struct oh_prefix *address, bool on_link);
void locals_remove(struct router *router, vrf_id vrf, const struct oh_prefix *address,
		   bool on_link);
