/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/client.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/base/mem.h"

#define READ_SIZE 65536
#define SIGNAL_CHECK_MS 200 /* a signal may come just before the wait starts */

volatile sig_atomic_t client_interrupted;

static void on_signal(int number)
{
	client_interrupted = number;
}

void client_catch_signals(void)
{
	struct sigaction action = {.sa_handler = on_signal};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

static int connect_to(const char *path, struct oh_error *error)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	const char *hint = "";
	int fd, cause;

	if (!*path || strlen(path) >= sizeof(address.sun_path))
		return oh_fail(error, EINVAL, "a socket's path must have 1 to %zu bytes",
			       sizeof(address.sun_path) - 1);
	memcpy(address.sun_path, path, strlen(path));
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
		return fd;
	cause = errno;
	if (fd >= 0)
		close(fd);
	if (cause == ENOENT || cause == ECONNREFUSED)
		hint = "; is onehopd running? Name another socket with -s";
	else if (cause == EACCES)
		hint = "; run as root, or join the socket's group";
	return oh_fail(error, cause, "cannot connect to %s: %s%s", path, strerror(cause), hint);
}

/* Makes relative paths ours. If that fails, only commands that hold such a path need to. */
static int send_directory(struct client *client, struct oh_error *error)
{
	char *directory = getcwd(NULL, 0), *quoted = directory ? command_quote(directory) : NULL;
	char line[COMMAND_LINE_MAX];
	int result;

	if (quoted) {
		snprintf(line, sizeof(line), "cd %s", quoted);
		result = client_call(client, line, NULL, NULL, error);
	} else {
		result = oh_fail(error, EREMOTE, "%s", strerror(errno));
	}
	free(quoted);
	free(directory);
	if (result == -EREMOTE)
		client->no_directory = *error;
	return result == -EREMOTE ? 0 : result;
}

int client_open(struct client *client, const char *socket, struct oh_error *error)
{
	int result;

	*client = (struct client){.fd = connect_to(socket, error)};
	if (client->fd < 0)
		return client->fd;
	result = send_directory(client, error);
	if (result < 0)
		client_close(client);
	return result;
}

void client_close(struct client *client)
{
	close(client->fd);
	free(client->in);
}

bool client_has_room(const struct client *client)
{
	return client->out_length + COMMAND_LINE_MAX < sizeof(client->out);
}

static bool has_relative_path(const char *line)
{
	static struct command command;
	char copy[COMMAND_LINE_MAX + 1];

	snprintf(copy, sizeof(copy), "%s", line);
	if (command_parse(copy, &command, NULL) <= 0)
		return false;
	for (unsigned i = 0; i < command.count; i++)
		if (strcmp(command.args[i].key, "FILE") == 0 && *command.args[i].value != '/')
			return true;
	return false;
}

int client_queue(struct client *client, const char *line, struct oh_error *error)
{
	size_t length = strlen(line);

	if (length > COMMAND_LINE_MAX)
		return oh_fail(error, E2BIG, "a line may have at most %d bytes", COMMAND_LINE_MAX);
	if (*client->no_directory.message && has_relative_path(line))
		return oh_fail(error, EINVAL,
			       "give an absolute path: onehopd cannot use this directory (%s)",
			       client->no_directory.message);
	memcpy(&client->out[client->out_length], line, length);
	client->out[client->out_length + length] = '\n';
	client->out_length += length + 1;
	return 0;
}

static void send_some(struct client *client)
{
	ssize_t sent =
		send(client->fd, client->out, client->out_length, MSG_DONTWAIT | MSG_NOSIGNAL);

	/* After an error, what the daemon wrote before it hung up is still to be read. */
	if (sent < 0)
		sent = errno == EAGAIN || errno == EINTR ? 0 : (ssize_t)client->out_length;
	client->out_length -= sent;
	memmove(client->out, client->out + sent, client->out_length);
}

static int receive_some(struct client *client, struct oh_error *error)
{
	size_t kept = client->in_end - client->in_start;
	const char *last_words = client->no_directory.message;
	ssize_t got;

	if (kept + READ_SIZE > client->in_size) {
		char *larger = oh_realloc_array(client->in, 2, kept + READ_SIZE);

		if (!larger)
			return oh_fail_memory(error);
		client->in = larger;
		client->in_size = 2 * (kept + READ_SIZE);
	}
	memmove(client->in, client->in + client->in_start, kept);
	client->in_start = 0;
	got = recv(client->fd, client->in + kept, client->in_size - kept, MSG_DONTWAIT);
	client->in_end = kept + OH_MAX(got, 0);
	if (got > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR)))
		return 0;
	/* A daemon that turns a client away says why in its first reply. */
	return oh_fail(error, ECONNRESET, "onehopd closed the connection%s%s",
		       *last_words ? ": " : "", last_words);
}

int client_pump(struct client *client, int other_fd, struct oh_error *error)
{
	struct pollfd fds[] = {
		{.fd = client->fd, .events = POLLIN | (client->out_length ? POLLOUT : 0)},
		{.fd = other_fd, .events = POLLIN},
	};

	if (poll(fds, OH_COUNT(fds), 0) == 0) {
		fflush(stdout);
		poll(fds, OH_COUNT(fds), SIGNAL_CHECK_MS);
	}
	if (client_interrupted)
		return oh_fail(error, EINTR, "interrupted");
	if (fds[0].revents & POLLOUT)
		send_some(client);
	if (fds[0].revents & ~POLLOUT && receive_some(client, error) < 0)
		return -ECONNRESET;
	return fds[1].revents != 0;
}

char *client_take_line(struct client *client)
{
	size_t length = client->in_end - client->in_start;
	char *line = length ? client->in + client->in_start : NULL;
	char *end = length ? memchr(line, '\n', length) : NULL;

	if (!end)
		return NULL;
	*end = '\0';
	client->in_start += end + 1 - line;
	return line;
}

int client_read_line(struct client *client, char **line, struct oh_error *error)
{
	while (!(*line = client_take_line(client))) {
		int result = client_pump(client, -1, error);

		if (result < 0)
			return result;
	}
	return 0;
}

int client_decode(const char *line, json_t **object, struct oh_error *error)
{
	*object = json_loads(line, 0, NULL);
	if (json_is_object(*object))
		return 0;
	json_decref(*object);
	return oh_fail(error, EPROTO, "the answer is not JSON; is this onehopd's socket?");
}

int client_status(json_t *reply, struct oh_error *error)
{
	const char *message = json_string_value(json_object_get(reply, "error"));

	if (json_is_true(json_object_get(reply, "ok")))
		return 0;
	return oh_fail(error, EREMOTE, "%s", message ? message : "failed");
}

int client_call(struct client *client, const char *command, json_t *rows, json_t **reply,
		struct oh_error *error)
{
	int result = client_queue(client, command, error);
	json_t *object;
	char *line;

	while (result == 0 && (result = client_read_line(client, &line, error)) == 0 &&
	       (result = client_decode(line, &object, error)) == 0) {
		if (!json_object_get(object, "ok")) {
			json_array_append_new(rows, object);
			continue;
		}
		result = client_status(object, error);
		if (result == 0 && reply)
			*reply = object;
		else
			json_decref(object);
		break;
	}
	return result;
}
