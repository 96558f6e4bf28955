/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Numbers for what workers write outside the image, such as counters. One that is given back is
 * handed out again only once no worker can still be using it.
 */
#pragma once

#include "app/router/publish.h"

/* Starts zeroed, but for `limit`. */
struct numbers {
	uint32_t limit;
	uint32_t end; /* above every number that was ever taken */

	/* Those given back wait in a queue, which is threaded through an array by number. */
	struct spare_number *spares;
	uint32_t room, waiting, first, last;
};

/* Fails with -ENOMEM, or with -EAGAIN while all are taken or waiting. */
int numbers_take(const struct router *router, struct numbers *numbers, uint32_t *number,
		 struct oh_error *error);
/* The image must name it no longer by the next publish. Cannot fail. */
void numbers_give(struct router *router, struct numbers *numbers, uint32_t number);
/* Makes it as it started. */
void numbers_reset(struct numbers *numbers);
