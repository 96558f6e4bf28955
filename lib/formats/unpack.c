/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * libarchive unpacks xz and zstd. The two formats that route collectors use go to their libraries
 * directly: libarchive does not check gzip's CRC, so it would turn a damaged file into wrong
 * routes, and where a file is cut off it withholds up to 64 KiB of good data.
 */
#include "lib/formats/unpack.h"

#include <archive.h>
#include <bzlib.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include "lib/base/mem.h"
#include "lib/formats/input.h"

#define MAGIC_MAX 6

struct codec {
	const char *name;
	const char *magic;
	size_t magic_size;
	int (*start)(struct oh_unpacker *unpacker, struct oh_error *error);
	ssize_t (*read)(struct oh_unpacker *unpacker, void *buffer, size_t size,
			struct oh_error *error);
};

struct oh_unpacker {
	const struct codec *codec; /* NULL before the first read */
	int fd;
	int read_errno;
	bool drained;		/* nothing follows what is pending */
	const uint8_t *pending; /* taken from the file, and not yet given to the codec */
	size_t pending_size;
	uint64_t taken;
	uint64_t unpacked;
	struct archive *archive;
	z_stream gzip;
	bz_stream bzip2;
	bool in_member; /* of gzip or bzip2, where several may follow one another */
	uint8_t block[32 << 10];
};

/* Reads more of the file into the block, behind the pending bytes at its start. */
static void take(struct oh_unpacker *u)
{
	ssize_t got;

	do
		got = read(u->fd, u->block + u->pending_size, sizeof(u->block) - u->pending_size);
	while (got < 0 && errno == EINTR);
	u->read_errno = got < 0 ? errno : 0;
	u->drained = got <= 0;
	u->pending = u->block;
	u->pending_size += OH_MAX(got, 0);
}

static void advance(struct oh_unpacker *u, size_t count)
{
	u->pending += count;
	u->pending_size -= count;
	u->taken += count;
}

/* Hands out up to `room` bytes of the file; none at its end or on an error. */
static size_t next_block(struct oh_unpacker *u, size_t room, const void **block)
{
	if (u->pending_size == 0 && !u->drained)
		take(u);
	room = OH_MIN(room, u->pending_size);
	*block = u->pending;
	advance(u, room);
	return room;
}

static ssize_t read_plain(struct oh_unpacker *u, void *buffer, size_t size,
			  struct oh_error *error OH_UNUSED)
{
	const void *block;

	size = next_block(u, size, &block);
	memcpy(buffer, block, size);
	return size;
}

static int broken(const struct oh_unpacker *u, bool cut_off, struct oh_error *error)
{
	return oh_fail(error, EIO, "the %s data is %s", u->codec->name,
		       cut_off ? "cut off, as by a broken download" : "damaged");
}

/* Whether there is more to unpack. Zeros may pad the last member. */
static bool find_member(struct oh_unpacker *u)
{
	for (;; advance(u, 1)) {
		if (u->pending_size == 0 && !u->drained)
			take(u);
		if (u->in_member || u->pending_size == 0 || *u->pending)
			return u->in_member || u->pending_size;
	}
}

static int start_gzip(struct oh_unpacker *u, struct oh_error *error)
{
	return inflateInit2(&u->gzip, MAX_WBITS + 16) == Z_OK ? 0 : oh_fail_memory(error);
}

static ssize_t read_gzip(struct oh_unpacker *u, void *buffer, size_t size, struct oh_error *error)
{
	z_stream *z = &u->gzip;

	z->next_out = buffer;
	z->avail_out = size;
	while (z->avail_out == size && find_member(u)) {
		int rc;

		if (!u->in_member)
			inflateReset(z);
		z->next_in = u->pending;
		z->avail_in = OH_MIN(u->pending_size, sizeof(u->block));
		rc = inflate(z, Z_NO_FLUSH);
		advance(u, z->next_in - u->pending);
		if (rc == Z_MEM_ERROR)
			return oh_fail_memory(error);
		if (rc != Z_OK && rc != Z_STREAM_END)
			return broken(u, rc == Z_BUF_ERROR, error);
		u->in_member = rc == Z_OK;
	}
	return size - z->avail_out;
}

static ssize_t read_bzip2(struct oh_unpacker *u, void *buffer, size_t size, struct oh_error *error)
{
	bz_stream *z = &u->bzip2;

	z->next_out = buffer;
	z->avail_out = size;
	while (z->avail_out == size && find_member(u)) {
		bool starved = u->pending_size == 0;
		int rc = u->in_member ? BZ_OK : BZ2_bzDecompressInit(z, 0, 0);

		z->next_in = (char *)u->pending;
		z->avail_in = OH_MIN(u->pending_size, sizeof(u->block));
		if (rc == BZ_OK)
			rc = BZ2_bzDecompress(z);
		advance(u, z->next_in - (const char *)u->pending);
		if (rc == BZ_MEM_ERROR)
			return oh_fail_memory(error);
		if (rc < 0 || (rc == BZ_OK && starved && z->avail_out == size))
			return broken(u, rc == BZ_OK, error);
		u->in_member = rc == BZ_OK;
		if (!u->in_member)
			BZ2_bzDecompressEnd(z);
	}
	return size - z->avail_out;
}

static la_ssize_t feed_archive(struct archive *archive OH_UNUSED, void *context, const void **block)
{
	struct oh_unpacker *u = context;

	return next_block(u, sizeof(u->block), block);
}

