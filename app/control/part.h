/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a module with COMMAND_CONFIG commands does for `config show`, `save` and `reload`.
 *
 * A reload builds a draft. It calls `begin`, then runs the file's commands through their usual
 * handlers and steps, with config_drafting() true during just those calls. They must then change
 * the draft, which starts as the module does (empty, with defaults), and nothing that workers read.
 * Other clients' commands run in between, on the live state. Last comes `commit` or `abort`.
 */
#pragma once

#include "lib/base/error.h"

struct config_writer;

/* Any member may be NULL. */
struct config_part {
	/*
	 * Writes the commands that rebuild the live state, leaving out defaults: about a thousand
	 * at most, then returns true to be called again. `*cursor` starts at 0. The state may
	 * change between calls.
	 */
	bool (*show)(struct config_writer *writer, uint64_t *cursor);

	int (*begin)(struct oh_error *error);
	/* The draft becomes the live state, for the next publish. Cannot fail. */
	void (*commit)(void);
	void (*abort)(void);
};

/* Each module defines its own; config/parts.c lists them. */
extern const struct config_part flow_config, blocklist_config, xdp_config, exception_config,
	metrics_config;

extern bool config_draft_is_current; /* read it through config_drafting() */

static inline bool config_drafting(void)
{
	return config_draft_is_current;
}

/* One command. Pass users' words through config_word(). */
void config_line(struct config_writer *writer, const char *format, ...) OH_PRINTF(2, 3);
/* `word`, quoted if need be. It lasts until the next config_line() returns. */
const char *config_word(struct config_writer *writer, const char *word);
