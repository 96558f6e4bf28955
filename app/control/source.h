/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands of a configuration file, with each `include` replaced by those of its files. */
#pragma once

#include <glob.h>
#include <limits.h>
#include <sys/stat.h>

#include "app/command/command.h"
#include "lib/formats/lines.h"

#define SOURCE_DEPTH_MAX 16
#define SOURCE_FILES_MAX 10000

/* Starts zeroed. */
struct source {
	struct command command;	  /* the last one read */
	char directory[PATH_MAX]; /* of its file */
	unsigned depth, files_read;
	/* A level for each open `include`, after the first, which is the caller's. */
	struct source_level {
		glob_t paths;
		size_t next;
		struct oh_lines lines; /* has no input between two files */
		struct stat status;
	} levels[SOURCE_DEPTH_MAX];
};

/* Call source_close() whether or not these succeed. */
int source_open(struct source *source, const char *path, struct oh_error *error);
/* `path`, relative to `directory`, may be a pattern of the shell's; then no file need match. */
int source_include(struct source *source, const char *directory, const char *path,
		   struct oh_error *error);
void source_close(struct source *source);

#define SOURCE_COMMAND 1
#define SOURCE_PAUSE 2 /* many lines have held no command; call again */

/* Returns one of these, 0 at the end, or a negative errno with file and line in the message. */
int source_next(struct source *source, struct oh_error *error);

/* Puts the last command's "FILE:LINE: " before the message. */
void source_locate(const struct source *source, struct oh_error *error);
