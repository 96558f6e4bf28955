/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The state that a reload changes in place, with a journal to undo it: addresses, neighbors and
 * settings. Each item is spelt in one way, and is named by the command that takes it away.
 */
#pragma once

#include "app/control/request.h"
#include "app/control/source.h"

/* Starts zeroed. Both objects map an item's name to [command that makes it, "FILE:LINE: "]. */
struct items {
	json_t *present, *wanted;
	void *next; /* an iterator: over `present`, then over `wanted` */
	enum {
		ITEMS_UNSTARTED,
		ITEMS_REMOVING,
		ITEMS_MAKING
	} stage;
};

struct item_change {
	const char *command, *undo;
	const char *place; /* empty for a removal */
};

bool items_hold(enum command_id id);

/* `source` has just read the command. */
int items_want(struct items *items, const struct source *source, struct oh_error *error);
/* `command` is one of `config show`. */
int items_have(struct items *items, const struct command *command, struct oh_error *error);

/* Gives the changes that turn what is present into what is wanted, removals first. */
bool items_next_change(struct items *items, struct item_change *change);

void items_free(struct items *items);
