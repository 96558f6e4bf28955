/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/slots.h"

#include "app/router/numbers.h"
#include "lib/base/chore.h"
#include "lib/base/mem.h"

#define CLEARS_A_STEP 16384

struct slot {
	uint32_t holders, hash;
	uint64_t at_clear[RULE_COUNTERS];
};

#define CHUNK_BYTES (BANK_CHUNK_SLOTS * sizeof(struct slot))

static struct router *owner;
static struct numbers numbers = {RULING_SLOT + 1};
static struct slot *chunks[(RULING_SLOT + 1) / BANK_CHUNK_SLOTS];
static uint32_t uncleared; /* the slots below it */

static struct slot *slot_at(uint32_t slot)
{
	return &chunks[slot / BANK_CHUNK_SLOTS][slot % BANK_CHUNK_SLOTS];
}

void rule_slots_start(struct router *router)
{
	owner = router;
}

void rule_slots_stop(void)
{
	for (size_t i = 0; i < OH_COUNT(chunks) && chunks[i]; i++) {
		oh_pages_free(chunks[i], CHUNK_BYTES, OH_PAGES_COLD);
		chunks[i] = NULL;
	}
	bank_free(&acl_rule_bank, RULE_COUNTERS);
	bank_free(&acl_action_bank, 1);
	numbers_reset(&numbers);
}

static bool make_room_for(uint32_t slot)
{
	struct slot **chunk = &chunks[slot / BANK_CHUNK_SLOTS];

	if (!*chunk)
		*chunk = oh_pages_alloc(CHUNK_BYTES, OH_PAGES_COLD);
	return *chunk && bank_reserve(&acl_rule_bank, RULE_COUNTERS, slot) == 0 &&
	       bank_reserve(&acl_action_bank, 1, slot) == 0;
}

int rule_slot_create(union action action, uint32_t hash, uint32_t *slot, struct oh_error *error)
{
	int rc;

	/* Before the number, so that every slot below the end has its memory. */
	if (!make_room_for(OH_MIN(numbers.end, RULING_SLOT)))
		return oh_fail_memory(error);
	rc = numbers_take(owner, &numbers, slot, error);
	if (rc < 0)
		return rc;
	*slot_at(*slot) = (struct slot){1, hash};
	bank_clear(&acl_rule_bank, RULE_COUNTERS, *slot);
	atomic_store_explicit(bank_at(&acl_action_bank, 1, *slot, 0), action.word,
			      memory_order_relaxed);
	return 0;
}

void rule_slot_hold(uint32_t slot)
{
	slot_at(slot)->holders++;
}

void rule_slot_release(uint32_t slot)
{
	if (--slot_at(slot)->holders == 0)
		numbers_give(owner, &numbers, slot);
}

uint32_t rule_slot_hash(uint32_t slot)
{
	return slot_at(slot)->hash;
}

uint64_t rule_slot_count(uint32_t slot, enum rule_counter which, bool since_clear)
{
	return bank_sum(&acl_rule_bank, RULE_COUNTERS, slot, which) -
	       (since_clear ? slot_at(slot)->at_clear[which] : 0);
}

static bool clear_some(struct oh_chore *chore OH_UNUSED)
{
	for (unsigned i = 0; uncleared && i < CLEARS_A_STEP; i++) {
		uncleared--;
		for (enum rule_counter which = 0; which < RULE_COUNTERS; which++)
			slot_at(uncleared)->at_clear[which] =
				rule_slot_count(uncleared, which, false);
	}
	return uncleared > 0;
}

void rule_slots_clear(void)
{
	static struct oh_chore chore;
	bool under_way = uncleared > 0;

	uncleared = numbers.end;
	if (!under_way && clear_some(&chore))
		oh_chore_add(&chore, clear_some);
}

bool rule_slots_are_clearing(void)
{
	return uncleared > 0;
}
