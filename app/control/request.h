/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One command on its way through the control loop. A handler finishes at once; or says what it
 * wants of the configuration (change.h); or names a step that the loop calls again and again,
 * between other clients' commands.
 *
 * Handlers and steps return 0 when done, or a negative errno with `request->error` set and nothing
 * changed. The reply goes out once workers see the change.
 */
#pragma once

#include <limits.h>

#include "app/command/command.h"
#include "app/control/json.h"

/* What a step returns to be called again. Each call should take about a millisecond at most. */
#define REQUEST_AGAIN 1

struct change;
struct iface;
struct request;
struct router;

struct request_job {
	int (*step)(struct request *request, void *state);
	/* Always called last: after success, after failure, or when the client has gone. */
	void (*release)(void *state);
	bool must_finish; /* a vanished client does not cancel it */
};

/* Who asks: a client of the socket, or a file of commands. */
struct session {
	struct router *router;
	char directory[PATH_MAX]; /* of relative paths */
	bool wants_progress;
	/* Takes a row or a progress line. NULL discards them. */
	void (*write)(struct session *session, const json_t *line);

	/* NULL, but for the lines of a start or a reload. */
	struct change *change; /* which they all add to */
	bool *declared;	       /* by id: the interfaces that earlier lines have added */
};

struct request {
	struct router *router;
	struct session *session;
	const struct command *command; /* in the handler only: steps must copy what they need */
	struct oh_error error;

	/* The rest is reached through the functions below. */
	json_t *reply;
	size_t rows;
	const struct request_job *job;
	void *state;
	struct change *change; /* its own */
	uint64_t wake_at, progress_at;
};

#define COMMAND(id, words, syntax, flags, summary) int cmd_##id(struct request *request);
#include "app/features/commands.def"
#undef COMMAND

/* For handlers. Those that take a json_t take its reference too. */

/* `return request_continue(request, &job, state);` */
int request_continue(struct request *request, const struct request_job *job, void *state);
/* `return request_sleep(request, time);` from a step: call again at that oh_now(), not sooner. */
int request_sleep(struct request *request, uint64_t until);
/* The same for a millisecond, while something else is at work. */
int request_nap(struct request *request);

/* The reply's keys beside "ok". The request keeps the reference. */
json_t *request_reply(struct request *request);
void request_set(struct request *request, const char *key, json_t *value);
/* A reply has one warning, so each is added to those before. */
void request_warn(struct request *request, const char *format, ...) OH_PRINTF(2, 3);
/* Streams a row of a listing. A step is not called while its client is behind in reading. */
void request_row(struct request *request, json_t *row);
/* `return request_end_rows(request);` puts their count in the reply. */
int request_end_rows(struct request *request);
/* Whether to call request_progress() now: the client asked, and a tenth of a second has passed. */
bool request_progress_due(const struct request *request);
void request_progress(struct request *request, json_t *progress);

/* A path as the user meant it. */
int request_path(struct request *request, const char *path, char absolute[PATH_MAX]);

/* The interface that the user may mean by a name. Where there is none: NULL, or an error. */
struct iface *request_find_iface(const struct request *request, const char *name);
int request_iface_named(struct request *request, const char *name, struct iface **iface);
/* The same for the name under `key`; NULL, and no error, if the command has none. */
int request_iface(struct request *request, const char *key, struct iface **iface);

/* For those who run commands. */

int request_step(struct request *request);
/* Releases the job, finished or not, and returns the reply's further keys, or NULL. */
json_t *request_end(struct request *request);
