/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A change of the configuration. A start, a reload and a single command all go this way:
 *
 *   check     each object, as its line is read: names, references, what Linux would refuse
 *   compare   it with the present one. A file is the whole: what it leaves out is to go
 *   prepare   what is new, aside; then what it needs in Linux, by adding only
 *   switch    to it, in one publish. Nothing can fail from here on
 *   clean up  what is old
 *
 * A failure undoes only what `prepare` made. Other changes go on, and are published, meanwhile.
 */
#pragma once

#include "app/control/feature.h"
#include "app/control/kind.h"
#include "app/control/request.h"
#include "app/control/source.h"
#include "app/router/publish.h"

struct change {
	struct router *router;
	struct request *request; /* takes its errors and its reply */
	struct oh_error *error;	 /* the request's */
	bool whole;		 /* it comes from a file */
	publish_epoch epoch;	 /* of the switch */

	/* The rest belongs to change.c and phases.c. */
	const struct source *source;
	struct map edits[KINDS_MAX];
	struct edit **plan; /* the edits that have anything to do, in order */
	size_t planned, done;
	unsigned phase;
	struct listing listing;
	bool waited; /* others may have run since the checks */
	int failure;
	struct oh_error cause;
};

/*
 * For handlers. Each says what the command wants, in the change of its file or else in one of its
 * own, which runs once the handler has returned 0. A later word on an object wins.
 */
int change_set(struct request *request, const struct kind *kind, const void *object);
/* `object` needs only its key. Removing what is not there is no error. */
int change_remove(struct request *request, const struct kind *kind, const void *object);
/* Whether there is an object with this key, as the command sees things; if so, fills it in. */
bool change_get(const struct request *request, const struct kind *kind, void *object);
/* The edit that those two have made for this key, or NULL. */
struct edit *change_edit(const struct request *request, const struct kind *kind, const void *key);
/* A bulk kind's `aside`, for a line of a file; NULL for a single command. */
void *change_draft(const struct request *request, const struct kind *kind);

/* For steps. */
struct edit *change_find(const struct change *change, const struct kind *kind, const void *key);
size_t change_count(const struct change *change, const struct kind *kind);
/* Adds to a reload's summary. Objects are counted by themselves; a bulk kind calls this. */
void change_tally(struct change *change, const char *name, uint64_t added, uint64_t changed,
		  uint64_t removed);

/* For the reader of a file: a whole change, for its lines' session. Destroy it in any case. */
int change_create(struct request *request, const struct source *source, struct change **change);
/* Accepts NULL. */
void change_destroy(struct change *change);

/* For phases.c: completes the edits, and makes the plan. Returns as a step does. */
int change_compare(struct change *change);
bool edit_keeps(const struct edit *edit);
