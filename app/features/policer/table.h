/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The policers by name. A name has its id as long as anything holds it, whether or not it is
 * defined: so a reload can draft rules for a policer that it has yet to make.
 */
#pragma once

#include "app/features/policer/meter.h"
#include "app/map.h"
#include "app/router/state.h"

#define POLICER_NAME_SIZE 64

struct policer_spec {
	char name[POLICER_NAME_SIZE];

	struct rate rate;
	uint64_t learnt; /* a truth value, wide enough to leave no padding */
};

struct named_policer {
	struct map_node node;
	struct policer_spec spec; /* only the name, unless it is defined */
	bool defined;
	policer_id id;
	unsigned holds; /* by rules and changes */
	uint64_t at_clear[METER_COUNTERS];
};

int policers_start(struct router *router, struct oh_error *error);
void policers_stop(struct router *router);

/* These three know only those that are defined. The second moves `*id` on to the one it returns. */
struct named_policer *policers_find(const char *name);
struct named_policer *policers_seek(uint32_t *id);
size_t policers_count(bool only_learnt);

/* Holds a name, until policer_release(). */
int policers_hold(const char *name, struct named_policer **policer, struct oh_error *error);

/* Defining one takes a bucket, which is reserved first. */
int policers_reserve_bucket(uint32_t *bucket, struct oh_error *error);
void policers_return_bucket(uint32_t bucket);
void policers_define(struct named_policer *policer, const struct policer_spec *spec,
		     uint32_t bucket);
void policers_undefine(struct named_policer *policer);

uint64_t policers_counted(const struct named_policer *policer, enum meter_word which);
