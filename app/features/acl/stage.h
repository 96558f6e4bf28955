/* SPDX-License-Identifier: BSD-3-Clause */
/* The stages of access lists: run.c takes a vector through them, and stage.c one packet. */
#pragma once

#include "app/datapath/stage.h"
#include "app/features/acl/online.h"

/* The state of each is a `struct dp_point`. */
extern const struct stage acl_stages[POINTS];

/* The words of their notes. The ruling is 0 for an evasive fragment. */
enum {
	NOTE_LIST,
	NOTE_RULING,
};

typedef void acl_runner(struct worker *worker, struct vector *vector, const struct dp_point *state,
			enum point point);
acl_runner acl_run_portable, acl_run_avx2, acl_run_avx512;
