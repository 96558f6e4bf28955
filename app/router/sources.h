/* SPDX-License-Identifier: BSD-3-Clause */
/* The addresses that the router's own ICMP messages come from, as the image has them. */
#pragma once

#include "app/router/state.h"

/* Returns 0 or -ENOMEM. */
int sources_create(struct router *router);
/* Fills in the addresses of `count` interfaces, whose entries are otherwise complete. */
void sources_write(struct router *router, struct dp_iface *ifaces, size_t count);
