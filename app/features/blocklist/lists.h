/* SPDX-License-Identifier: BSD-3-Clause */
/* The named lists, and what workers and XDP are told of them. */
#pragma once

#include <time.h>

#include "app/features/blocklist/edition.h"
#include "app/router/state.h"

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

/* The live lists, or a file's draft of them, which starts zeroed. */
struct lists {
	struct blocklist entries[BLOCKLISTS_MAX];
};

extern struct lists lists_live;

int lists_start(struct router *router, struct oh_error *error);
void lists_stop(void);
/* Empties a draft. */
void lists_clear(struct lists *lists);
/* Makes a draft the live lists. It is left empty. */
void lists_switch(struct lists *draft);

/* Copies a name that a user gave. */
int list_take_name(const char *given, char name[BLOCKLIST_NAME_SIZE], struct oh_error *error);

/* NULL, or an error that names it, if there is none. */
struct blocklist *list_find(struct lists *lists, const char *name);
int list_named(struct lists *lists, const char *name, struct blocklist **list,
	       struct oh_error *error);
/* A live one, by an index below BLOCKLISTS_MAX, or NULL. */
struct blocklist *list_at(unsigned index);

/* Fails if the list is new and there is no room, or if it would turn from blocking to allowing. */
int list_check_install(struct lists *lists, const char *name, const struct list_spec *spec,
		       struct oh_error *error);
/* Makes the list, or switches it to this edition. Takes the edition over only on success. */
int list_install(struct lists *lists, const char *name, struct edition *edition,
		 struct oh_error *error);
void list_count_load(struct blocklist *list);
void list_delete(struct lists *lists, struct blocklist *list);

/* Call it after changing a list's edition or `enabled`. */
void lists_announce(void);
/* Publishing a builder's unseen tables as they grow spares the last publish from copying them. */
void lists_publish_progress(void);

/* Once XDP is in use: keeps the lists in `shared` from now on. */
int lists_mirror(struct xdp_shared *shared, struct oh_error *error);
/* Once the program is attached nowhere. */
void lists_unmirror(void);
/* Where they are kept, or NULL. */
struct xdp_shared *lists_xdp(void);

/* The workers' counts. */
struct xdp_counts list_counts(const struct blocklist *list);
