/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A client's unsent replies. One that acknowledges a change is held, with all that follows it,
 * until workers see that change.
 */
#pragma once

#include <jansson.h>

#include "app/router/publish.h"

struct outbox {
	const struct router *router;
	struct evbuffer *buffer;
	uint64_t added, sent; /* bytes, since the start */
	/* Two are enough: one publish is under way, and one is asked for. */
	struct gate {
		publish_epoch epoch;
		uint64_t offset;
	} gates[2];
	unsigned gate_count;
	bool broken; /* a line was lost, or the client has gone: the rest is discarded */
};

bool outbox_open(struct outbox *outbox, const struct router *router);
void outbox_close(struct outbox *outbox);

/* Holds all that is added from now on until `epoch` is visible. */
void outbox_hold(struct outbox *outbox, publish_epoch epoch);
void outbox_add_text(struct outbox *outbox, const char *text, size_t size);
void outbox_add_json(struct outbox *outbox, const json_t *line);

/* Writes what is not held. Returns false if the socket would block. */
bool outbox_send(struct outbox *outbox, int fd);

static inline size_t outbox_size(const struct outbox *outbox)
{
	return outbox->added - outbox->sent;
}

/* Whether to produce no more until the client has read some. */
bool outbox_is_full(const struct outbox *outbox, bool listing);
