/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a restart would lose: the commands that have changed the router since its configuration file
 * was last loaded or saved. A clean stop names them in the log.
 */
#pragma once

#include "app/command/command.h"

/* After a client's command, unless it was a query or failed. */
void unsaved_note(const struct command *command);

/* A load or a save takes a mark when it begins. If it succeeds, it covers all before that, provided
 * that its file is the one that a start reads. */
uint64_t unsaved_mark(void);
void unsaved_cover(uint64_t mark, const char *path, const char *config_path);

void unsaved_report(const char *config_path);
