/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/client.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include <event2/event.h>

#include "app/control/dispatch.h"
#include "app/control/feature.h"
#include "app/control/inbox.h"
#include "app/control/outbox.h"
#include "app/loop/loop.h"
#include "lib/base/clock.h"

#define SLICE (250 * OH_MICROSECOND)
#define COMMANDS_PER_CLOCK_READ 16
/* How long a query waits for other clients' changes to be published, before it goes ahead. */
#define QUERY_PATIENCE (100 * OH_MILLISECOND)

enum client_state {
	READING,
	WAITING, /* `command` is parsed, and may not start yet */
	RUNNING, /* `request` has more steps */
};

struct client {
	struct session session; /* first: see write_row() */
	int fd;
	struct event *event;
	bool writable;
	enum client_state state;
	unsigned flags; /* of the present command */
	uint64_t waiting_since;
	publish_epoch epoch; /* of its latest change */
	struct request request;
	struct outbox outbox;
	LIST_ENTRY(client) link;
	struct command command;
	struct inbox inbox;
};

static LIST_HEAD(, client) clients;
static unsigned client_count;

static void write_row(struct session *session, const json_t *line)
{
	outbox_add_json(&((struct client *)session)->outbox, line);
}

static void reply(struct client *client, int rc, json_t *keys)
{
	static const char plain_ok[] = "{\"ok\":true}\n";
	const char *message = client->request.error.message;
	json_t *line;

	if (rc == 0 && !keys) {
		outbox_add_text(&client->outbox, plain_ok, strlen(plain_ok));
		return;
	}
	line = json_pack("{sb}", "ok", rc == 0);
	if (rc < 0)
		json_object_set_new(line, "error", json_text(*message ? message : strerror(-rc)));
	json_object_update_new(line, keys);
	outbox_add_json(&client->outbox, line);
	json_decref(line);
}

static void finish(struct client *client, int rc)
{
	bool had_steps = client->request.job;
	json_t *keys = request_end(&client->request);

	if (client->flags & COMMAND_EXCLUSIVE)
		loop_give_exclusive();
	if (!(client->flags & COMMAND_QUERY) && (rc == 0 || had_steps)) {
		client->epoch = publish_soon(client->session.router);
		outbox_hold(&client->outbox, client->epoch);
	}
	if (!(client->flags & COMMAND_QUERY) && rc == 0)
		FEATURES_CALL(commanded, &client->command);
	reply(client, rc, keys);
	client->state = READING;
}

static void follow_up(struct client *client, int rc)
{
	if (rc == REQUEST_AGAIN)
		client->state = RUNNING;
	else
		finish(client, rc);
}

/* Returns false if there is no line to read. */
static bool read_command(struct client *client)
{
	struct oh_error *error = &client->request.error;
	char *line;
	int rc = inbox_next(&client->inbox, client->fd, &line, error);

	if (rc == 0)
		return false;
	if (rc > 0)
		rc = command_parse(line, &client->command, error);
	if (rc < 0)
		reply(client, rc, NULL);
	if (rc > 0) {
		client->flags = command_specs[client->command.id].flags;
		client->waiting_since = 0;
		client->state = WAITING;
	}
	return true;
}

/* Returns 0 if the command may start, else when to ask again. A publish asks again by itself. */
static uint64_t start_time(struct client *client)
{
	if (client->flags & COMMAND_PUBLISHED) {
		if (!publish_is_visible(client->session.router, client->epoch))
			return UINT64_MAX;
		if (!client->waiting_since)
			client->waiting_since = oh_now();
		if (!publish_is_current(client->session.router) &&
		    oh_now() < client->waiting_since + QUERY_PATIENCE)
			return client->waiting_since + QUERY_PATIENCE;
	}
	return client->flags & COMMAND_EXCLUSIVE && !loop_take_exclusive() ? UINT64_MAX : 0;
}

static uint64_t step(struct client *client)
{
	struct request *request = &client->request;

	if (!request->job->must_finish && (client->outbox.broken || socket_hung_up(client->fd))) {
		finish(client, oh_fail(&request->error, ECANCELED, "the client has gone"));
		return 0;
	}
	if (request->rows && outbox_is_full(&client->outbox, true))
		return UINT64_MAX;
	if (oh_now() >= request->wake_at)
		follow_up(client, request_step(request));
	return client->state == RUNNING ? request->wake_at : 0;
}

