/* SPDX-License-Identifier: BSD-3-Clause */
/* The access list in onehopd, and its policers. */
#pragma once

#include "tools/cli/client.h"
#include "tools/flowspec/plan.h"

struct router {
	const char *path, *list;
	bool connected;
	struct client client;
	struct plan loaded; /* its text is NULL unless the list is known to hold it */
	json_int_t serial;  /* of the list, just after that */
	uint64_t loads;
	bool has_refused; /* some rule, which it may take later: a VRF can yet be made */
};

/* Connects if need be, and forgets what was loaded if the list has since changed. */
int router_poll(struct router *router, struct oh_error *error);
/* Replaces the list in one step, and refuses the rules that it cannot hold. */
int router_load(struct router *router, struct rules *rules, struct oh_error *error);
void router_close(struct router *router);