static int archive_failure(const struct oh_unpacker *u, struct oh_error *error)
{
	const char *cause = archive_error_string(u->archive);

	if (archive_errno(u->archive) == ENOMEM)
		return oh_fail_memory(error);
	/* All that libarchive passes on of ZSTD_error_frameParameter_windowTooLarge. */
	if (cause && strstr(cause, "requires too much memory"))
		return oh_fail(
			error, EFBIG,
			"the zstd data needs a window of more than 128 MiB; unpack it first, "
			"or pack it with --long=27 at most");
	return broken(u, u->drained && u->pending_size == 0, error);
}

static int start_archive(struct oh_unpacker *u, struct oh_error *error)
{
	struct archive_entry *entry;
	int rc;

	u->archive = archive_read_new();
	if (!u->archive)
		return oh_fail_memory(error);
	archive_read_support_filter_xz(u->archive);
	archive_read_support_filter_zstd(u->archive);
	archive_read_support_format_raw(u->archive);
	archive_read_support_format_empty(u->archive);
	if (archive_read_open(u->archive, u, NULL, feed_archive, NULL) != ARCHIVE_OK)
		return archive_failure(u, error);
	if (archive_filter_count(u->archive) < 2)
		return archive_failure(u, error);
	/* It takes a stream whose first read fails for an empty one, but leaves a message. */
	rc = archive_read_next_header(u->archive, &entry);
	if (rc == ARCHIVE_EOF && !archive_error_string(u->archive)) {
		archive_read_free(u->archive);
		u->archive = NULL;
		return 0;
	}
	return rc == ARCHIVE_OK ? 0 : archive_failure(u, error);
}

static ssize_t read_archive(struct oh_unpacker *u, void *buffer, size_t size,
			    struct oh_error *error)
{
	ssize_t got = u->archive ? archive_read_data(u->archive, buffer, size) : 0;

	return got < 0 ? archive_failure(u, error) : got;
}

static int refuse_zip(struct oh_unpacker *u OH_UNUSED, struct oh_error *error)
{
	return oh_fail(error, EILSEQ,
		       "this is a zip archive or a workbook; unpack it or save as CSV");
}

static const struct codec codecs[] = {
	{"gzip", "\x1f\x8b", 2, start_gzip, read_gzip},
	{"bzip2", "BZh", 3, NULL, read_bzip2},
	{"xz", "\xfd\x37\x7a\x58\x5a\x00", 6, start_archive, read_archive},
	{"zstd", "\x28\xb5\x2f\xfd", 4, start_archive, read_archive},
	{"zstd", "\x50\x2a\x4d\x18", 4, start_archive, read_archive}, /* as pzstd starts */
	{"zip", "PK\x03\x04", 4, refuse_zip, NULL},
	{"plain", "", 0, NULL, read_plain},
};

static int start(struct oh_unpacker *u, struct oh_error *error)
{
	/* A short first line from a pipe is text: waiting for more could be waiting for ever. */
	while (u->pending_size < MAGIC_MAX && !u->drained &&
	       !memchr(u->pending, '\n', u->pending_size))
		take(u);
	u->codec = codecs;
	while (u->pending_size < u->codec->magic_size ||
	       memcmp(u->pending, u->codec->magic, u->codec->magic_size) != 0)
		u->codec++;
	return u->codec->start ? u->codec->start(u, error) : 0;
}

static int check_limits(const struct oh_unpacker *u, struct oh_error *error)
{
	if (u->codec->read == read_plain)
		return 0;
	if (u->unpacked > OH_INPUT_UNPACKED_MAX)
		return oh_fail(error, EFBIG, "it unpacks to more than %u GiB",
			       (unsigned)(OH_INPUT_UNPACKED_MAX >> 30));
	if (u->unpacked > OH_INPUT_RATIO_FROM && u->unpacked / OH_INPUT_RATIO_MAX > u->taken)
		return oh_fail(error, EFBIG,
			       "it unpacks to more than %u times its size; if that is meant, "
			       "unpack it first",
			       OH_INPUT_RATIO_MAX);
	return 0;
}

ssize_t oh_unpacker_read(struct oh_unpacker *unpacker, void *buffer, size_t size,
			 struct oh_error *error)
{
	ssize_t got = unpacker->codec ? check_limits(unpacker, error) : start(unpacker, error);

	if (got == 0)
		got = unpacker->codec->read(unpacker, buffer, size, error);
	if (got <= 0 && unpacker->read_errno)
		return oh_fail(error, EIO, "cannot read: %s", strerror(unpacker->read_errno));
	unpacker->unpacked += OH_MAX(got, 0);
	return got;
}

uint64_t oh_unpacker_taken(const struct oh_unpacker *unpacker)
{
	return unpacker->taken;
}

struct oh_unpacker *oh_unpacker_create(int fd, const void *memory, size_t size)
{
	struct oh_unpacker *unpacker = oh_alloc(sizeof(*unpacker));

	if (!unpacker)
		return NULL;
	unpacker->fd = fd;
	unpacker->drained = fd < 0;
	unpacker->pending = size ? memory : unpacker->block;
	unpacker->pending_size = size;
	return unpacker;
}

void oh_unpacker_destroy(struct oh_unpacker *unpacker)
{
	if (!unpacker)
		return;
	inflateEnd(&unpacker->gzip);
	BZ2_bzDecompressEnd(&unpacker->bzip2);
	archive_read_free(unpacker->archive);
	free(unpacker);
}
