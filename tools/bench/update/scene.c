/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/update/scene.h"

#include <fcntl.h>
#include <ftw.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define OUR_NETWORK "/proc/thread-self/ns/net"

int scene_open(struct scene *scene, struct oh_error *error)
{
	const char *parent = getenv("TMPDIR");
	char folder[PATH_MAX];

	signal(SIGPIPE, SIG_IGN); /* a program that ends early says so by its status */
	scene->former_folder = open(".", O_PATH | O_CLOEXEC);
	scene->former_network = open(OUR_NETWORK, O_RDONLY | O_CLOEXEC);
	snprintf(folder, sizeof(folder), "%s/onehop-bench-XXXXXX",
		 parent && *parent ? parent : "/tmp");
	if (!mkdtemp(folder) || !realpath(folder, scene->folder) || chdir(folder) < 0)
		return oh_fail(error, errno, "cannot make %s: %s", folder, strerror(errno));
	return 0;
}

static int remove_entry(const char *path, const struct stat *status OH_UNUSED, int type OH_UNUSED,
			struct FTW *place OH_UNUSED)
{
	return remove(path);
}

void scene_close(struct scene *scene)
{
	(void)!fchdir(scene->former_folder);
	setns(scene->former_network, CLONE_NEWNET);
	close(scene->former_folder);
	close(scene->former_network);
	if (*scene->folder)
		nftw(scene->folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
}

int scene_new_network(struct oh_error *error)
{
	int fd = unshare(CLONE_NEWNET) < 0 ? -1 : open(OUR_NETWORK, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return oh_fail(error, EPERM, "cannot make a network namespace: %s",
			       strerror(errno));
	return fd;
}

const char *scene_path(const struct scene *scene, const char *name)
{
	static char path[PATH_MAX + NAME_MAX + 1];

	snprintf(path, sizeof(path), "%s/%s", scene->folder, name);
	return path;
}

pid_t child_start(const char *const *arguments, FILE **input, struct oh_error *error)
{
	int ends[2];
	pid_t pid;

	if (pipe2(ends, O_CLOEXEC) < 0)
		return oh_fail(error, errno, "cannot make a pipe: %s", strerror(errno));
	pid = fork();
	if (pid == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		dup2(ends[0], STDIN_FILENO);
		dup2(STDERR_FILENO, STDOUT_FILENO);
		execvp(arguments[0], (char *const *)arguments);
		perror(arguments[0]);
		_exit(127);
	}
	close(ends[0]);
	if (pid > 0 && (!input || (*input = fdopen(ends[1], "w")))) {
		if (!input)
			close(ends[1]);
		return pid;
	}
	close(ends[1]);
	child_stop(pid);
	return oh_fail(error, ECHILD, "cannot start %s", arguments[0]);
}

void child_stop(pid_t pid)
{
	if (pid > 0 && kill(pid, SIGKILL) == 0)
		waitpid(pid, NULL, 0);
}

int batch_open(struct batch *ip, struct oh_error *error)
{
	ip->pid = child_start((const char *[]){"ip", "-batch", "-", NULL}, &ip->commands, error);
	return OH_MIN(ip->pid, 0);
}

int batch_close(struct batch *ip, struct oh_error *error)
{
	int status = 0;

	if (ip->pid > 0) {
		fclose(ip->commands);
		waitpid(ip->pid, &status, 0);
	}
	*ip = (struct batch){0};
	return status == 0 ? 0 : oh_fail(error, ECHILD, "`ip` failed");
}

int batch_run(struct oh_error *error, const char *format, ...)
{
	struct batch ip;
	va_list arguments;
	int rc = batch_open(&ip, error);

	if (rc < 0)
		return rc;
	va_start(arguments, format);
	vfprintf(ip.commands, format, arguments);
	va_end(arguments);
	return batch_close(&ip, error);
}
