/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An sFlow collector on loopback. It reads only between turns, so as to take no CPU from them, and
 * sees what its socket had room for.
 */
#pragma once

#include "tools/bench/forward/program.h"

int collector_open(struct collector **collector, struct oh_error *error);
void collector_close(struct collector *collector);
/* Writes the command that sends samples to it. */
void collector_configure(FILE *file, const struct collector *collector);

/* Each flow sample must hold a frame that was fed, and they must be as many as the rate says. */
void collector_check(struct collector *collector, const struct program *program,
		     const struct lab *lab, struct turn *turn);
