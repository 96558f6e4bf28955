/* SPDX-License-Identifier: BSD-3-Clause */
/* What ports, VLANs and tunnels share on their way into service and out of it. */
#pragma once

#include "app/control/change.h"
#include "app/port/keeper.h"
#include "app/router/iface.h"

#define LINK_TALLY "interfaces"

/* The `aside` of each kind. */
struct link {
	struct keeper_task task; /* first: the keeper's functions are given this */
	struct port *port;	 /* the device that the task is for */
	uint16_t vlan;		 /* link_outer_vlan() */
	bool accepted;		 /* the device passes that VLAN, for this edit */
	unsigned stranded;	 /* packets in the ring of a closed port */

	struct tunnel *tunnel; /* until its interface has it */
	struct iface *made;    /* until it is in service */
};

/*
 * For each kind's `add`: finds the interface that a file's line keeps, or NULL for a new
 * one. Fails if the name is taken, or if the line differs in what all kinds have.
 */
int link_find_kept(struct request *request, enum iface_kind kind, struct iface **kept);
/* Lets the later lines of a file name it. */
void link_declare(struct request *request, const struct iface *iface);
int link_refuse_change(const struct iface *iface, const char *what, struct oh_error *error);
/* The interface under `key`, if the command has one; it must be of this kind. */
int link_of_kind(struct request *request, const char *key, enum iface_kind kind,
		 struct iface **iface);

int link_read_mac(const char *text, struct oh_mac *mac, struct oh_error *error);

/*
 * Fails if this MTU would have Linux drop an IPv6 address from `top` or its VLANs. Addresses that
 * have an origin among `ignored` do not count.
 */
int link_check_ipv6(const struct change *change, const struct iface *top, unsigned mtu,
		    unsigned ignored);

/* The id that its device sees first. */
uint16_t link_outer_vlan(const struct iface *iface);

/* A step that has the keeper do `run` once, after any earlier task. Under --check, it is done. */
int link_ask_keeper(struct change *change, struct link *link, int (*run)(struct keeper_task *));

/* Their parts of a kind's steps. */
int link_check_twin(const struct change *change, const char *name);
int link_make_twin(struct change *change, struct edit *edit);
void link_put_in_service(struct change *change, struct link *link);
void link_take_out(struct change *change, struct link *link, const char *name);
/* Returns 0 once no route and no worker uses what was taken out, and its TAP is gone. */
int link_await_end(struct change *change);
/* Returns 0 once the TAPs of this interface, and of those on it, have followed them. */
int link_await_twins(struct change *change, const char *name);
/* Returns 0 once the TAPs that the change has made are gone again. */
int link_undo_twins(struct change *change, struct link *link);
/* Discards what was made, unless it is in service. */
void link_discard(struct change *change, struct link *link);