/* Runs commands for one slice, and returns when there will be more to do. */
static uint64_t serve(struct client *client)
{
	uint64_t end = oh_now() + SLICE;

	for (unsigned done = 1; client->state != RUNNING; done++) {
		uint64_t start;

		if (done % COMMANDS_PER_CLOCK_READ == 0 && oh_now() > end)
			return 0;
		if (outbox_is_full(&client->outbox, false))
			return UINT64_MAX;
		if (client->state == READING && !read_command(client))
			return client->inbox.readable ? 0 : UINT64_MAX;
		if (client->state != WAITING)
			continue;
		start = start_time(client);
		if (start)
			return start;
		follow_up(client,
			  request_begin(&client->request, &client->session, &client->command));
	}
	return step(client);
}

static void destroy(struct client *client)
{
	LIST_REMOVE(client, link);
	client_count--;
	if (client->event)
		event_free(client->event);
	outbox_close(&client->outbox);
	close(client->fd);
	free(client);
}

uint64_t clients_serve(void)
{
	uint64_t due = UINT64_MAX;
	struct client *client;

	LIST_FOREACH(client, &clients, link) {
		uint64_t next = serve(client);

		due = OH_MIN(due, next);
	}
	return due;
}

static bool is_over(const struct client *client)
{
	if (client->state != READING)
		return false;
	if (inbox_is_done(&client->inbox))
		return outbox_size(&client->outbox) == 0;
	/* With a reply lost, later ones would be taken for it. */
	return client->outbox.broken && !socket_hung_up(client->fd);
}

uint64_t clients_answer(void)
{
	uint64_t due = UINT64_MAX;

	for (struct client *client = LIST_FIRST(&clients), *next; client; client = next) {
		bool was_full = outbox_is_full(&client->outbox, true);

		next = LIST_NEXT(client, link);
		if (client->state != READING && client->flags & COMMAND_PUBLISHED) {
			uint64_t again = serve(client);

			due = OH_MIN(due, again);
		}
		if (client->writable) {
			uint64_t sent = client->outbox.sent;

			client->writable = outbox_send(&client->outbox, client->fd);
			if (was_full && client->outbox.sent != sent)
				due = 0;
		}
		if (is_over(client))
			destroy(client);
	}
	return due;
}

bool clients_dismiss(void)
{
	for (struct client *client = LIST_FIRST(&clients), *next; client; client = next) {
		next = LIST_NEXT(client, link);
		client->inbox.start = client->inbox.end;
		client->inbox.ended = true;
		client->inbox.readable = false;
		if (client->state == RUNNING && client->request.job->must_finish)
			continue;
		if (client->state == RUNNING)
			finish(client,
			       oh_fail(&client->request.error, ECANCELED, "onehopd is stopping"));
		outbox_send(&client->outbox, client->fd);
		destroy(client);
	}
	return LIST_EMPTY(&clients);
}

static void on_socket_event(int fd OH_UNUSED, short what, void *context)
{
	struct client *client = context;

	client->inbox.readable |= (what & EV_READ) && !client->inbox.ended;
	client->writable |= !!(what & EV_WRITE);
}

static void refuse(int fd, const char *reason)
{
	dprintf(fd, "{\"ok\":false,\"error\":\"%s\"}\n", reason);
}

#define TEXT_OF(number) #number
#define TOO_MANY(limit) "too many clients: onehopd serves " TEXT_OF(limit) " at a time"

void client_accept(struct router *router, int fd)
{
	struct client *client = client_count < CLIENTS_MAX ? calloc(1, sizeof(*client)) : NULL;

	if (!client) {
		refuse(fd, client_count < CLIENTS_MAX ? "out of memory" : TOO_MANY(CLIENTS_MAX));
		close(fd);
		return;
	}
	LIST_INSERT_HEAD(&clients, client, link);
	client_count++;
	client->fd = fd;
	client->session.router = router;
	client->inbox.readable = client->writable = true;
	client->session.write = write_row;
	if (!getcwd(client->session.directory, sizeof(client->session.directory)))
		strcpy(client->session.directory, "/");
	client->event = event_new(loop_events(), fd, EV_READ | EV_WRITE | EV_ET | EV_PERSIST,
				  on_socket_event, client);
	if (!client->event || event_add(client->event, NULL) < 0 ||
	    !outbox_open(&client->outbox, router)) {
		refuse(fd, "out of memory");
		destroy(client);
	}
}
