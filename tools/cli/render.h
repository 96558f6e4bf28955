/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The daemon's lines for people. The form follows from a line's shape and not from its command, so
 * a new command needs no code here.
 */
#pragma once

#include <jansson.h>

void render_row(json_t *row);
void render_end_listing(void);
/* Ends the listing, if there was one, and prints what the reply holds beyond its status. */
void render_reply(json_t *reply);

/* Draws the progress line on standard error, or erases it if `progress` is NULL. */
void render_progress(json_t *progress);
