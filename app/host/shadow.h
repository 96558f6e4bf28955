/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A copy of some of the kernel's tables, which turns their messages into changes of onehop's
 * routes.
 *
 * Messages alone do not say what to do. Linux keeps several routes of one prefix and metric, of
 * which the first wins; IPv6 deletes a multipath route one path at a time; and a next-hop object
 * changes all its routes without naming them. The copy also carries the marks for a sweep.
 *
 * Routes with the same target share one next-hop number, so a changed object is one write.
 * Those that discard share it across tables too. A message that fails has changed nothing.
 */
#pragma once

#include "app/host/sink.h"

struct shadow_stats {
	size_t routes;
	size_t flawed;
	size_t objects;
};

struct shadow;
struct shadow_table;

struct shadow *shadow_create(const struct shadow_sink *sink);
/* Tells the sink nothing. */
void shadow_destroy(struct shadow *shadow);

/* An empty table, which lives as long as the shadow; or NULL. `owner` is for the sink. */
struct shadow_table *shadow_add_table(struct shadow *shadow, void *owner);
/* The sink hears no more of its routes. The next sweep frees them, and the table. */
void shadow_abandon_table(struct shadow_table *table);

/* The kernel has changed more than the message said, and only a dump will tell what. */
#define SHADOW_UNSURE 1

/* These return 0, SHADOW_UNSURE or -errno. A route is announced, or else `dumped`. */
int shadow_apply_route(struct shadow_table *table, const struct message *message, bool dumped);
int shadow_apply_object(struct shadow *shadow, const struct message *message);

/* Passes on the changes of objects; with `all`, every target again. Call it after each batch. */
int shadow_settle(struct shadow *shadow, bool all);

/* Makes everything stale, until a message names it again. */
void shadow_mark(struct shadow *shadow);
/* Removes some of what is stale. Returns 1 while there is more, then 0; or -errno. */
int shadow_sweep(struct shadow *shadow);

/* Whether any route or object leaves by this link. */
bool shadow_uses_link(const struct shadow *shadow, int ifindex);
struct shadow_stats shadow_stats(const struct shadow *shadow);
size_t shadow_table_routes(const struct shadow_table *table);
/* How many routes and objects have come, gone or changed. */
uint64_t shadow_changes(const struct shadow *shadow);

struct shadow_route {
	struct oh_prefix prefix;
	uint32_t metric;
	uint32_t hop;
	enum kernel_flaw flaw;
	bool wins; /* it is the one of its prefix and metric that the sink was given */
};

/*
 * Visits some routes, from `*cursor` (at first 0) on. Returns false at the end. Routes may change
 * between calls; one that stays is visited at least once.
 */
typedef void shadow_visitor(void *context, const struct shadow_route *route);
bool shadow_walk(const struct shadow_table *table, size_t *cursor, shadow_visitor *visit,
		 void *context);
