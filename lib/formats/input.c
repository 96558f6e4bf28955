/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/input.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/formats/unpack.h"

/* What one read asks for: unpacking it takes well under a millisecond. */
#define CHUNK ((size_t)32 << 10)

struct window {
	char *bytes;
	size_t start, end, size;
};

struct oh_input {
	struct oh_unpacker *unpacker;
	char *name;
	int own_fd;
	uint64_t total;
	uint64_t offset;
	struct window shown;
	struct window utf16; /* not yet decoded; without bytes unless the input is UTF-16 */
	bool big_endian;
	bool ended;
	int failure;
	struct oh_error cause;
};

/* Makes room for `more` bytes and the zero after them. */
static int make_room(struct window *window, size_t more, struct oh_error *error)
{
	size_t used = window->end - window->start;

	if (window->end + more < window->size)
		return 0;
	if (window->start)
		memmove(window->bytes, window->bytes + window->start, used + 1);
	window->start = 0;
	window->end = used;
	if (used + more >= window->size) {
		char *bytes = oh_realloc_array(window->bytes, 2, used + more);

		if (!bytes)
			return oh_fail_memory(error);
		bytes[used] = '\0';
		window->bytes = bytes;
		window->size = 2 * (used + more);
	}
	return 0;
}

static int read_chunk(struct oh_input *input, struct window *window)
{
	ssize_t got = make_room(window, CHUNK, &input->cause);

	if (got < 0)
		return got;
	got = oh_unpacker_read(input->unpacker, window->bytes + window->end, CHUNK, &input->cause);
	input->ended = got == 0;
	window->end += OH_MAX(got, 0);
	window->bytes[window->end] = '\0';
	return OH_MIN(got, 0);
}

static uint32_t utf16_unit(const struct oh_input *input, size_t at)
{
	const uint8_t *pair = (const uint8_t *)input->utf16.bytes + at;

	return pair[!input->big_endian] << 8 | pair[input->big_endian];
}

static void put_utf8(struct window *window, uint32_t c)
{
	static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
	unsigned tail = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);

	window->bytes[window->end++] = leads[tail] | c >> 6 * tail;
	while (tail--)
		window->bytes[window->end++] = 0x80 | (c >> 6 * tail & 0x3f);
}

/* Decodes all whole characters. Half a surrogate pair becomes U+FFFD. */
static int decode_utf16(struct oh_input *input)
{
	struct window *from = &input->utf16;
	int rc = make_room(&input->shown, 2 * (from->end - from->start), &input->cause);

	if (rc < 0)
		return rc;
	for (; from->end - from->start >= 2; from->start += 2) {
		uint32_t c = utf16_unit(input, from->start);
		bool high = c >> 10 == 0x36;

		if (high && from->end - from->start < 4)
			break;
		if (high && utf16_unit(input, from->start + 2) >> 10 == 0x37) {
			from->start += 2;
			c = 0x10000 +
			    ((c & 0x3ff) << 10 | (utf16_unit(input, from->start) & 0x3ff));
		} else if (c >> 11 == 0x1b) {
			c = 0xfffd;
		}
		put_utf8(&input->shown, c);
	}
	input->shown.bytes[input->shown.end] = '\0';
	if (input->ended && from->start < from->end)
		return oh_fail(&input->cause, EIO, "the UTF-16 text is cut off");
	return 0;
}

static int fill(struct oh_input *input)
{
	int rc;

	if (!input->utf16.bytes)
		return read_chunk(input, &input->shown);
	rc = read_chunk(input, &input->utf16);
	return rc < 0 ? rc : decode_utf16(input);
}

ssize_t oh_input_peek(struct oh_input *input, size_t want, char **bytes, struct oh_error *error)
{
	struct window *shown = &input->shown;

	while (OH_UNLIKELY(shown->end - shown->start < want)) {
		if (input->failure)
			return oh_fail(error, -input->failure, "%s", input->cause.message);
		if (input->ended)
			break;
		input->failure = fill(input);
	}
	*bytes = shown->bytes + shown->start;
	return shown->end - shown->start;
}

