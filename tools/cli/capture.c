/* SPDX-License-Identifier: BSD-3-Clause */
/* The client's half of `capture`: the daemon's rows become pcapng, or a line for each packet. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/cli/decode.h"
#include "tools/cli/pcapng.h"
#include "tools/cli/run.h"

struct capture {
	const struct client_options *options;
	const char *path; /* NULL for lines on standard output */
	struct pcapng pcapng;
	json_int_t packets, lost;
};

static const char *text_of(json_t *row, const char *key, const char *otherwise)
{
	const char *text = json_string_value(json_object_get(row, key));

	return text ? text : otherwise;
}

static void print_packet(const struct pcapng_packet *packet, const char *event)
{
	time_t seconds = packet->time / OH_SECOND;
	char clock[16];

	strftime(clock, sizeof(clock), "%T", localtime(&seconds));
	printf("%s.%06u %s %-3s ", clock, (unsigned)(packet->time % OH_SECOND / OH_MICROSECOND),
	       packet->interface, packet->comment ? packet->comment : event);
	decode_frame(packet->data, packet->captured,
		     packet->comment && strstr(packet->comment, "not_for_us"));
	printf(" length %u\n", packet->length);
}

static unsigned hex_digit(char digit)
{
	return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

static void take_packet(struct capture *capture, json_t *row)
{
	static uint8_t data[1 << 16];
	const char *hex = text_of(row, "data", ""), *event = text_of(row, "event", "");
	struct pcapng_packet packet = {
		.interface = text_of(row, "dev", "onehop"),
		.time = json_integer_value(json_object_get(row, "time_ns")),
		.length = json_integer_value(json_object_get(row, "length")),
		.captured = OH_MIN(strlen(hex) / 2, sizeof(data)),
		.data = data,
	};
	char comment[64];

	for (size_t i = 0; i < packet.captured; i++)
		data[i] = hex_digit(hex[2 * i]) << 4 | hex_digit(hex[2 * i + 1]);
	if (strcmp(event, "drop") == 0) {
		snprintf(comment, sizeof(comment), "drop: %s", text_of(row, "reason", ""));
		packet.comment = comment;
	} else {
		packet.direction = strcmp(event, "in") == 0 ? PCAPNG_INBOUND : PCAPNG_OUTBOUND;
	}
	capture->packets++;
	if (capture->pcapng.file)
		pcapng_write(&capture->pcapng, &packet);
	else if (!capture->options->json)
		print_packet(&packet, event);
}

/* Only once the daemon has accepted the command, so that a refused one truncates no file. */
static int open_file(struct capture *capture, uint32_t snaplen, struct oh_error *error)
{
	bool is_stdout = strcmp(capture->path, "-") == 0;
	int fd = is_stdout ? dup(STDOUT_FILENO)
			   : open(capture->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w");

	if (!file)
		return oh_fail(error, errno, "cannot write %s: %s", capture->path, strerror(errno));
	pcapng_start(&capture->pcapng, file, snaplen);
	return 0;
}

/* Returns 1 while more is to come. */
static int take_row(struct capture *capture, json_t *row, struct oh_error *error)
{
	if (json_object_get(row, "lost"))
		capture->lost = json_integer_value(json_object_get(row, "lost"));
	if (json_object_get(row, "ok"))
		return client_status(row, error);
	if (json_object_get(row, "data"))
		take_packet(capture, row);
	if (json_object_get(row, "capturing")) {
		uint32_t snaplen = json_integer_value(json_object_get(row, "snaplen"));

		if (capture->path && open_file(capture, snaplen, error) < 0)
			return -EIO;
		fputs("onehop: capturing; Ctrl-C stops\n", stderr);
	}
	return 1;
}

static int fail_to_write(const struct capture *capture, struct oh_error *error)
{
	return oh_fail(error, EIO, "cannot write %s: %s", capture->path, strerror(errno));
}

static int receive(struct capture *capture, struct client *client, struct oh_error *error)
{
	int result = 1;

	while (result == 1) {
		char *line = client_take_line(client);
		FILE *file = capture->pcapng.file;
		json_t *row;

		if (!line && file && (fflush(file) != 0 || ferror(file)))
			return fail_to_write(capture, error);
		if (!line && (result = client_read_line(client, &line, error)) < 0)
			break;
		if (client_decode(line, &row, error) < 0)
			return -EPROTO;
		if (capture->options->json && !capture->path)
			puts(line);
		result = take_row(capture, row, error);
		json_decref(row);
	}
	return result == -EINTR ? 0 : result;
}

/* The command for the daemon: all but its `file`. */
static int queue_command(struct client *client, const struct command *command,
			 struct oh_error *error)
{
	char line[COMMAND_LINE_MAX + 2] = "capture";

	for (unsigned i = 0; i < command->count; i++) {
		const struct command_arg *arg = &command->args[i];
		bool goes_on = i && arg->key == arg[-1].key;
		size_t used = strlen(line);
		char *value;

		if (strcmp(arg->key, "file") == 0)
			continue;
		value = command_quote(arg->value);
		if (!value)
			return oh_fail_memory(error);
		snprintf(line + used, sizeof(line) - used, " %s %s",
			 goes_on || arg->key == arg->value ? "" : arg->key, value);
		free(value);
	}
	return client_queue(client, line, error);
}

int run_capture(const struct client_options *options, struct client *client,
		const struct command *command, struct oh_error *error)
{
	struct capture capture = {.options = options, .path = command_arg(command, "file")};
	int result;

	if (capture.path && strcmp(capture.path, "-") == 0 && isatty(STDOUT_FILENO))
		return oh_fail(error, EINVAL,
			       "pcapng is not for a terminal; pipe it, or name a file");
	client_catch_signals();
	result = queue_command(client, command, error);
	if (result == 0)
		result = receive(&capture, client, error);
	if (capture.pcapng.file) {
		pcapng_end(&capture.pcapng);
		if (fclose(capture.pcapng.file) != 0 && result == 0)
			result = fail_to_write(&capture, error);
	}
	fflush(stdout);
	if (result == 0)
		fprintf(stderr, "onehop: %lld packets captured, %lld lost\n", capture.packets,
			capture.lost);
	return result;
}
