/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' stage for flow rules. */
#include "app/datapath/flow.h"

#include "app/datapath/batch.h"
#include "lib/table/lookup.h"

#define IPV4_WITHOUT_OPTIONS 0x45
#define IPV4_FRAGMENT_OFFSET 0x1fff

struct flow_counters *flow_chunks[FLOW_CHUNKS_MAX];

/* Whether TCP's or UDP's ports directly follow a header of the usual size. */
OH_INLINE bool is_plain(const uint8_t *ip, enum oh_family family, uint8_t protocol)
{
	if (protocol != IPPROTO_TCP && protocol != IPPROTO_UDP)
		return false;
	if (family == OH_IPV6)
		return load_be16(ip + IPV6_LENGTH) >= FLOW_PORTS_SIZE;
	return ip[0] == IPV4_WITHOUT_OPTIONS &&
	       !(load_be16(ip + IPV4_FRAGMENT) & IPV4_FRAGMENT_OFFSET) &&
	       load_be16(ip + IPV4_LENGTH) >= IPV4_HEADER + FLOW_PORTS_SIZE;
}

OH_INLINE void write_keys(const struct batch *batch, enum oh_family family, uint8_t *restrict keys)
{
	unsigned start = family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE,
		 size = flow_key_size(family);

	for (unsigned i = 0; i < batch->count; i++, keys += size) {
		const uint8_t *ip = batch->ip[i];
		uint8_t protocol = ip[family == OH_IPV4 ? IPV4_PROTOCOL : IPV6_NEXT_HEADER];
		struct transport transport;

		if (OH_LIKELY(is_plain(ip, family, protocol))) {
			/* Addresses and ports lie in the packet just as in the key. */
			memcpy(keys, ip + start, size - 1);
			keys[size - 1] = protocol;
			continue;
		}
		transport = ip_transport(ip, family);
		flow_key_write(keys, family, ip + start, ip + start + oh_family_bits(family) / 8,
			       &transport);
	}
}

static uint64_t apply_rules(struct worker *worker, struct batch *batch, const uint32_t *values,
			    uint64_t matched, const oh_hop *hops)
{
	uint64_t dropped = 0;

	for (; matched; matched &= matched - 1) {
		unsigned i = __builtin_ctzll(matched);
		uint32_t slot = flow_value_slot(values[i]);
		struct flow_counters *counters = flow_counters_of(slot, worker->id);

		counter_add(&counters->packets, 1);
		counter_add(&counters->bytes, ip_length(batch->ip[i], batch->family));
		if (flow_value_action(values[i]) == OH_FLOW_DROP)
			dropped |= batch_bit(i);
		else if (flow_value_action(values[i]) == OH_FLOW_VIA)
			batch->hops[i] = hops[slot];
	}
	return dropped;
}

uint64_t flow_stage(struct worker *worker, struct batch *batch)
{
	const struct oh_image *image = worker->view.image;
	const struct dp_flows *flows = oh_image_segment(image, worker->view.root->flows);
	uint8_t keys[OH_BURST * FLOW_KEY_MAX] OH_ALIGNED;
	uint32_t values[OH_BURST];
	uint64_t matched = 0;

	if (!flows->tables[batch->family])
		return 0;
	if (batch->family == OH_IPV4)
		write_keys(batch, OH_IPV4, keys);
	else
		write_keys(batch, OH_IPV6, keys);
	oh_table_lookup(image, flows->tables[batch->family], keys, batch->count, values);
	for (unsigned i = 0; i < batch->count; i++)
		matched |= (uint64_t)(values[i] != OH_TABLE_MISS) << i;
	for (uint64_t left = matched; left; left &= left - 1)
		__builtin_prefetch(flow_counters_of(flow_value_slot(values[__builtin_ctzll(left)]),
						    worker->id),
				   1);
	return apply_rules(worker, batch, values, matched, oh_image_segment(image, flows->hops));
}
