/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/journal.h"

#include <stdlib.h>

#include "lib/base/mem.h"

void journal_free(struct journal *journal)
{
	if (journal->index)
		oh_table_destroy(journal->index);
	free(journal->entries);
	*journal = (struct journal){0};
}

bool journal_has(const struct journal *journal, const struct oh_prefix *prefix)
{
	return journal->index && oh_table_get(journal->index, prefix) != OH_TABLE_MISS;
}

static int reserve(struct oh_store *store, struct journal *journal, struct oh_error *error)
{
	struct oh_table_params params = {.key_size = sizeof(struct oh_prefix)};

	if (journal->count == journal->room && !journal->first_free) {
		uint32_t room = 2 * journal->room + 16;
		void *entries = oh_realloc_array(journal->entries, room, sizeof(*journal->entries));

		if (!entries)
			return oh_fail_memory(error);
		journal->entries = entries;
		journal->room = room;
	}
	return journal->index ? 0 : oh_table_create(store, &params, &journal->index, error);
}

int journal_record(struct oh_store *store, struct journal *journal, const struct oh_prefix *prefix,
		   bool added, struct oh_error *error)
{
	uint32_t index = journal->first_free ? journal->first_free - 1 : journal->count;
	int rc = reserve(store, journal, error);

	if (rc < 0)
		return rc;
	if (oh_table_set(journal->index, prefix, index) < 0)
		return oh_fail_memory(error);
	if (journal->first_free)
		journal->first_free = journal->entries[index].next_free;
	else
		journal->count++;
	journal->entries[index] = (struct journal_entry){*prefix, .in_use = true, .added = added};
	return 0;
}

void journal_forget(struct journal *journal, const struct oh_prefix *prefix)
{
	uint32_t index = oh_table_get(journal->index, prefix);

	oh_table_delete(journal->index, prefix);
	journal->entries[index] = (struct journal_entry){.next_free = journal->first_free};
	journal->first_free = index + 1;
}
