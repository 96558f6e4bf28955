/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A kind of object in a configuration: ports, addresses, a setting. A feature describes its kinds,
 * and change.c takes them through a start, a reload or a command.
 *
 * An object is a plain struct that starts with its key. Both are compared as bytes, so leave no
 * padding in it, or clear it first. A setting at its default is no object.
 *
 * Routes, flow rules and block lists are too many for that, and are *bulk* kinds. A file's lines
 * fill a draft of the whole table, which is the kind's one edit. A single command changes the table
 * itself, whose own updates are all or nothing.
 */
#pragma once

#include "app/control/writer.h"
#include "app/map.h"
#include "app/router/state.h"

struct change;

/* One object's way from what is to what is wanted. */
struct edit {
	struct map_node node;
	const struct kind *kind;
	const void *present; /* NULL: it is new */
	const void *wanted;  /* NULL: it goes */
	const void *object;  /* `wanted`, or else just the key */
	void *aside;	     /* the kind's own notes, zeroed: what the steps have made */
	char *place;	     /* "FILE:LINE: ", or NULL */
};

/* Where a listing has come to. It starts zeroed, and the state may change between two calls. */
union cursor {
	uint64_t position;
	struct route_walk routes;
};

struct listing {
	void (*take)(struct listing *listing, const void *object);
	union cursor cursor;
};

/* Returns 0, REQUEST_AGAIN to be called again, or a negative errno with the request's error set. */
typedef int edit_step(struct change *change, struct edit *edit);
typedef void edit_action(struct change *change, struct edit *edit);

/* Any function may be NULL. */
struct kind {
	size_t size, key_size, aside_size;
	const char *tally; /* what a reload's summary counts it as; NULL: nothing */

	/* Gives the present objects to `take`: all, or some thousand, and true to be called again.
	 */
	bool (*list)(const struct router *router, struct listing *listing);
	/* Fills in the rest of the object with this key, if there is one. NULL searches the list.
	 */
	bool (*find)(const struct router *router, void *object);
	/* The words of the command that makes it. */
	void (*spell)(const struct router *router, const void *object,
		      struct config_writer *writer);

	/* A bulk kind has these instead. `draft` makes an empty one; `save` returns as `list` does.
	 */
	bool bulk;
	int (*draft)(struct change *change, struct edit *edit);
	bool (*save)(const struct router *router, union cursor *cursor,
		     struct config_writer *writer);

	/* The steps that change.h describes. Only the first three may fail. */
	int (*check)(struct change *change, const struct edit *edit);
	edit_step *prepare; /* once it has returned 0, it may be called again to make sure */
	edit_step *prepare_linux;
	edit_action *commit;
	edit_action
		*keep; /* in place of all steps but the check, for an object that stays as it is */
	edit_step *clean_up;
	edit_step *undo;      /* after a failure anywhere, whether or not this edit was prepared */
	edit_action *release; /* always, and last: frees what `aside` still holds */
};