void oh_input_skip(struct oh_input *input, size_t count)
{
	input->shown.start += count;
	input->offset += count;
}

int oh_input_decode_text(struct oh_input *input, struct oh_error *error)
{
	struct window empty = {0};
	bool little, big;
	char *b;
	ssize_t have = oh_input_peek(input, 2, &b, error);

	if (have < 2 || input->utf16.bytes)
		return OH_MIN(have, 0);
	/* Without a byte-order mark, two ASCII characters show the order. */
	little = memcmp(b, "\xff\xfe", 2) == 0 || (have >= 4 && b[0] && !b[1] && b[2] && !b[3]);
	big = memcmp(b, "\xfe\xff", 2) == 0 || (have >= 4 && !b[0] && b[1] && !b[2] && b[3]);
	if (!little && !big)
		return 0;
	if (make_room(&empty, 2 * have, error) < 0)
		return -ENOMEM;
	input->big_endian = big;
	input->utf16 = input->shown;
	input->shown = empty;
	input->failure = decode_utf16(input);
	return 0;
}

static int create(int fd, const void *data, size_t size, const char *name, struct oh_input **result,
		  struct oh_error *error)
{
	struct oh_input *input = oh_alloc(sizeof(*input));

	if (!input)
		return oh_fail_memory(error);
	input->own_fd = -1;
	input->total = size;
	input->name = oh_strdup(name);
	input->unpacker = oh_unpacker_create(fd, data, size);
	if (!input->name || !input->unpacker || make_room(&input->shown, CHUNK, NULL) < 0) {
		oh_input_close(input);
		return oh_fail_memory(error);
	}
	*result = input;
	return 0;
}

int oh_input_open_memory(const void *data, size_t size, const char *name, struct oh_input **input,
			 struct oh_error *error)
{
	return create(-1, data, size, name, input, error);
}

int oh_input_open_fd(int fd, const char *name, struct oh_input **input, struct oh_error *error)
{
	struct stat status;
	int rc;

	if (fstat(fd, &status) < 0)
		return oh_fail(error, errno, "cannot read %s: %s", name, strerror(errno));
	rc = create(fd, NULL, 0, name, input, error);
	if (rc == 0 && S_ISREG(status.st_mode))
		(*input)->total = status.st_size;
	return rc;
}

/* Looks before opening, since merely opening a device or a FIFO can have effects. */
static int check_kind(const char *path, struct oh_error *error)
{
	struct stat status;

	if (stat(path, &status) < 0)
		return oh_fail(error, errno, "cannot open %s: %s", path, strerror(errno));
	if (S_ISDIR(status.st_mode))
		return oh_fail(error, EISDIR, "%s is a directory, not a file", path);
	if (!S_ISREG(status.st_mode) && strcmp(path, "/dev/null") != 0)
		return oh_fail(error, ESPIPE,
			       "%s is a %s, not a regular file; save its content to a file first",
			       path, S_ISFIFO(status.st_mode) ? "pipe" : "device or socket");
	return 0;
}

int oh_input_open(const char *path, struct oh_input **input, struct oh_error *error)
{
	int fd, rc = check_kind(path, error);

	if (rc < 0)
		return rc;
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (fd < 0)
		return oh_fail(error, errno, "cannot open %s: %s", path, strerror(errno));
	rc = oh_input_open_fd(fd, path, input, error);
	if (rc < 0)
		close(fd);
	else
		(*input)->own_fd = fd;
	return rc;
}

void oh_input_close(struct oh_input *input)
{
	if (!input)
		return;
	oh_unpacker_destroy(input->unpacker);
	if (input->own_fd >= 0)
		close(input->own_fd);
	free(input->shown.bytes);
	free(input->utf16.bytes);
	free(input->name);
	free(input);
}

const char *oh_input_name(const struct oh_input *input)
{
	return input->name;
}

struct oh_progress oh_input_progress(const struct oh_input *input)
{
	return (struct oh_progress){oh_unpacker_taken(input->unpacker), input->total};
}

uint64_t oh_input_offset(const struct oh_input *input)
{
	return input->offset;
}
