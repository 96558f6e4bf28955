/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/papers/trial.h"

int trial_open(struct trial *trial, const char *engine, size_t capacity, uint32_t run,
	       struct oh_error *error)
{
	struct oh_table_params params = {sizeof(uint64_t), engine, capacity, run + 1};

	*trial = (struct trial){.store = oh_store_create(), .run = run};
	if (!trial->store)
		return oh_fail_memory(error);
	return oh_table_create(trial->store, &params, &trial->table, error);
}

void trial_close(struct trial *trial)
{
	oh_table_destroy(trial->table);
	oh_store_destroy(trial->store);
}

int trial_fill(struct trial *trial, uint32_t keys, struct oh_error *error)
{
	for (; trial->keys < keys; trial->keys++) {
		uint64_t key = trial_key(trial, trial->keys);
		int status = oh_table_set(trial->table, &key, trial->keys);

		if (status < 0)
			return oh_fail(error, -status, "%s refused key %u",
				       oh_table_stats(trial->table).engine, trial->keys);
	}
	return 0;
}

uint64_t trial_look_up(const struct trial *trial, struct oh_table_reads *reads)
{
	uint64_t wrong = 0;

	for (uint32_t i = 0, value; i < trial->keys; i++) {
		uint64_t key = trial_key(trial, i);

		oh_table_lookup_counted(oh_store_staging(trial->store), oh_table_id(trial->table),
					&key, 1, &value, reads);
		wrong += value != i;
	}
	return wrong;
}
