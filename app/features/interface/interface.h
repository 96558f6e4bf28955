/* SPDX-License-Identifier: BSD-3-Clause */
/* What other features may ask about interfaces. */
#pragma once

#include "app/control/change.h"
#include "app/router/iface.h"

/* An interface's MTU after this change. */
unsigned interface_planned_mtu(const struct change *change, const struct iface *iface);
/* Its VRF, by what the lines of a file have said so far. */
vrf_id interface_planned_vrf(const struct change *change, const struct iface *iface);

struct interface_counts {
	uint64_t rx_packets, rx_bytes, tx_packets, tx_bytes;
	uint64_t drops[DROP_REASONS];
};

/* Since it was added, whatever `stats clear` has done. */
struct interface_counts interface_counts(const struct iface *iface);
