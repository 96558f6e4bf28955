/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Where the lists run in XDP: in front of every af_xdp port, from the first list on, and on the
 * Linux interfaces that `blocklist attach` names.
 */
#pragma once

#include "app/control/change.h"
#include "app/router/iface.h"

/* A Linux interface that `blocklist attach` names. */
extern const struct kind attachment_kind;

/* There is a list: puts the program in front of the ports, where that can be done. */
void hooks_engage(void);

/* The feature's moments. */
int hooks_port_opening(struct router *router, const struct device_config *config,
		       struct oh_error *error);
void hooks_iface_added(struct router *router, struct iface *iface);
void hooks_iface_removed(struct router *router, struct iface *iface);
void hooks_tick(struct router *router);
void hooks_stats(json_t *reply);
/* Detaches everywhere. The second comes once the lists' mirrors are gone. */
void hooks_detach_all(void);
void hooks_stop(void);

/* A sentence on where XDP filters, and why not elsewhere. Returns whether it does anywhere. */
bool hooks_describe(char *text, size_t size);
