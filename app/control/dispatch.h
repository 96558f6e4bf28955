/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/request.h"

/* Runs a command's handler, and starts the change that it asks for. Returns as a step does. */
int request_begin(struct request *request, struct session *session, const struct command *command);
