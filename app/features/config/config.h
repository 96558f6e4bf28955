/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/router/state.h"

/*
 * Names the file that `config reload` and SIGHUP read, and applies it as they would, turning the
 * loop meanwhile. An error names file and line; -ECANCELED says that a signal stopped it.
 */
int config_start(struct router *router, const char *path, struct oh_error *error);
