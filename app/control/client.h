/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The clients of the control socket. They take turns, a slice of time each, so a long command, a
 * flood or a client that stops reading delays no other.
 */
#pragma once

#include "app/router/state.h"

#define CLIENTS_MAX 256

/* Takes over a connected, non-blocking socket. */
void client_accept(struct router *router, int fd);

/* Gives each client its turn, and returns when the next is due, or UINT64_MAX. */
uint64_t clients_serve(void);
/* The same, straight after a publish: runs what waited for it, and sends replies. */
uint64_t clients_answer(void);

/* Starts no more commands, and cancels those that allow it. Returns true once all have gone. */
bool clients_dismiss(void);
