/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' stage for flow rules. */
#include "app/features/flow/stage.h"

#include "lib/table/lookup.h"

struct bank flow_bank;

OH_INLINE counter *counters_of(uint32_t value, const struct worker *worker)
{
	return bank_at(&flow_bank, FLOW_COUNTERS, flow_value_slot(value), worker->id);
}

OH_INLINE void write_key(uint8_t *key, const uint8_t *ip, enum oh_family family, uint32_t ports,
			 uint8_t protocol)
{
	const uint8_t *source = ip + (family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE);

	flow_key_write(key, family, source, source + oh_family_bits(family) / 8, ports, protocol);
}

/* It looks behind every extension header, so that no number of them evades a rule. */
static void write_exact_key(uint8_t *key, const uint8_t *ip)
{
	struct transport transport = ip_transport(ip, ip_family(ip));

	write_key(key, ip, ip_family(ip), transport_ports(&transport), transport.protocol);
}

static unsigned apply_rule(const struct view *view, const struct dp_flows *flows, uint32_t value,
			   oh_hop *hop)
{
	const oh_hop *hops = oh_image_segment(view->image, flows->hops);

	if (flow_value_action(value) == OH_FLOW_VIA)
		*hop = hops[flow_value_slot(value)];
	return flow_value_action(value) == OH_FLOW_DROP ? EXIT_DROP + DROP_FLOW_RULE : EXIT_NONE;
}

static unsigned decide(const struct view *view, const void *state, const uint8_t *ip, oh_hop *hop)
{
	const struct dp_flows *flows = state;
	uint32_t value = OH_TABLE_MISS;
	uint8_t key[FLOW_KEY_MAX];

	write_exact_key(key, ip);
	if (flows->tables[ip_family(ip)])
		oh_table_lookup(view->image, flows->tables[ip_family(ip)], key, 1, &value);
	return value == OH_TABLE_MISS ? EXIT_NONE : apply_rule(view, flows, value, hop);
}

OH_INLINE void match_family(struct worker *worker, struct vector *vector,
			    const struct dp_flows *flows, enum oh_family family)
{
	const struct view *view = &worker->view;
	packet_set members = vector_live(vector, family), matched = 0;
	uint8_t keys[VECTOR_MAX * FLOW_KEY_MAX] OH_ALIGNED, packets[VECTOR_MAX];
	uint32_t values[VECTOR_MAX];
	unsigned count = 0;

	if (!flows->tables[family] || !members)
		return;
	SET_FOR_EACH(i, members) {
		uint8_t *key = keys + count * flow_key_size(family);

		if (OH_UNLIKELY(vector->traits[i] & TRAIT_TOO_DEEP))
			write_exact_key(key, vector->ip[i]);
		else
			write_key(key, vector->ip[i], family, vector_ports(vector, i),
				  TRAIT_PROTOCOL(vector->traits[i]));
		packets[count++] = i;
	}
	oh_table_lookup(view->image, flows->tables[family], keys, count, values);
	for (unsigned n = 0; n < count; n++)
		matched |= (packet_set)(values[n] != OH_TABLE_MISS) << n;
	SET_FOR_EACH(n, matched)
		__builtin_prefetch(counters_of(values[n], worker), 1);
	SET_FOR_EACH(n, matched) {
		counter *counters = counters_of(values[n], worker);
		unsigned exit = apply_rule(view, flows, values[n],
					   &vector->hops[SIDE_DESTINATION][packets[n]]);

		counter_add(&counters[FLOW_PACKETS], 1);
		counter_add(&counters[FLOW_BYTES], vector->lengths[packets[n]]);
		if (exit)
			vector_stop(vector, packets[n], exit);
	}
}

static void run(struct worker *worker, struct vector *vector, const void *flows)
{
	match_family(worker, vector, flows, OH_IPV4);
	match_family(worker, vector, flows, OH_IPV6);
}

const struct stage flow_stage = {STAGE_ROUTED, .run = run, .decide = decide};
