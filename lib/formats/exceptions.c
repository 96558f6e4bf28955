/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/exceptions.h"

#include <stdlib.h>

#include "lib/base/mem.h"

int oh_exceptions_add(struct oh_exceptions *exceptions, const struct oh_entry *entry)
{
	const struct oh_network *network = &entry->network;
	struct oh_exception *list = exceptions->list;
	size_t count = exceptions->count, at = count;

	if (count == OH_EXCEPTIONS_MAX)
		return -ENOSPC;
	if ((count & (count - 1)) == 0) {
		list = oh_realloc_array(list, OH_MAX(2 * count, 1), sizeof(*list));
		if (!list)
			return -ENOMEM;
		exceptions->list = list;
	}
	for (; at && list[at - 1].first > network->first; at--) {
		list[at] = list[at - 1];
		list[at].reach = OH_MAX(list[at].reach, network->last);
	}
	list[at] = (struct oh_exception){
		network->first, network->last, OH_MAX(at ? list[at - 1].reach : 0, network->last),
		entry->line,	entry->scope,  entry->order};
	exceptions->count++;
	return 0;
}

void oh_exceptions_clear(struct oh_exceptions *exceptions)
{
	free(exceptions->list);
	*exceptions = (struct oh_exceptions){0};
}

const struct oh_exception *oh_exceptions_find(const struct oh_exceptions *exceptions,
					      const struct oh_network *network,
					      const struct oh_exception *after)
{
	const struct oh_exception *list = exceptions->list;
	size_t at = after ? after - list + 1 : 0;

	for (size_t end = exceptions->count; at < end;) {
		size_t middle = at + (end - at) / 2;

		if (list[middle].reach < network->first)
			at = middle + 1;
		else
			end = middle;
	}
	for (; at < exceptions->count && list[at].first <= network->last; at++)
		if (list[at].last >= network->first)
			return &list[at];
	return NULL;
}
