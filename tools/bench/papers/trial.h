/* SPDX-License-Identifier: BSD-3-Clause */
/* One run of an experiment: a table that is filled with random 8-byte keys. */
#pragma once

#include "lib/base/random.h"
#include "lib/table/table.h"

struct trial {
	struct oh_store *store;
	struct oh_table *table;
	uint32_t run;
	uint32_t keys; /* key i has the value i */
};

/* An empty table with room for `capacity` keys. Close it, whatever this returns. */
int trial_open(struct trial *trial, const char *engine, size_t capacity, uint32_t run,
	       struct oh_error *error);
void trial_close(struct trial *trial);

static inline uint64_t trial_key(const struct trial *trial, uint32_t i)
{
	return oh_mix64((uint64_t)trial->run << 32 | i);
}

/* Inserts keys until there are `keys`. */
int trial_fill(struct trial *trial, uint32_t keys, struct oh_error *error);

/* Looks up every key, adds to `reads`, and returns the number of wrong answers. */
uint64_t trial_look_up(const struct trial *trial, struct oh_table_reads *reads);
