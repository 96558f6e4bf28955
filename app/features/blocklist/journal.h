/* SPDX-License-Identifier: BSD-3-Clause */
/* How a list differs from its file, for `config show`. Opposite changes cancel. */
#pragma once

#include "lib/base/addr.h"
#include "lib/table/table.h"

struct journal_entry {
	struct oh_prefix prefix;
	bool in_use, added;
	uint32_t next_free; /* an index plus 1 */
};

/* Starts zeroed. Entries never move, so a listing survives changes. */
struct journal {
	struct journal_entry *entries;
	uint32_t count, room, first_free;
	struct oh_table *index; /* from prefix to entry */
};

void journal_free(struct journal *journal);

bool journal_has(const struct journal *journal, const struct oh_prefix *prefix);
/* For a prefix that it does not have. */
int journal_record(struct oh_store *store, struct journal *journal, const struct oh_prefix *prefix,
		   bool added, struct oh_error *error);
/* For one that it has. */
void journal_forget(struct journal *journal, const struct oh_prefix *prefix);
