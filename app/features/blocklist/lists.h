/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The named lists, and what workers and XDP are told of them. While a configuration reload is being
 * drafted, the functions that say so work on the draft.
 */
#pragma once

#include <time.h>

#include "app/features/blocklist/edition.h"

#define BLOCKLIST_NAME_SIZE 64

struct blocklist {
	char name[BLOCKLIST_NAME_SIZE];
	struct edition *edition; /* NULL: this entry is free */
	uint64_t generation;	 /* counts loads */
	time_t loaded;
	bool enabled;
	bool in_xdp; /* its edition's mirror is installed */
	unsigned slot;
	struct xdp_counts before; /* what workers had counted in the slot for earlier lists */
};

int lists_start(struct oh_error *error);
void lists_stop(void);

/* Copies a name that a user gave. */
int list_take_name(const char *given, char name[BLOCKLIST_NAME_SIZE], struct oh_error *error);

/* In the draft, if one is being made. NULL, or an error that names it, if there is none. */
struct blocklist *list_find(const char *name);
int list_named(const char *name, struct blocklist **list, struct oh_error *error);
/* Never in the draft. The second takes an index below BLOCKLISTS_MAX, and may give NULL too. */
struct blocklist *list_find_live(const char *name);
struct blocklist *list_at(unsigned index);

/* Fails if the list is new and there is no room, or if it would turn from blocking to allowing. */
int list_check_install(const char *name, const struct list_spec *spec, struct oh_error *error);
/* Makes the list, or switches it to this edition. Takes the edition over only on success. */
int list_install(const char *name, struct edition *edition, struct oh_error *error);
void list_count_load(struct blocklist *list);
void list_delete(struct blocklist *list);

/* Call it after changing a list's edition or `enabled`. */
void lists_announce(void);
/* Once XDP is in use: mirrors the lists that are not yet there. */
int lists_mirror(struct oh_error *error);
/* Once the program is attached nowhere. */
void lists_unmirror(void);

/* The workers' counts. */
struct xdp_counts list_counts(const struct blocklist *list);

void lists_draft_commit(void);
void lists_draft_abort(void);
