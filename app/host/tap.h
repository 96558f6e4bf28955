/* SPDX-License-Identifier: BSD-3-Clause */
/* Persistent TAP devices: they keep their addresses and routes while no process holds them. */
#pragma once

#include "lib/base/error.h"

struct mnl_socket;

struct tap {
	int fd; /* non-blocking; each read or write is one Ethernet frame */
	int ifindex;
	bool created;	  /* it was not left by an earlier run */
	bool stored;	  /* systemd has it open too: see handover.h */
	bool had_carrier; /* it was handed over with carrier, and keeps that during the start */
};

/* Makes the device, or takes over one that was handed over or that nobody holds. */
int tap_open(const char *name, struct tap *tap, struct oh_error *error);
/* It loses its carrier, unless a handover is due. With `remove`, the device goes too. */
void tap_close(struct tap *tap, bool remove);
/* The error for a name that another kind of interface has. */
int tap_refuse_name(const char *name, struct oh_error *error);

int tap_set_carrier(const struct tap *tap, bool carrier);

/* netlink_promote_secondaries(), unless it is known to be needless. */
void tap_promote_secondaries(const struct tap *tap, const char *name, struct mnl_socket *socket);

/* A new TAP has them, but Linux forgets IPv6's while the MTU is too small for it. */
void tap_set_router_options(const char *name);
/* Whether a sysctl keeps IPv6 off the interface of this name, or would if it were made now. */
bool tap_has_ipv6_disabled(const char *name);
/* The sysctl net.FAMILY.conf.NAME.OPTION, or -1. */
int tap_read_option(const char *family, const char *name, const char *option);
/* Sets it to one digit. Returns 0 or a negative errno. */
int tap_write_option(const char *family, const char *name, const char *option, char value);
