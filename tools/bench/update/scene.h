/* SPDX-License-Identifier: BSD-3-Clause */
/* What rows with Linux in them need: a folder, network namespaces, and other programs. */
#pragma once

#include <limits.h>
#include <stdio.h>
#include <sys/types.h>

#include "lib/base/error.h"

/* Starts zeroed. Between its opening and closing, its folder is the working directory. */
struct scene {
	char folder[PATH_MAX];
	int former_folder, former_network;
};

/* Close it even on failure. That removes the folder, and returns to the first namespace. */
int scene_open(struct scene *scene, struct oh_error *error);
void scene_close(struct scene *scene);

/* Moves this thread to a new, empty namespace. Returns a descriptor for setns(), or -errno. */
int scene_new_network(struct oh_error *error);

/* A file of the folder, by a name that onehopd can open too. It lasts until the next call. */
const char *scene_path(const struct scene *scene, const char *name);

/* Starts a program, which ends with this one. `input`, unless NULL, gets a pipe to it. */
pid_t child_start(const char *const *arguments, FILE **input, struct oh_error *error);
/* Accepts 0 and errors. */
void child_stop(pid_t pid);

/* `ip -batch`: it runs the lines of `commands` as they are flushed. */
struct batch {
	pid_t pid;
	FILE *commands;
};

int batch_open(struct batch *ip, struct oh_error *error);
/* Waits for it, and fails if a command did. Accepts one that is zeroed. */
int batch_close(struct batch *ip, struct oh_error *error);
int batch_run(struct oh_error *error, const char *format, ...) OH_PRINTF(2, 3);
