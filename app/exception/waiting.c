/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/waiting.h"

#include "lib/base/mem.h"

/* The neighbor's waiter; or a free place, prepared but not yet counted; or NULL. */
static struct waiter *place_for(struct waiting *waiting, iface_id iface, const struct oh_addr *addr,
				uint64_t now)
{
	unsigned of_link = 0;

	for (unsigned i = 0; i < waiting->count; i++) {
		struct waiter *waiter = &waiting->waiters[i];

		if (waiter->iface != iface || waiter->addr.family != addr->family)
			continue;
		if (oh_addr_equal(&waiter->addr, addr))
			return waiter;
		of_link++;
	}
	if (waiting->count == WAITING_NEIGHBORS || of_link == WAITING_NEIGHBORS_OF_LINK)
		return NULL;
	waiting->waiters[waiting->count] = (struct waiter){iface, *addr, now, now};
	return &waiting->waiters[waiting->count];
}

bool waiting_add(struct waiting *waiting, const struct exception *exception, const uint8_t *frame,
		 unsigned size, uint64_t now)
{
	struct waiter *waiter = place_for(waiting, exception->egress, &exception->next_hop, now);
	struct held *held, **end;

	if (!waiter || waiter->count == WAITING_PACKETS ||
	    (waiter->count && waiting->bytes + size > WAITING_BYTES))
		return false;
	held = oh_alloc(sizeof(*held) + size);
	if (!held)
		return false;
	*held = (struct held){.exception = *exception, .size = size};
	memcpy(held->frame, frame, size);
	for (end = &waiter->packets; *end;)
		end = &(*end)->next;
	*end = held;
	if (waiter->count++)
		waiting->bytes += size;
	else
		waiting->count++;
	return true;
}

struct held *waiting_take(struct waiting *waiting, unsigned index)
{
	struct held *packets = waiting->waiters[index].packets;

	for (const struct held *held = packets->next; held; held = held->next)
		waiting->bytes -= held->size;
	waiting->waiters[index] = waiting->waiters[--waiting->count];
	return packets;
}
