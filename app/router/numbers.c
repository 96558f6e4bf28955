/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/numbers.h"

#include <stdlib.h>

#include "lib/base/mem.h"

#define ROOM_MIN 64

struct spare_number {
	publish_epoch freed_in;
	uint32_t next;
};

int numbers_take(const struct router *router, struct numbers *numbers, uint32_t *number,
		 struct oh_error *error)
{
	if (numbers->waiting &&
	    publish_is_retired(router, numbers->spares[numbers->first].freed_in)) {
		*number = numbers->first;
		if (--numbers->waiting)
			numbers->first = numbers->spares[*number].next;
		return 0;
	}
	if (numbers->end == numbers->limit)
		return oh_fail(error, EAGAIN, "too much is being replaced at once; try again");
	if (numbers->end == numbers->room) {
		uint32_t room = OH_MAX(2 * numbers->room, ROOM_MIN);
		struct spare_number *spares =
			oh_realloc_array(numbers->spares, room, sizeof(*spares));

		if (!spares)
			return oh_fail_memory(error);
		numbers->spares = spares;
		numbers->room = room;
	}
	*number = numbers->end++;
	return 0;
}

void numbers_give(struct router *router, struct numbers *numbers, uint32_t number)
{
	numbers->spares[number].freed_in = publish_soon(router);
	if (numbers->waiting++)
		numbers->spares[numbers->last].next = number;
	else
		numbers->first = number;
	numbers->last = number;
}

void numbers_reset(struct numbers *numbers)
{
	free(numbers->spares);
	*numbers = (struct numbers){.limit = numbers->limit};
}
