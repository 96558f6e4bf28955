/* SPDX-License-Identifier: BSD-3-Clause */
/* onehop -b: lines go out as fast as the daemon takes them, and replies are matched up in order. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "app/command/words.h"
#include "lib/formats/lines.h"
#include "tools/cli/run.h"

#define IN_FLIGHT_MAX (1 << 16)

struct batch {
	const struct client_options *options;
	struct client client;
	int fd;
	struct oh_lines lines;
	bool input_over;
	struct oh_error input_error; /* told last, after the replies to what came before it */
	uint64_t sent, answered, refused;
	uint64_t numbers[IN_FLIGHT_MAX]; /* the lines that await a reply */
};

static bool wants_input(const struct batch *batch)
{
	return !batch->input_over && client_has_room(&batch->client) &&
	       batch->sent - batch->answered < IN_FLIGHT_MAX;
}

static void queue_line(struct batch *batch)
{
	struct oh_error *error = &batch->input_error;
	char *line;

	if (oh_lines_next(&batch->lines, &line, error) <= 0) {
		batch->input_over = true;
	} else if (words_is_blank(line)) {
		return;
	} else if (client_queue(&batch->client, line, error) == 0) {
		batch->numbers[batch->sent++ % IN_FLIGHT_MAX] = batch->lines.number;
	} else {
		oh_lines_locate(&batch->lines, error);
		batch->input_over = true;
	}
}

static int print_replies(struct batch *batch, struct oh_error *error)
{
	char *line;

	while ((line = client_take_line(&batch->client))) {
		int result = run_print(batch->options, line, oh_input_name(batch->lines.input),
				       batch->numbers[batch->answered % IN_FLIGHT_MAX], error);

		if (result < 0)
			return result;
		batch->answered += result != RUN_ROW;
		batch->refused += result == RUN_REFUSED;
	}
	return 0;
}

static int exchange(struct batch *batch, struct oh_error *error)
{
	while (!batch->input_over || batch->answered < batch->sent) {
		/* A read from a pipe may wait for the rest of a line, so all is sent before it. */
		bool may_read = wants_input(batch) && !batch->client.out_length;
		int readable = client_pump(&batch->client, may_read ? batch->fd : -1, error);

		if (readable < 0 || print_replies(batch, error) < 0)
			return -EIO;
		if (readable) {
			fflush(stdout);
			queue_line(batch);
		}
		while (wants_input(batch) && oh_lines_ready(&batch->lines))
			queue_line(batch);
	}
	return 0;
}

static int run_lines(struct batch *batch)
{
	struct oh_error error;
	int result;

	if (run_connect(&batch->client, batch->options, &error) < 0)
		return run_complain(NULL, 0, error.message);
	result = exchange(batch, &error);
	client_close(&batch->client);
	if (result < 0 && batch->answered < batch->sent)
		oh_error_prefix(&error, "%s:%" PRIu64 ": no reply from here on",
				oh_input_name(batch->lines.input),
				batch->numbers[batch->answered % IN_FLIGHT_MAX]);
	if (result < 0)
		return run_complain(NULL, 0, error.message);
	if (*batch->input_error.message) {
		oh_error_prefix(&batch->input_error, "stopped");
		return run_complain(NULL, 0, batch->input_error.message);
	}
	return batch->refused ? EXIT_FAILURE : EXIT_SUCCESS;
}

int run_batch(const struct client_options *options, const char *path)
{
	static struct batch batch;
	bool is_stdin = strcmp(path, "-") == 0;
	const char *name = is_stdin ? "standard input" : path;
	struct oh_error error;
	int status;

	batch.options = options;
	batch.fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
	if (batch.fd < 0) {
		oh_error_set(&error, "cannot open %s: %s", path, strerror(errno));
		return run_complain(NULL, 0, error.message);
	}
	if (oh_input_open_fd(batch.fd, name, &batch.lines.input, &error) < 0) {
		status = run_complain(NULL, 0, error.message);
	} else {
		status = run_lines(&batch);
		oh_input_close(batch.lines.input);
	}
	close(batch.fd);
	return status;
}
