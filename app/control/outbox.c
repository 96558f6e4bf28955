/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/outbox.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <event2/buffer.h>

#define JSON_FORMAT (JSON_COMPACT | JSON_REAL_PRECISION(10))

/*
 * Any client may be this far behind. Beyond that, one that writes a whole batch before it reads may
 * queue its replies, for as long as all clients together stay within the shared limit.
 */
#define OWN_LIMIT (256 << 10)
#define SHARED_LIMIT (64 << 20)

static size_t total;

bool outbox_open(struct outbox *outbox, const struct router *router)
{
	*outbox = (struct outbox){.router = router, .buffer = evbuffer_new()};
	return outbox->buffer;
}

static void discard(struct outbox *outbox)
{
	total -= outbox_size(outbox);
	evbuffer_drain(outbox->buffer, outbox_size(outbox));
	outbox->sent = outbox->added;
	outbox->gate_count = 0;
	outbox->broken = true;
}

void outbox_close(struct outbox *outbox)
{
	if (!outbox->buffer)
		return;
	discard(outbox);
	evbuffer_free(outbox->buffer);
}

static void open_gates(struct outbox *outbox)
{
	while (outbox->gate_count && publish_is_visible(outbox->router, outbox->gates[0].epoch)) {
		outbox->gates[0] = outbox->gates[1];
		outbox->gate_count--;
	}
}

void outbox_hold(struct outbox *outbox, publish_epoch epoch)
{
	if (outbox->gate_count && outbox->gates[outbox->gate_count - 1].epoch == epoch)
		return;
	open_gates(outbox);
	outbox->gates[outbox->gate_count++] = (struct gate){epoch, outbox->added};
}

void outbox_add_text(struct outbox *outbox, const char *text, size_t size)
{
	if (outbox->broken || !text || evbuffer_add(outbox->buffer, text, size) < 0) {
		discard(outbox);
		return;
	}
	outbox->added += size;
	total += size;
}

void outbox_add_json(struct outbox *outbox, const json_t *line)
{
	char usual[4096];
	size_t size = json_dumpb(line, usual, sizeof(usual), JSON_FORMAT);
	char *text = size == 0		    ? NULL
		     : size < sizeof(usual) ? usual
					    : json_dumps(line, JSON_FORMAT);

	if (text)
		text[size] = '\n';
	outbox_add_text(outbox, text, size + 1);
	if (text != usual)
		free(text);
}

bool outbox_send(struct outbox *outbox, int fd)
{
	uint64_t end;

	open_gates(outbox);
	end = outbox->gate_count ? outbox->gates[0].offset : outbox->added;
	while (outbox->sent < end && !outbox->broken) {
		int written = evbuffer_write_atmost(outbox->buffer, fd, end - outbox->sent);

		if (written > 0) {
			outbox->sent += written;
			total -= written;
		} else if (errno == EAGAIN) {
			return false;
		} else if (errno != EINTR) {
			discard(outbox);
		}
	}
	return true;
}

bool outbox_is_full(const struct outbox *outbox, bool listing)
{
	return outbox_size(outbox) > OWN_LIMIT && (listing || total > SHARED_LIMIT);
}
