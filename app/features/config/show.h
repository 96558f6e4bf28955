/* SPDX-License-Identifier: BSD-3-Clause */
/* The present state as commands, in an order in which they can run, a piece at a time. */
#pragma once

#include "app/control/kind.h"

/* Starts zeroed, but for `router` and what `writer` needs. */
struct config_show {
	struct listing listing;
	const struct router *router;
	unsigned kind;
	struct config_writer writer;
};

/* Writes some lines. Returns REQUEST_AGAIN while there are more, then 0; or a negative errno. */
int show_step(struct config_show *config_show, struct oh_error *error);
