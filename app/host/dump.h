/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads a netlink dump on a helper, since Linux may keep it waiting. The helper stays some
 * datagrams ahead of the loop, so with two CPUs Linux writes one while the loop handles another.
 */
#pragma once

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/base/error.h"

/* The kernel fills a dump's datagrams up to 32 KiB, or further for one large message. */
#define DATAGRAM_MAX (128 << 10)

struct dump;
struct mnl_socket;

struct dump_part {
	uint16_t type; /* RTM_GET*; 0 ends a list */
	uint8_t family;
	uint8_t table; /* of routes; 0: all */
};

/* These run on the loop. */
struct dump_ops {
	/* Messages of the dump, and then the announcements that were read just before them. */
	void (*take)(void *context, const void *dumped, int size, const void *held, int held_size);
	/* `status` is 0 or a negative errno. With `overran`, the listener has lost announcements.
	 */
	void (*end)(void *context, int status, bool overran);
};

int dump_create(const struct dump_ops *ops, void *context, struct dump **created,
		struct oh_error *error);
/* Accepts NULL. */
void dump_destroy(struct dump *dump);

/*
 * Asks for each of `parts` in turn. `listener`, unless NULL, is read
 * between the datagrams. Both belong to the helper until the end.
 */
int dump_start(struct dump *dump, const struct dump_part *parts, struct mnl_socket *listener);
/* Moves the helper. With `hurry` it runs far ahead, and announcements wait that much longer. */
void dump_pin(struct dump *dump, const cpu_set_t *cpus, bool hurry);
