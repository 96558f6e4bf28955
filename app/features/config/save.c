/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * `config save` writes a file without a name, syncs it, and renames it into place. A crash leaves
 * the old file or the new, and nothing else.
 */
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "app/control/errand.h"
#include "app/features/config/reload.h"
#include "app/features/config/show.h"
#include "app/features/config/unsaved.h"
#include "lib/base/mem.h"

#define NEW_FILE_MODE 0640

struct save {
	char path[PATH_MAX], directory[PATH_MAX];
	char temporary[PATH_MAX +
		       32]; /* its name on the way, since only a rename replaces a file */
	bool named;	    /* it has that name now */
	FILE *file;
	int write_errno;
	struct config_show show;
	struct errand errand;
	uint64_t lines;
	uint64_t mark; /* unsaved_mark() */
};

static int fail(const struct save *save, int cause, struct oh_error *error)
{
	return oh_fail(error, cause, "cannot save %s: %s", save->path, strerror(cause));
}

static void take_line(void *context, const char *line)
{
	struct save *save = context;

	if (fputs(line, save->file) < 0 || fputc('\n', save->file) < 0)
		save->write_errno = errno;
	save->lines++;
}

static int give_name(struct save *save)
{
	char self[32];

	if (save->named)
		return 0;
	snprintf(self, sizeof(self), "/proc/self/fd/%d", fileno(save->file));
	save->named = linkat(AT_FDCWD, self, AT_FDCWD, save->temporary, AT_SYMLINK_FOLLOW) == 0;
	return save->named ? 0 : -1;
}

static int put_in_place(void *context, struct oh_error *error)
{
	struct save *save = context;
	int directory;

	if (!save->lines) /* a reload takes an empty file for an accident */
		fputs("# Nothing is configured.\n", save->file);
	if (fflush(save->file) != 0 || fsync(fileno(save->file)) < 0 || give_name(save) < 0 ||
	    rename(save->temporary, save->path) < 0)
		return fail(save, errno, error);
	save->named = false;
	/* The file is whole either way; this only hastens the new name to the disk. */
	directory = open(save->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (directory >= 0) {
		fsync(directory);
		close(directory);
	}
	return 0;
}

static int step(struct request *request, void *state)
{
	struct save *save = state;
	int result = save->errand.work ? 0 : show_step(&save->show, &request->error);

	if (save->write_errno)
		return fail(save, save->write_errno, &request->error);
	if (result != 0)
		return result;
	result = errand_step(&save->errand, request, put_in_place, save);
	if (result == 0) {
		request_set(request, "file", json_text(save->path));
		request_set(request, "commands", json_integer(save->lines));
		unsaved_cover(save->mark, save->path, config_path);
	}
	return result;
}

static void release(void *state)
{
	struct save *save = state;

	errand_finish(&save->errand);
	if (save->file)
		fclose(save->file);
	if (save->named)
		unlink(save->temporary);
	free(save);
}

/*
 * Where a file cannot be nameless, as on NFS, it has its name from the start. That name is the same
 * at each save of a path, so what a crash leaves is cleared by the next.
 */
static int create_file(struct save *save)
{
	int fd = -1;

	snprintf(save->temporary, sizeof(save->temporary), "%s/.onehop-%08x", save->directory,
		 XXH32(save->path, strlen(save->path), 0));
	unlink(save->temporary);
	if (access("/proc/self/fd", X_OK) == 0)
		fd = open(save->directory, O_TMPFILE | O_WRONLY | O_CLOEXEC, S_IRUSR | S_IWUSR);
	if (fd >= 0)
		return fd;
	fd = open(save->temporary, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, S_IRUSR | S_IWUSR);
	save->named = fd >= 0;
	return fd;
}

/* With the old file's mode, and its owner as far as we may give it. */
static int open_temporary(struct save *save, struct oh_error *error)
{
	struct stat old = {.st_mode = S_IFREG | NEW_FILE_MODE, .st_uid = -1, .st_gid = -1};
	char copy[PATH_MAX];
	int fd;

	if (stat(save->path, &old) < 0 && errno != ENOENT)
		return fail(save, errno, error);
	if (!S_ISREG(old.st_mode))
		return oh_fail(error, EINVAL, "cannot save %s: it is not a regular file",
			       save->path);
	memcpy(copy, save->path, sizeof(copy));
	snprintf(save->directory, sizeof(save->directory), "%s", dirname(copy));
	fd = create_file(save);
	if (fd < 0)
		return fail(save, errno, error);
	save->file = fdopen(fd, "w");
	if (!save->file) {
		close(fd);
		return oh_fail_memory(error);
	}
	if (fchmod(fd, old.st_mode & ACCESSPERMS) < 0 ||
	    (fchown(fd, old.st_uid, old.st_gid) < 0 && errno != EPERM && errno != EINVAL))
		return fail(save, errno, error);
	return 0;
}

int cmd_config_save(struct request *request)
{
	static const struct request_job job = {step, release, .must_finish = true};
	char named[PATH_MAX];
	struct save *save;
	int result = request_path(request, command_arg(request->command, "FILE"), named);

	if (result < 0)
		return result;
	save = oh_alloc(sizeof(*save));
	if (!save)
		return oh_fail_memory(&request->error);
	save->mark = unsaved_mark();
	save->show.router = request->router;
	save->show.writer.take = take_line;
	save->show.writer.context = save;
	/* A symbolic link stays one. */
	if (!realpath(named, save->path))
		memcpy(save->path, named, sizeof(named));
	result = open_temporary(save, &request->error);
	if (result < 0) {
		release(save);
		return result;
	}
	return request_continue(request, &job, save);
}
