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

/*
 * A key is words, as the vector has them: both addresses (IPv4's in host order), both ports in one,
 * and the protocol.
 */
struct flow_key {
	uint32_t words[2 * 4 + 2];
};

static inline unsigned flow_key_size(enum oh_family family)
{
	return 2 * oh_family_bits(family) / 8 + 2 * sizeof(uint32_t);
}

static inline struct flow_key flow_key_of(enum oh_family family, const uint8_t *source,
					  const uint8_t *destination, uint32_t ports,
					  uint8_t protocol)
{
	struct flow_key key = {.words[8] = ports, .words[9] = protocol};

	if (family == OH_IPV4)
		return (struct flow_key){
			{load_be32(source), load_be32(destination), ports, protocol}};
	memcpy(key.words, source, 16);
	memcpy(key.words + 4, destination, 16);
	return key;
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
