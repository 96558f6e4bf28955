/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/bird.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/base/mem.h"

#define PATIENCE_SECONDS 30
#define READ_SIZE 65536
#define ANSWER_MAX (1U << 30)

/* The caller frees `*text`, even after a failure. */
static int receive(int fd, char **text, struct oh_error *error)
{
	size_t size = 0, room = 0;

	while (!answer_is_whole(*text, size)) {
		ssize_t got;

		if (size >= ANSWER_MAX)
			return oh_fail(error, E2BIG, "BIRD's answer does not end");
		if (room - size < READ_SIZE) {
			char *larger = oh_realloc_array(*text, 2, size + READ_SIZE);

			if (!larger)
				return oh_fail_memory(error);
			*text = larger;
			room = 2 * (size + READ_SIZE);
		}
		got = recv(fd, *text + size, room - size, 0);
		if (got < 0 && errno == EAGAIN)
			return oh_fail(error, ETIMEDOUT, "BIRD does not answer");
		if (got <= 0)
			return oh_fail(error, ECONNRESET, "the connection to BIRD has ended");
		size += got;
	}
	return answer_unwrap(*text, size, error);
}

/* Replaces `*text`. */
static int ask(int fd, const char *command, char **text, struct oh_error *error)
{
	free(*text);
	*text = NULL;
	if (send(fd, command, strlen(command), MSG_NOSIGNAL) != (ssize_t)strlen(command))
		return oh_fail(error, ECONNRESET, "the connection to BIRD has ended");
	return receive(fd, text, error);
}

static int connect_to(struct bird *bird, struct oh_error *error)
{
	const struct timeval patience = {PATIENCE_SECONDS};
	struct sockaddr_un address = {AF_UNIX};
	char *text = NULL;
	int rc;

	if (strlen(bird->path) >= sizeof(address.sun_path))
		return oh_fail(error, EINVAL, "the path of BIRD's socket is too long");
	memcpy(address.sun_path, bird->path, strlen(bird->path));
	bird->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (bird->fd < 0 ||
	    setsockopt(bird->fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) < 0 ||
	    setsockopt(bird->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) < 0 ||
	    connect(bird->fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		return oh_fail(error, ENOTCONN, "cannot connect to BIRD at %s: %s", bird->path,
			       strerror(errno));
	rc = receive(bird->fd, &text, error) ?: ask(bird->fd, "restrict\n", &text, error);
	free(text);
	return rc;
}

static int ask_for_routes(int fd, const struct tables *tables, char **text, struct oh_error *error)
{
	char command[64 + TABLES_MAX * (sizeof(" table ''") + TABLE_NAME_MAX)] = "show route";
	size_t length = strlen(command);

	if (!tables->count) {
		**text = '\0';
		return 0;
	}
	for (unsigned i = 0; i < tables->count; i++)
		length += sprintf(command + length, " table '%s'", tables->names[i]);
	sprintf(command + length, " primary all\n");
	return ask(fd, command, text, error);
}

/* As it ends, and while it recovers from a graceful restart, its tables lack routes that hold. */
static int check_settled(int fd, struct oh_error *error)
{
	char *status = NULL;
	int rc = ask(fd, "show status\n", &status, error);

	if (rc == 0 && strstr(status, "Shutdown in progress"))
		rc = oh_fail(error, EBUSY, "BIRD is shutting down");
	if (rc == 0 && strstr(status, "recovery in progress"))
		rc = oh_fail(error, EBUSY, "BIRD is recovering from a graceful restart");
	free(status);
	return rc;
}

static int refresh(struct bird *bird, bool thoroughly, char **text, struct oh_error *error)
{
	struct tables found = {0};
	uint64_t digest = 0;
	int rc = ask(bird->fd, "show protocols all\n", text, error)
			 ?: answer_survey(*text, &found, &digest, error);

	if (rc < 0 || (digest == bird->digest && !thoroughly))
		return rc;
	rc = ask_for_routes(bird->fd, bird->chosen.count ? &bird->chosen : &found, text, error)
		     ?: check_settled(bird->fd, error);
	if (rc < 0)
		return rc;
	bird->digest = digest;
	return !bird->routes || strcmp(bird->routes, *text) != 0;
}

static void hang_up(struct bird *bird)
{
	if (bird->fd >= 0)
		close(bird->fd);
	bird->fd = -1;
}

int bird_poll(struct bird *bird, bool thoroughly, struct oh_error *error)
{
	bool fresh = bird->fd < 0;
	char *text = NULL;
	int rc = fresh ? connect_to(bird, error) : 0;

	if (rc == 0)
		rc = refresh(bird, thoroughly || fresh, &text, error);
	if (rc < 0)
		hang_up(bird);
	free(rc > 0 ? bird->routes : text);
	if (rc > 0)
		bird->routes = text;
	return rc;
}

void bird_close(struct bird *bird)
{
	hang_up(bird);
	free(bird->routes);
	bird->routes = NULL;
}
