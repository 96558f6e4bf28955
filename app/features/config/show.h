/* SPDX-License-Identifier: BSD-3-Clause */
/* The present state as commands, in an order in which they can run, a piece at a time. */
#pragma once

#include "app/control/writer.h"
#include "app/router/iface.h"

#define LPM_ENGINE_DEFAULT "emoma"

enum show_section {
	SHOW_SETTINGS,
	SHOW_PORTS,
	SHOW_VLANS,
	SHOW_URPF,
	SHOW_ADDRESSES,
	SHOW_NEIGHBORS,
	SHOW_ROUTES,
	SHOW_PARTS, /* and one more for each further part */
};

/* Starts zeroed. */
struct show_cursor {
	unsigned section;
	uint64_t position;
	struct oh_route last_route;
};

/* Writes some lines of one section. Returns false when none is left. */
bool show_step(struct config_writer *writer, struct show_cursor *cursor);

/* The modules' parts; ends with NULL. */
extern const struct config_part *const config_parts[];
