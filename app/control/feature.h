/* SPDX-License-Identifier: BSD-3-Clause */
/* A feature beside plain routing, and the moments at which the control loop calls it. */
#pragma once

#include <jansson.h>

#include "app/datapath/packet.h"
#include "app/datapath/state.h"

struct address;
struct device_config;
struct iface;
struct neighbor;
struct request;

#define VERIFY_SCRATCH 8

/* The packet that `route get` asks about. */
struct probe {
	struct view view; /* what workers see */
	struct oh_addr source, destination;
	struct transport transport;
	iface_id iface; /* may be IFACE_NONE */
	oh_hop hop;	/* the LPM's answer, which a flow rule may change */
};

/*
 * Any member may be NULL. Those that can fail are undone, through their opposite, if a later one
 * does.
 */
struct module {
	int (*start)(struct oh_error *error); /* before the configuration; under --check too */
	int (*ready)(struct oh_error *error); /* after its first publish; not under --check */
	void (*stopping)(void); /* the router is about to stop; loop and workers still run */
	void (*quiesce)(void);	/* workers have stopped: stop threads that hold packets */
	void (*stop)(void);	/* last of all, if `start` succeeded */

	void (*settle)(void); /* before each publish: bring staging up to date; cannot fail */
	void (*tick)(void);   /* ten times a second */

	int (*port_opening)(struct device_config *config, struct oh_error *error); /* may edit it */
	int (*iface_added)(struct iface *iface, struct oh_error *error);
	void (*iface_changed)(struct iface *iface); /* its link, MAC or MTU */
	/* `for_good` is false when the router is only shutting down. */
	void (*iface_removed)(struct iface *iface, bool for_good);
	int (*address_added)(const struct address *address,
			     struct oh_error *error); /* static ones */
	void (*address_removed)(const struct address *address);
	/* A neighbor became a gateway, moved to another interface, or stopped being one. */
	void (*gateway_changed)(const struct neighbor *neighbor);

	void (*stats)(json_t *reply); /* adds its keys to `stats` */
	/* Its part of `route verify`. It returns as a step does; `scratch` starts zeroed. */
	int (*verify)(struct request *request, uint64_t scratch[VERIFY_SCRATCH]);
	/* For `route get`: each adds its keys, and returns true if the packet is dropped there. */
	bool (*explain_blocklist)(struct probe *probe, json_t *reply);
	bool (*explain_flow)(struct probe *probe, json_t *reply);
};

/* In the order of starting; ends with NULL. */
extern const struct module *const modules[];

/* Calls a hook that cannot fail, in every module that has it. */
#define MODULES_CALL(hook, ...)                                                 \
	do {                                                                    \
		for (const struct module *const *each = modules; *each; each++) \
			if ((*each)->hook)                                      \
				(*each)->hook(__VA_ARGS__);                     \
	} while (0)

int modules_start(struct oh_error *error);
int modules_ready(struct oh_error *error);
void modules_stop(void);
int modules_port_opening(struct device_config *config, struct oh_error *error);
int modules_iface_added(struct iface *iface, struct oh_error *error);
int modules_address_added(const struct address *address, struct oh_error *error);
