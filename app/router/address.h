/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The router's own addresses. A static one brings its connected route; the kernel announces its
 * own.
 */
#pragma once

#include "app/router/iface.h"

struct address {
	struct oh_prefix prefix; /* with its host bits */
	iface_id iface; /* IFACE_NONE: on a kernel interface that is not ours, such as lo */
	uint8_t origins;
};

int addresses_start(struct oh_error *error);
void addresses_stop(void);

/* Returns -EEXIST or -ENOENT if this origin already has it, or has not. */
int address_add(iface_id iface, const struct oh_prefix *prefix, enum origin origin,
		struct oh_error *error);
int address_delete(iface_id iface, const struct oh_prefix *prefix, enum origin origin,
		   struct oh_error *error);
void addresses_drop_iface(iface_id iface);

/* In the order of adding; NULL past the end. Deleting moves later ones down. */
const struct address *address_at(size_t index);

/* The interface of the longest subnet that holds `addr`, or IFACE_NONE. */
iface_id address_subnet_of(const struct oh_addr *addr);

/* Writes the local filter, and each interface's source addresses into `ifaces`, indexed by id. */
void addresses_settle(struct dp_iface *ifaces, size_t count);

/* The table of local addresses, for `table show`. */
const struct oh_table *addresses_table(void);
