/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Where the lists run in XDP: in front of every af_xdp port, from the first list on, and on the
 * Linux interfaces that `blocklist attach` names.
 */
#pragma once

#include <jansson.h>

#include "app/features/blocklist/xdp/shared.h"
#include "app/router/iface.h"

/* NULL while the program is attached nowhere. Otherwise every list has a mirror. */
struct xdp_shared *hooks_shared(void);

/* A list is about to be made: puts the program in front of the ports, where that can be done. */
void hooks_engage(void);

/* The module's moments. */
int hooks_port_opening(struct device_config *config, struct oh_error *error);
int hooks_iface_added(struct iface *iface, struct oh_error *error);
void hooks_iface_removed(struct iface *iface, bool for_good);
void hooks_tick(void);
void hooks_stats(json_t *reply);
/* Detaches everywhere. The second comes once the lists' mirrors are gone. */
void hooks_detach_all(void);
void hooks_stop(void);

/* A sentence on where XDP filters, and why not elsewhere. Returns whether it does anywhere. */
bool hooks_describe(char *text, size_t size);
