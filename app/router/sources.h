/* SPDX-License-Identifier: BSD-3-Clause */
/* The addresses that the router's own ICMP messages come from, as the image has them. */
#pragma once

#include "app/router/vrf.h"

/* Returns 0 or -ENOMEM. */
int sources_create(struct router *router);

/* An address has a slot while it exists. The first returns 0 when out of memory. */
uint32_t sources_take_slot(struct router *router, const struct oh_prefix *prefix);
void sources_give_slot(struct router *router, uint32_t slot);

/* Chains it behind `last`, an interface's youngest; or unchains it from behind `before`. 0: none.
 */
void sources_append(struct router *router, iface_id iface, uint32_t last, uint32_t slot);
void sources_remove(struct router *router, iface_id iface, uint32_t before, uint32_t slot);

/* A lender takes the first of each family that may be a source: this one, or an interface's. */
void lender_offer(struct lender *lender, const struct oh_addr *addr);
void sources_offer(const struct router *router, iface_id id, struct lender *lender);
/* Fills in the addresses of an entry that is otherwise complete. */
void sources_describe(const struct router *router, iface_id id, const struct lender *lender,
		      struct dp_iface *iface);
