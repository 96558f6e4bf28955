/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What earlier runs of this router have left in Linux. TAPs and their addresses outlast the
 * process, so that a restart keeps BGP's routes. To tell later which are onehop's own, Linux itself
 * keeps a mark on each: a TAP's alias, and an address's protocol.
 */
#pragma once

#include "app/host/mirror.h"

void leftovers_set_identity(const char *identity);
/* Marks a TAP as this router's, unless a user has given it an alias. */
void leftovers_mark(struct twin *twin);

/* Removes whatever has this router's mark, and is not in its configuration. */
void leftovers_remove(void);
