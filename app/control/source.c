/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/source.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define WILDCARDS "*?["
#define LINES_A_CALL 256 /* that hold no command */

static char *escape(char *out, const char *text)
{
	for (; *text; text++) {
		if (strchr(WILDCARDS "\\", *text))
			*out++ = '\\';
		*out++ = *text;
	}
	*out = '\0';
	return out;
}

static int stop_unless_absent(const char *directory OH_UNUSED, int cause)
{
	return cause != ENOENT && cause != ENOTDIR;
}

static int enter_level(struct source *source, const char *pattern)
{
	struct source_level *level = &source->levels[source->depth];
	int result;

	*level = (struct source_level){0};
	result = glob(pattern, 0, stop_unless_absent, &level->paths);
	source->depth++;
	return result;
}

int source_open(struct source *source, const char *path, struct oh_error *error)
{
	char pattern[2 * PATH_MAX];

	if (access(path, F_OK) < 0)
		return oh_fail(error, errno, "cannot open %s: %s", path, strerror(errno));
	escape(pattern, path);
	return enter_level(source, pattern) == 0 ? 0 : oh_fail(error, EIO, "cannot open %s", path);
}

int source_include(struct source *source, const char *directory, const char *path,
		   struct oh_error *error)
{
	char whole[PATH_MAX], pattern[2 * PATH_MAX];
	const char *base = *path == '/' ? "" : directory;
	const char *slash = *base && strcmp(base, "/") != 0 ? "/" : "";
	int result;

	if (source->depth == SOURCE_DEPTH_MAX)
		return oh_fail(error, ELOOP, "includes may nest %d deep", SOURCE_DEPTH_MAX - 1);
	if (snprintf(whole, sizeof(whole), "%s%s%s", base, slash, path) >= PATH_MAX)
		return oh_fail(error, ENAMETOOLONG, "the path is too long");
	if (!strpbrk(path, WILDCARDS) || access(whole, F_OK) == 0)
		return source_open(source, whole, error);
	sprintf(escape(pattern, base), "%s%s", slash, path);
	result = enter_level(source, pattern);
	if (result != 0 && result != GLOB_NOMATCH)
		return oh_fail(error, EIO, "cannot list %s: %s", whole, strerror(errno));
	return 0;
}

static void close_file(struct source_level *level)
{
	if (level->lines.input)
		oh_input_close(level->lines.input);
	level->lines = (struct oh_lines){0};
}

static void leave_level(struct source *source)
{
	struct source_level *level = &source->levels[--source->depth];

	close_file(level);
	globfree(&level->paths);
}

void source_close(struct source *source)
{
	while (source->depth)
		leave_level(source);
}

void source_locate(const struct source *source, struct oh_error *error)
{
	unsigned depth = source->depth;

	while (depth && !source->levels[depth - 1].lines.input)
		depth--;
	if (depth)
		oh_lines_locate(&source->levels[depth - 1].lines, error);
}

static int open_next_file(struct source *source, struct source_level *level, struct oh_error *error)
{
	const char *path = level->paths.gl_pathv[level->next++];

	if (++source->files_read > SOURCE_FILES_MAX)
		return oh_fail(error, E2BIG, "a configuration may have at most %d files",
			       SOURCE_FILES_MAX);
	if (stat(path, &level->status) == 0)
		for (const struct source_level *outer = source->levels; outer < level; outer++)
			if (outer->status.st_dev == level->status.st_dev &&
			    outer->status.st_ino == level->status.st_ino)
				return oh_fail(error, ELOOP, "%s includes itself", path);
	return oh_input_open(path, &level->lines.input, error);
}

static void follow_directory(struct source *source)
{
	const struct source_level *level = &source->levels[source->depth - 1];
	const char *path = level->paths.gl_pathv[level->next - 1], *slash = strrchr(path, '/');
	size_t length = slash ? OH_MAX(slash - path, 1) : 0;

	*stpncpy(source->directory, path, OH_MIN(length, PATH_MAX - 1)) = '\0';
}

static int take_line(struct source *source, char *line, struct oh_error *error)
{
	const struct command *command = &source->command;
	int result = command_parse(line, &source->command, error);

	if (result <= 0)
		return result;
	follow_directory(source);
	if (command->id == COMMAND_ID_include)
		return source_include(source, source->directory, command_arg(command, "FILE"),
				      error);
	if (!(command_specs[command->id].flags & COMMAND_CONFIG))
		return oh_fail(error, EINVAL, "\"%s\" cannot stand in a configuration file",
			       command_specs[command->id].words);
	return SOURCE_COMMAND;
}

int source_next(struct source *source, struct oh_error *error)
{
	int result = 0;

	for (unsigned lines = 0; result == 0 && source->depth; lines++) {
		struct source_level *level = &source->levels[source->depth - 1];
		char *line;

		if (lines == LINES_A_CALL)
			return SOURCE_PAUSE;
		if (level->lines.input) {
			result = oh_lines_next(&level->lines, &line, error);
			if (result < 0)
				return result;
			if (result > 0)
				result = take_line(source, line, error);
			else
				close_file(level);
		} else if (level->next < level->paths.gl_pathc) {
			result = open_next_file(source, level, error);
		} else {
			leave_level(source);
		}
	}
	if (result < 0)
		source_locate(source, error);
	return result;
}
