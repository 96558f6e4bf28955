/* SPDX-License-Identifier: BSD-3-Clause */
/* The control socket's name in the file system. */
#pragma once

#include "app/router/state.h"

/*
 * Binds it, unless another onehopd answers there. Call it before any thread starts: it changes the
 * umask for a moment. Clients can connect from now on, and wait until listener_start().
 */
int listener_open(const char *path, struct oh_error *error);
int listener_start(struct router *router, struct oh_error *error);
/* May be called twice. */
void listener_close(void);

/* The path that it was opened with, or "". */
const char *listener_path(void);
