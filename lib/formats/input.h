/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A user's file as a stream of bytes. Compression (gzip, bzip2, xz, zstd) is found from the
 * content. Input that is cut off or damaged ends in an error, never in a plain end of file.
 */
#pragma once

#include <sys/types.h>

#include "lib/base/error.h"

/* Limits on compressed input. The largest route collectors' dumps are a few GiB, packed 30:1. */
#define OH_INPUT_UNPACKED_MAX (UINT64_C(32) << 30)
#define OH_INPUT_RATIO_MAX 400
#define OH_INPUT_RATIO_FROM (UINT64_C(64) << 20) /* up to here, any ratio is allowed */

/* The most that one peek may ask for. */
#define OH_INPUT_PEEK_MAX ((size_t)16 << 20)

struct oh_input;

/* In bytes of the file as stored. `total` is 0 where it is not known. */
struct oh_progress {
	uint64_t done;
	uint64_t total;
};

/* Refuses FIFOs, sockets and devices but /dev/null, so no call waits on another process. */
int oh_input_open(const char *path, struct oh_input **input, struct oh_error *error);
/* For pipes too, so reads may block. `fd` stays the caller's. Messages use `name`. */
int oh_input_open_fd(int fd, const char *name, struct oh_input **input, struct oh_error *error);
/* `data` must outlive the input. */
int oh_input_open_memory(const void *data, size_t size, const char *name, struct oh_input **input,
			 struct oh_error *error);
void oh_input_close(struct oh_input *input);

const char *oh_input_name(const struct oh_input *input);
struct oh_progress oh_input_progress(const struct oh_input *input);
/* How many unpacked bytes have been skipped. */
uint64_t oh_input_offset(const struct oh_input *input);

/*
 * Points `bytes` at what comes next, and returns how many there are: at least `want`, except at
 * the end of the input. A zero byte follows them. They may be overwritten, and stay in place until
 * the next peek. An error comes only once `want` reaches past the good data, and then stays. Its
 * message does not name the file.
 */
ssize_t oh_input_peek(struct oh_input *input, size_t want, char **bytes, struct oh_error *error);
/* Passes over bytes that a peek has shown. */
void oh_input_skip(struct oh_input *input, size_t count);

/* Before the first skip: if the input is UTF-16, peeks show it as UTF-8 from now on. */
int oh_input_decode_text(struct oh_input *input, struct oh_error *error);
