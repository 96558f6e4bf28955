/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A reload's ports and VLANs. New ones are opened as the file names them, since later lines need
 * them; old ones are closed last, when nothing can fail any more. None is ever closed and reopened.
 */
#pragma once

#include "app/control/task.h"
#include "app/router/iface.h"

enum link_fate {
	LINK_UNNAMED, /* so far, by the file */
	LINK_KEPT,
	LINK_NEW,
};

/* Starts zeroed. */
struct links {
	uint8_t fates[IFACES_MAX];
	char opening[IF_NAMESIZE];
	struct link_tuning {
		bool changed, has_mac;
		struct oh_mac mac;
		uint32_t mtu;
	} tunings[PORTS_MAX];
	struct task *closers;
	unsigned closer_count;
};

/* Fails if the command uses an interface that no earlier line has added, as it would at start. */
int links_check_use(const struct links *links, const struct command *command,
		    struct oh_error *error);

/* For `port add` and `vlan add`. Returns 1 if it is to be run, with links_opened() after it. */
int links_want(struct links *links, const struct command *command, const char *directory,
	       struct oh_error *error);
void links_opened(struct links *links);

/* Gives ports their new MACs and MTUs. Returns how many had one. */
unsigned links_tune(struct links *links, struct request *request);

/* Takes the interfaces of this fate out of staging, and returns their number. */
unsigned links_remove(struct links *links, enum link_fate fate, struct request *request);
/* Closes their devices, which needs a publish. Returns as a step does, but cannot fail. */
int links_close(struct links *links, struct request *request);
