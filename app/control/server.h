/* SPDX-License-Identifier: BSD-3-Clause */
/* The control lcore's round: clients' commands, publishing, and the features' housekeeping. */
#pragma once

#include "app/router/state.h"

/* Runs until SIGTERM or SIGINT, or, if `until_idle`, until every port has fallen silent. */
void server_run(struct router *router, bool until_idle);

/* One round, which waits for an event until `wake_at` at the latest. */
void server_turn(struct router *router, uint64_t wake_at);
