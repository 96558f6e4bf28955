/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Flow rules, as workers see them. Each family has a table from 5-tuples to an action and the
 * rule's slot. The slot numbers the rule's counters and, for `via`, its hop.
 */
#pragma once

#include "app/datapath/bank.h"
#include "app/datapath/stage.h"
#include "lib/formats/flows.h"

#define FLOW_SLOTS_MAX BANK_SLOTS_MAX

struct dp_flows {
	oh_segment_id tables[OH_FAMILIES]; /* OH_NO_SEGMENT for a family without rules */
	oh_segment_id hops;		   /* an oh_hop for each slot */
};

/* A key is both addresses and both ports, in network order, then the protocol. */
#define FLOW_PORTS_SIZE 4
#define FLOW_KEY_MAX (2 * 16 + FLOW_PORTS_SIZE + 1)

static inline unsigned flow_key_size(enum oh_family family)
{
	return 2 * oh_family_bits(family) / 8 + FLOW_PORTS_SIZE + 1;
}

OH_INLINE void flow_key_write(uint8_t *key, enum oh_family family, const uint8_t *source,
			      const uint8_t *destination, uint32_t ports, uint8_t protocol)
{
	size_t size = oh_family_bits(family) / 8;

	memcpy(key, source, size);
	memcpy(key + size, destination, size);
	store_be16(key + 2 * size, ports >> 16);
	store_be16(key + 2 * size + 2, ports);
	key[2 * size + FLOW_PORTS_SIZE] = protocol;
}

static inline uint32_t flow_value(uint32_t slot, enum oh_flow_action action)
{
	return action * FLOW_SLOTS_MAX + slot;
}

static inline uint32_t flow_value_slot(uint32_t value)
{
	return value % FLOW_SLOTS_MAX;
}

static inline enum oh_flow_action flow_value_action(uint32_t value)
{
	return value / FLOW_SLOTS_MAX;
}

enum flow_counter {
	FLOW_PACKETS,
	FLOW_BYTES,
	FLOW_COUNTERS,
};

extern struct bank flow_bank;

/* Its state is a `struct dp_flows`. Flow rules outrank the LPM: `via` overwrites its answer. */
extern const struct stage flow_stage;
