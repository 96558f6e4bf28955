/* SPDX-License-Identifier: BSD-3-Clause */
/* The bytes of a file or a buffer, unpacked if need be. Private to input.c. */
#pragma once

#include <sys/types.h>

#include "lib/base/error.h"

struct oh_unpacker;

/* Reads `fd`, or if that is negative the `size` bytes at `memory`. NULL when out of memory. */
struct oh_unpacker *oh_unpacker_create(int fd, const void *memory, size_t size);
void oh_unpacker_destroy(struct oh_unpacker *unpacker);

/* Like read(2), with a negative errno. Not to be called again after the end or an error. */
ssize_t oh_unpacker_read(struct oh_unpacker *unpacker, void *buffer, size_t size,
			 struct oh_error *error);

/* How many bytes were taken from the file, before unpacking. */
uint64_t oh_unpacker_taken(const struct oh_unpacker *unpacker);
