/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/flow/slots.h"

#include <stdlib.h>

#include "app/datapath/worker.h"
#include "app/router/hop.h"
#include "app/router/publish.h"
#include "lib/base/mem.h"

struct chunk {
	uint8_t holders[FLOW_CHUNK_SLOTS]; /* apart, so that a search for them is quick */
	union record {
		struct oh_flow_rule rule;
		struct {
			publish_epoch freed_in;
			uint32_t next_free;
		};
	} records[FLOW_CHUNK_SLOTS];
};

static struct {
	struct router *router;
	struct chunk *chunks[FLOW_CHUNKS_MAX];
	struct oh_segment *hops;
	uint32_t end; /* slots below it are in use or in the queue */
	uint32_t created;
	/* A queue: the slot that has waited longest is the first to retire. */
	uint32_t first_free, last_free, free_count;
} self;

static union record *record_of(uint32_t slot)
{
	return &self.chunks[slot / FLOW_CHUNK_SLOTS]->records[slot % FLOW_CHUNK_SLOTS];
}

static uint8_t *holders_of(uint32_t slot)
{
	return &self.chunks[slot / FLOW_CHUNK_SLOTS]->holders[slot % FLOW_CHUNK_SLOTS];
}

static size_t counters_size(void)
{
	return sizeof(struct flow_counters) * FLOW_CHUNK_SLOTS * OH_MAX(datapath.worker_count, 1);
}

static void free_chunk(unsigned index)
{
	oh_pages_free(self.chunks[index], sizeof(struct chunk), OH_PAGES_COLD);
	oh_pages_free(flow_chunks[index], counters_size(), OH_PAGES_COLD);
	self.chunks[index] = NULL;
	flow_chunks[index] = NULL;
}

static void free_chunks(void)
{
	for (unsigned index = 0; index < FLOW_CHUNKS_MAX && self.chunks[index]; index++)
		free_chunk(index);
	self.end = self.free_count = 0;
}

static bool make_room_for(uint32_t slot)
{
	unsigned index = slot / FLOW_CHUNK_SLOTS;

	if (self.chunks[index])
		return true;
	self.chunks[index] = oh_pages_alloc(sizeof(struct chunk), OH_PAGES_COLD);
	flow_chunks[index] = oh_pages_alloc(counters_size(), OH_PAGES_COLD);
	if (!self.chunks[index] || !flow_chunks[index])
		free_chunk(index);
	return self.chunks[index];
}

int slots_start(struct router *router, struct oh_error *error)
{
	self.router = router;
	self.hops = oh_segment_create(self.router->store, sizeof(oh_hop));
	return self.hops ? 0 : oh_fail_memory(error);
}

void slots_stop(void)
{
	free_chunks();
	oh_segment_destroy(self.hops);
}

void slots_tick(void)
{
	if (self.end && self.free_count == self.end &&
	    publish_is_retired(self.router, record_of(self.last_free)->freed_in))
		free_chunks();
}

oh_segment_id slots_hops(void)
{
	return self.hops->id;
}

static int bind_gateway(uint32_t slot, const struct oh_addr *gateway, struct oh_error *error)
{
	oh_hop hop;
	int rc;

	if (segment_reserve(&self.hops, slot + 1, sizeof(hop)) < 0)
		return oh_fail_memory(error);
	rc = hop_acquire_gateway(self.router, gateway, &hop, error);
	if (rc == 0)
		segment_write(self.hops, slot, &hop, sizeof(hop));
	return rc;
}

static void reuse_first_free(void)
{
	for (unsigned worker = 0; worker < datapath.worker_count; worker++) {
		struct flow_counters *counters = flow_counters_of(self.first_free, worker);

		atomic_store_explicit(&counters->packets, 0, memory_order_relaxed);
		atomic_store_explicit(&counters->bytes, 0, memory_order_relaxed);
	}
	self.first_free = record_of(self.first_free)->next_free;
	self.free_count--;
}

int slot_create(const struct oh_flow_rule *rule, unsigned holder, uint32_t *slot,
		struct oh_error *error)
{
	bool reuse = self.free_count &&
		     publish_is_retired(self.router, record_of(self.first_free)->freed_in);
	int rc;

	*slot = reuse ? self.first_free : self.end;
	if (*slot == FLOW_SLOTS_MAX)
		return oh_fail(error, ENOSPC,
			       "too many flow rules are being replaced at once; try again");
	if (!make_room_for(*slot))
		return oh_fail_memory(error);
	rc = rule->action == OH_FLOW_VIA ? bind_gateway(*slot, &rule->gateway, error) : 0;
	if (rc < 0)
		return rc;
	if (reuse)
		reuse_first_free();
	else
		self.end++;
	record_of(*slot)->rule = *rule;
	*holders_of(*slot) = holder;
	self.created++;
	return 0;
}

uint32_t slots_created(void)
{
	return self.created;
}

void slot_hold(uint32_t slot, unsigned holder)
{
	*holders_of(slot) |= holder;
}

void slot_release(uint32_t slot, unsigned holder)
{
	*holders_of(slot) &= ~holder;
	if (*holders_of(slot))
		return;
	if (slot_rule(slot)->action == OH_FLOW_VIA)
		hop_release(self.router, ((const oh_hop *)self.hops->data)[slot]);
	record_of(slot)->freed_in = publish_soon(self.router);
	if (self.free_count++)
		record_of(self.last_free)->next_free = slot;
	else
		self.first_free = slot;
	self.last_free = slot;
}

bool slots_seek(unsigned holder, uint32_t *slot)
{
	while (*slot < self.end && !(*holders_of(*slot) & holder))
		++*slot;
	return *slot < self.end;
}

const struct oh_flow_rule *slot_rule(uint32_t slot)
{
	return &record_of(slot)->rule;
}

struct flow_totals slot_totals(uint32_t slot)
{
	struct flow_totals totals = {0};

	for (unsigned worker = 0; worker < datapath.worker_count; worker++) {
		totals.packets += counter_read(&flow_counters_of(slot, worker)->packets);
		totals.bytes += counter_read(&flow_counters_of(slot, worker)->bytes);
	}
	return totals;
}
