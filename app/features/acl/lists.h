/* SPDX-License-Identifier: BSD-3-Clause */
/* The named access lists and where they are attached, and what workers are told of that. */
#pragma once

#include "app/features/acl/edition.h"

struct acl {
	struct map_node node;
	char name[ACL_NAME_SIZE];
	acl_id id;
	uint32_t order;	 /* of creation, which is the map's order */
	uint64_t serial; /* it changes with the rules, and no two lists share one */
	struct acl_edition *edition;
	unsigned attached[POINTS];
	uint64_t at_clear[LIST_COUNTERS];
};

/* A point and an interface, as one number. */
typedef uint32_t place_id;
#define PLACES (POINT_HOST * IFACES_MAX + 1)

static inline place_id place_of(enum point point, iface_id iface)
{
	return point * IFACES_MAX + iface;
}

struct place {
	unsigned count;
	unsigned port; /* of its interface; PORTS_MAX for a tunnel or the host */
	struct acl *lists[ATTACHED_MAX];
};

/* The live lists, or a file's draft of them, which starts zeroed. */
struct acls {
	struct map by_name;
	size_t rules;
	struct place *places[PLACES]; /* NULL where there is no list */
};

extern struct acls acls_live;

int acls_start(struct router *router, struct oh_error *error);
void acls_stop(void);
void acls_clear(struct acls *acls);
/* Makes a draft the live lists, and leaves the old ones in it. Those of one name count on. */
void acls_switch(struct acls *draft);

/* NULL, or an error that names it, if there is none. */
struct acl *acl_find_named(const struct acls *acls, const char *name);
int acl_named(const struct acls *acls, const char *name, struct acl **list, struct oh_error *error);
/* The first live one whose `order` is that or later, or NULL. */
struct acl *acl_from(uint32_t order);

/* Whether the list of that name, which may be new, could have `rules` rules, and some that steer.
 */
int acl_check(const struct acls *acls, const char *name, size_t rules, bool steers,
	      struct oh_error *error);
struct acl_edition *acl_new_edition(size_t expected, bool learnt);
/* Makes the list, or switches it to this edition. Takes the edition over only on success. */
int acl_install(struct acls *acls, const char *name, struct acl_edition *edition,
		struct oh_error *error);
/* Call it after changing the list's edition, which had `rules_before` rules. */
void acl_announce(struct acls *acls, struct acl *list, size_t rules_before);
/* Publishing unseen tables as they grow spares the last publish from copying them. */
void acls_publish_progress(void);
/* It must not be attached. */
void acl_delete(struct acls *acls, struct acl *list);

bool acl_is_attached(const struct acls *acls, const struct acl *list, place_id place);
static inline unsigned acl_attachments(const struct acl *list)
{
	return list->attached[POINT_IN] + list->attached[POINT_OUT] + list->attached[POINT_HOST];
}
/* It goes after those that are there. */
int acl_attach(struct acls *acls, struct acl *list, place_id place, struct oh_error *error);
void acl_detach(struct acls *acls, struct acl *list, place_id place);
void acls_detach_all(struct acls *acls, place_id place);

/* "dev NAME in", "dev NAME out" or "host". */
struct oh_text place_text(place_id place);
uint64_t acl_count(const struct acl *list, enum list_counter which);
