/* SPDX-License-Identifier: BSD-3-Clause */
/* A table beside its naive model: an array of values, indexed by the number of a key. */
#pragma once

#include "lib/table/engine.h"
#include "tests/unit/unit.h"

struct model {
	struct oh_store *store;
	struct oh_table *table;
	unsigned key_size;
	uint32_t universe; /* keys are numbered below it */
	uint32_t *values;
	size_t count;
	struct oh_rng rng;
};

/* Keys 0 and 1 are all zeros and all ones. The rest differ from one another in few bytes. */
void model_key(unsigned size, uint32_t number, uint8_t *key);

/* A seed of 0 in `params` is replaced by a fixed one. */
struct model model_open(struct oh_table_params params, uint32_t universe);
/* Also checks that the table leaves nothing in the store. */
void model_close(struct model *model);

/* The model follows only if the table says 0, which is returned. */
int model_set(struct model *model, uint32_t number, uint32_t value);
void model_delete(struct model *model, uint32_t number);
/* Sets a random key with the given chance, else deletes one. */
int model_step(struct model *model, double chance_of_set);

/* Publishes, then checks the invariants and every way to look up every key. */
struct oh_table_reads model_verify(struct model *model);

/* Sets keys 0 to `count` - 1. */
void model_fill(struct model *model, uint32_t count);
/* Takes steps that must succeed, then verifies. */
void model_churn(struct model *model, unsigned steps, double chance_of_set);

/* Runs the tests for each registered engine and for other forms of some. `*state` is its name. */
int run_for_each_engine(const struct CMUnitTest *tests, size_t count);
