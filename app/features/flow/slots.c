/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/flow/slots.h"

#include <stdlib.h>

#include "app/router/hop.h"
#include "app/router/publish.h"
#include "lib/base/mem.h"

#define CHUNK_SLOTS 4096
#define CHUNKS_MAX (FLOW_SLOTS_MAX / CHUNK_SLOTS)

struct chunk {
	uint8_t holders[CHUNK_SLOTS]; /* apart, so that a search for them is quick */
	union record {
		struct oh_flow_rule rule;
		struct {
			publish_epoch freed_in;
			uint32_t next_free;
		};
	} records[CHUNK_SLOTS];
};

static struct {
	struct router *router;
	struct chunk *chunks[CHUNKS_MAX];
	struct oh_segment *hops;
	uint32_t end; /* slots below it are in use or in the queue */
	uint32_t created;
	/* A queue: the slot that has waited longest is the first to retire. */
	uint32_t first_free, last_free, free_count;
} self;

static union record *record_of(uint32_t slot)
{
	return &self.chunks[slot / CHUNK_SLOTS]->records[slot % CHUNK_SLOTS];
}

static uint8_t *holders_of(uint32_t slot)
{
	return &self.chunks[slot / CHUNK_SLOTS]->holders[slot % CHUNK_SLOTS];
}

static void free_chunks(void)
{
	for (unsigned index = 0; index < CHUNKS_MAX && self.chunks[index]; index++) {
		oh_pages_free(self.chunks[index], sizeof(struct chunk), OH_PAGES_COLD);
		self.chunks[index] = NULL;
	}
	bank_free(&flow_bank, FLOW_COUNTERS);
	self.end = self.free_count = 0;
}

static bool make_room_for(uint32_t slot)
{
	struct chunk **chunk = &self.chunks[slot / CHUNK_SLOTS];

	if (!*chunk)
		*chunk = oh_pages_alloc(sizeof(**chunk), OH_PAGES_COLD);
	return *chunk && bank_reserve(&flow_bank, FLOW_COUNTERS, slot) == 0;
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
	bank_clear(&flow_bank, FLOW_COUNTERS, self.first_free);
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

uint64_t slot_count(uint32_t slot, enum flow_counter which)
{
	return bank_sum(&flow_bank, FLOW_COUNTERS, slot, which);
}
