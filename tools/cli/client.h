/* SPDX-License-Identifier: BSD-3-Clause */
/* A connection to onehopd. It sends and receives together, so no amount of either can deadlock. */
#pragma once

#include <jansson.h>
#include <signal.h>

#include "app/command/command.h"

struct client_options {
	const char *socket;
	bool json;
};

struct client {
	int fd;
	char *in;
	size_t in_start, in_end, in_size;
	char out[4 * COMMAND_LINE_MAX];
	size_t out_length;
	struct oh_error no_directory; /* why the daemon does not know ours; empty if it does */
};

/* Set by SIGINT and SIGTERM after client_catch_signals(). Waits then end with -EINTR. */
extern volatile sig_atomic_t client_interrupted;
void client_catch_signals(void);

int client_open(struct client *client, const char *socket, struct oh_error *error);
void client_close(struct client *client);

/* Whether a line of any length can be queued. */
bool client_has_room(const struct client *client);
int client_queue(struct client *client, const char *line, struct oh_error *error);

/*
 * Sends and receives what it can, waiting until one of the two is possible or `other_fd` (unless
 * -1) has input. Returns 1 in that last case, else 0, or a negative errno.
 */
int client_pump(struct client *client, int other_fd, struct oh_error *error);
/* The next line that has arrived, or NULL. It lasts until the next pump. */
char *client_take_line(struct client *client);
/* The same, but waits. */
int client_read_line(struct client *client, char **line, struct oh_error *error);

/* Runs a command. Its rows join the array `rows`, unless NULL. The caller owns `*reply`. */
int client_call(struct client *client, const char *command, json_t *rows, json_t **reply,
		struct oh_error *error);
/* Reads a line as JSON. */
int client_decode(const char *line, json_t **object, struct oh_error *error);
/* 0 for a reply that says ok; else -EREMOTE, with its message. */
int client_status(json_t *reply, struct oh_error *error);
