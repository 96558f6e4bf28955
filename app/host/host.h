/* SPDX-License-Identifier: BSD-3-Clause */
/* Linux's side of the router, as a whole. links.h and addresses.h say what else it can be asked. */
#pragma once

#include "app/router/state.h"

/* Opens nothing. `identity` tells this router from others, and is the same after a restart. */
void host_create(struct router *router, const char *identity);
/* The TAPs stay, but for those that a failed start has made. */
void host_destroy(void);
void host_tick(void);
/* Whether every TAP has followed its interface, or gone with it. */
bool host_is_settled(void);

/* Starts the mirror if need be, and calls twin_create() for an interface that is aside. */
int host_add_twin(struct iface *iface, struct oh_error *error);
