/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Up or down, MTU, MAC and VRF, on their way from Linux to an interface.
 *
 * What `ip link` has set outlasts a restart, unless the configuration has changed its own word on
 * it meanwhile. To tell, a TAP's alias notes what the configuration last gave it.
 */
#pragma once

#include "app/host/mirror.h"
#include "app/host/netlink.h"

/* The enum link_parts in which they differ. */
unsigned link_differences(const struct kernel_link *a, const struct kernel_link *b);

/* Gives the interface these parts of the link. What it cannot take is logged. */
void settings_adopt(struct iface *iface, const struct kernel_link *link, unsigned parts);
/* For an interface that is aside, and a TAP that an earlier run has left. */
void settings_inherit(struct iface *iface, const struct kernel_link *link);

struct settings_note settings_note_of(const struct iface *iface);
/* From any thread. It leaves a user's alias alone. */
void settings_write_note(struct mnl_socket *socket, const struct kernel_link *link,
			 const struct settings_note *note);
