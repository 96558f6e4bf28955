/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' stage for flow rules. */
#include "app/features/flow/stage.h"

#include "lib/table/fields.h"
#include "lib/table/hash.h"

struct bank flow_bank;

OH_INLINE counter *counters_of(uint32_t value, const struct worker *worker)
{
	return bank_at(&flow_bank, FLOW_COUNTERS, flow_value_slot(value), worker->id);
}

static unsigned apply_rule(const struct view *view, const struct dp_flows *flows, uint32_t value,
			   oh_hop *hop)
{
	const oh_hop *hops = oh_image_segment(view->image, flows->hops);

	if (flow_value_action(value) == OH_FLOW_VIA)
		*hop = hops[flow_value_slot(value)];
	return flow_value_action(value) == OH_FLOW_DROP ? EXIT_DROP + DROP_FLOW_RULE : EXIT_NONE;
}

static unsigned decide(const struct view *view, const void *state, const uint8_t *ip,
		       struct decision *decision)
{
	const struct dp_flows *flows = state;
	enum oh_family family = ip_family(ip);
	const uint8_t *source = ip + (family == OH_IPV4 ? IPV4_SOURCE : IPV6_SOURCE);
	struct transport transport = ip_transport(ip, family);
	struct flow_key key = flow_key_of(family, source, source + oh_family_bits(family) / 8,
					  transport_ports(&transport), transport.protocol);
	uint32_t value = OH_TABLE_MISS;

	if (flows->tables[family])
		oh_table_lookup(view->image, flows->tables[family], &key, 1, &value);
	return value == OH_TABLE_MISS ? EXIT_NONE
				      : apply_rule(view, flows, value, &decision->steering);
}

/* The words of each packet's key that follow its addresses. */
struct transports {
	vector_array ports, protocols;
};

static void read_transports(const struct vector *restrict vector, struct transports *restrict to)
{
	uint32_t seen[VECTOR_LANES_MAX] = {0}, traits = 0;

	/* In blocks of a fixed length, which the compiler turns into vector code. */
	for (size_t at = 0; at < vector->count; at += VECTOR_LANES_MAX) {
		for (size_t lane = 0; lane < VECTOR_LANES_MAX; lane++) {
			size_t i = at + lane;

			to->ports[i] =
				vector->heads[i] & -(uint32_t) !!(vector->traits[i] & TRAIT_PORTS);
			to->protocols[i] = TRAIT_PROTOCOL(vector->traits[i]);
			seen[lane] |= vector->traits[i];
		}
	}
	for (size_t lane = 0; lane < VECTOR_LANES_MAX; lane++)
		traits |= seen[lane];
	if (OH_LIKELY(!(traits & TRAIT_TOO_DEEP)))
		return;
	/* This looks behind every extension header, so that no number of them evades a rule. */
	SET_FOR_EACH(i, vector->live) {
		if (vector->traits[i] & TRAIT_TOO_DEEP) {
			struct transport transport =
				ip_transport(vector->ip[i], ip_family(vector->ip[i]));

			to->ports[i] = transport_ports(&transport);
			to->protocols[i] = transport.protocol;
		}
	}
}

/* Asks about every packet as if it were IPv4, which is cheaper than packing most of them. */
static bool find_in_place(const struct vector *vector, const struct transports *transports,
			  const struct oh_image *image, oh_segment_id table, uint32_t *values)
{
	struct oh_field key[] = {
		{vector->addresses[SIDE_SOURCE], sizeof(uint32_t)},
		{vector->addresses[SIDE_DESTINATION], sizeof(uint32_t)},
		{transports->ports, sizeof(uint32_t)},
		{transports->protocols, sizeof(uint32_t)},
	};

	return oh_table_lookup_fields(image, table, key,
				      oh_round_up(vector->count, VECTOR_LANES_MAX), values);
}

static bool find_packed(const struct vector *vector, const struct transports *transports,
			packet_set members, enum oh_family family, const struct oh_image *image,
			oh_segment_id table, uint32_t *values)
{
	unsigned size = oh_family_bits(family) / 8;
	union packed_addresses addresses[2];
	struct transports packed;
	struct oh_field key[] = {
		{vector_pack(vector, members, family, SIDE_SOURCE, &addresses[0]), size},
		{vector_pack(vector, members, family, SIDE_DESTINATION, &addresses[1]), size},
		{vector_pack_array(transports->ports, members, packed.ports), sizeof(uint32_t)},
		{vector_pack_array(transports->protocols, members, packed.protocols),
		 sizeof(uint32_t)},
	};
	uint32_t found[VECTOR_MAX], *next = found;

	if (!oh_table_lookup_fields(image, table, key, set_size(members), found))
		return false;
	SET_FOR_EACH(i, members)
		values[i] = *next++;
	return true;
}

static void apply_rules(struct worker *worker, struct vector *vector, const struct dp_flows *flows,
			packet_set members, const uint32_t *values)
{
	counter *counters[VECTOR_MAX];
	unsigned count = 0;
	uint8_t matched[VECTOR_MAX];

	SET_FOR_EACH(i, members) {
		matched[count] = i;
		count += values[i] != OH_TABLE_MISS;
	}
	for (unsigned n = 0; n < count; n++) {
		counters[n] = counters_of(values[matched[n]], worker);
		oh_prefetch_far(counters[n]);
	}
	for (unsigned n = 0; n < count; n++) {
		size_t i = matched[n];
		oh_hop hop = OH_HOP_NONE;
		unsigned exit;

		counter_add(&counters[n][FLOW_PACKETS], 1);
		counter_add(&counters[n][FLOW_BYTES], vector->lengths[i]);
		if (flow_value_action(values[i]) == OH_FLOW_PASS)
			continue;
		exit = apply_rule(&worker->view, flows, values[i], &hop);
		if (exit)
			vector_stop(vector, i, exit);
		else
			vector_steer(vector, i, hop);
	}
}

static void run(struct worker *worker, struct vector *vector, const void *state)
{
	const struct oh_image *image = worker->view.image;
	const struct dp_flows *flows = state;
	struct transports transports;
	vector_array values;

	read_transports(vector, &transports);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		packet_set members = vector_live(vector, family);
		oh_segment_id table = flows->tables[family];

		if (!table || !members)
			continue;
		if (family == OH_IPV4 && set_size(members) > vector->count * 2 / 3
			    ? find_in_place(vector, &transports, image, table, values)
			    : find_packed(vector, &transports, members, family, image, table,
					  values))
			apply_rules(worker, vector, flows, members, values);
	}
}

const struct stage flow_stage = {STAGE_ROUTED, .run = run, .decide = decide};
