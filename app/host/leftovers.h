/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What earlier runs of this router have left in Linux. TAPs and their addresses outlast the
 * process, so that a restart keeps BGP's routes. To tell later which are onehop's own, Linux itself
 * keeps a mark on each: a TAP's alias, and an address's protocol.
 */
#pragma once

#include "app/host/mirror.h"

#define LEFTOVERS_MARK_LENGTH 24

void leftovers_set_identity(const char *identity);
/* Whether an alias starts with the mark of any router. */
bool leftovers_is_mark(const char *alias);
void leftovers_mark_of(const struct iface *iface, char mark[LEFTOVERS_MARK_LENGTH + 1]);
/* Marks a TAP as this router's, unless a user has given it an alias. */
void leftovers_mark(struct mnl_socket *socket, struct twin *twin, const struct iface *iface);

/* The removal of whatever has this router's mark, and is not in its configuration. Starts zeroed.
 */
struct leftovers {
	struct leftover *suspects, *taps;
};

/* In this order. The first and the third are errands; the second returns true to be called again.
 */
int leftovers_survey(void *leftovers, struct oh_error *error);
bool leftovers_judge(struct leftovers *all);
int leftovers_remove_taps(void *leftovers, struct oh_error *error);
void leftovers_free(struct leftovers *all);
