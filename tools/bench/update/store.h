/* SPDX-License-Identifier: BSD-3-Clause */
/* systemd's descriptor store, for a daemon of the benchmark's own: see sd_notify(3). */
#pragma once

#include <sys/un.h>

#include "lib/base/error.h"

#define STORE_MAX 16

struct store {
	int socket;
	struct sockaddr_un address;
	unsigned count;
	struct stored {
		int fd;
		char name[16];
	} entries[STORE_MAX];
};

/* Close it even on failure. */
int store_open(struct store *store, const char *path, struct oh_error *error);
void store_close(struct store *store);
/* Follows the messages that have come. Returns whether one said that the daemon is ready. */
bool store_serve(struct store *store);
/* Between fork() and exec(). */
void store_pass(const struct store *store);
