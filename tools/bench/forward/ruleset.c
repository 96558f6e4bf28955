/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/ruleset.h"

#include <netinet/in.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "tools/bench/acl/rules.h"

#define SEED 6
#define DROPPED_MAX (FEED_FLOWS / 128) /* only what leaves counts, so few rules may drop */

struct ruleset {
	struct tuple_rule *rules; /* NULL for the one rule that polices everything */
	unsigned count;
	uint16_t winners[FEED_FLOWS];		       /* by position; `count` for none */
	uint64_t cursors[FEED_PORTS_MAX][FEED_QUEUES]; /* up to which `due` is counted */
	struct {
		uint64_t due;
		uint32_t in_a_lap;
		bool drops;
	} tallies[];
};

static struct tuple plain_tuple(const struct lab *lab, uint32_t position)
{
	struct oh_addr src = lab_trace_addr(lab, OH_IPV4, position);
	struct oh_addr dst = lab_trace_addr(lab, OH_IPV4, position + 1);

	return (struct tuple){{oh_addr_to_ipv4(&src), oh_addr_to_ipv4(&dst)},
			      {feed_ports(position) >> 16, feed_ports(position)},
			      IPPROTO_UDP};
}

bool ruleset_aim(unsigned count, struct lab *lab)
{
	struct tuple_rule *rules = rules_make(RULES_MIXED, count, SEED);
	struct oh_rng rng = {SEED};

	if (!rules)
		return false;
	for (uint32_t position = 0; position < FEED_FLOWS; position++) {
		struct tuple tuple = oh_rng_below(&rng, 2)
					     ? rule_hit(&rules[oh_rng_below(&rng, count)], &rng)
					     : plain_tuple(lab, position);

		lab->trace->tuples[position] = (struct feed_tuple){
			{htobe32(tuple.addresses[0]), htobe32(tuple.addresses[1])},
			{htobe16(tuple.ports[0]), htobe16(tuple.ports[1])},
			tuple.protocol};
	}
	free(rules);
	return true;
}

static struct tuple tuple_at(const struct lab *lab, uint32_t position)
{
	const struct feed_tuple *fed = &lab->trace->tuples[position];

	return (struct tuple){{be32toh(fed->addresses[0]), be32toh(fed->addresses[1])},
			      {be16toh(fed->ports[0]), be16toh(fed->ports[1])},
			      fed->protocol};
}

/* A linear scan for the packets to one /8, over the rules that could match them. */
static void judge_octet(struct ruleset *ruleset, const struct lab *lab, unsigned octet,
			struct tuple_rule *near, uint16_t *numbers)
{
	unsigned count = 0;

	for (unsigned i = 0; i < ruleset->count; i++) {
		if (ruleset->rules[i].lengths[1] >= 8 &&
		    ruleset->rules[i].addresses[1] >> 24 != octet)
			continue;
		near[count] = ruleset->rules[i];
		numbers[count++] = i;
	}
	numbers[count] = ruleset->count;
	for (uint32_t position = 0; position < FEED_FLOWS; position++) {
		struct tuple tuple = tuple_at(lab, position);

		if (tuple.addresses[1] >> 24 == octet)
			ruleset->winners[position] = numbers[rules_scan(near, count, &tuple)];
	}
}

static bool judge(struct ruleset *ruleset, const struct lab *lab)
{
	struct tuple_rule *near = oh_alloc_array(ruleset->count, sizeof(*near));
	uint16_t *numbers = oh_alloc_array(ruleset->count + 1, sizeof(*numbers));
	bool able = near && numbers;

	for (unsigned octet = 0; able && octet <= UINT8_MAX; octet++)
		judge_octet(ruleset, lab, octet, near, numbers);
	free(near);
	free(numbers);
	return able;
}

static void choose_drops(struct ruleset *ruleset, uint8_t *dropped)
{
	uint32_t left = DROPPED_MAX;

	for (uint32_t position = 0; position < FEED_FLOWS; position++)
		ruleset->tallies[ruleset->winners[position]].in_a_lap++;
	for (unsigned i = 0; i < ruleset->count; i += 50) {
		ruleset->tallies[i].drops = ruleset->tallies[i].in_a_lap <= left;
		left -= ruleset->tallies[i].drops ? ruleset->tallies[i].in_a_lap : 0;
	}
	for (uint32_t position = 0; position < WORKLOAD_TRACE; position++)
		dropped[position] = ruleset->tallies[ruleset->winners[position % FEED_FLOWS]].drops;
}

int ruleset_create(struct program *program, const struct lab *lab, struct oh_error *error)
{
	const struct network *network = program->network;
	unsigned count = OH_MAX(network->rules, 1);
	struct ruleset *ruleset =
		oh_alloc(sizeof(*ruleset) + (count + 1) * sizeof(*ruleset->tallies));

	program->ruleset = ruleset;
	if (!ruleset)
		return oh_fail_memory(error);
	ruleset->count = count;
	for (unsigned port = 0; port < network->ports; port++)
		for (unsigned queue = 0; queue < program->workers; queue++)
			ruleset->cursors[port][queue] = program_first_cursor(program, port, queue);
	if (network->extra == NETWORK_POLICED)
		return 0;
	ruleset->rules = rules_make(RULES_MIXED, count, SEED);
	program->dropped = oh_alloc(WORKLOAD_TRACE);
	if (!ruleset->rules || !program->dropped || !judge(ruleset, lab))
		return oh_fail_memory(error);
	choose_drops(ruleset, program->dropped);
	return 0;
}

void ruleset_destroy(struct ruleset *ruleset)
{
	if (ruleset)
		free(ruleset->rules);
	free(ruleset);
}

void ruleset_configure(FILE *file, const struct program *program)
{
	const struct ruleset *ruleset = program->ruleset;

	if (!ruleset->rules) /* it meters each packet, and all conform */
		fputs("policer add bench rate 100gbit\nacl add bench police bench\n", file);
	for (unsigned i = 0; ruleset->rules && i < ruleset->count; i++) {
		fputs("acl add bench ", file);
		rule_print(&ruleset->rules[i], file);
		fputs(ruleset->tallies[i].drops ? "drop\n" : "pass\n", file);
	}
	for (unsigned port = 0; port < program->network->ports; port++)
		fprintf(file, "acl attach bench dev p%u in\n", port);
}

static void count_due(struct ruleset *ruleset, const struct feed_state *feed)
{
	for (unsigned port = 0; port < FEED_PORTS_MAX; port++) {
		for (unsigned queue = 0; queue < FEED_QUEUES; queue++) {
			uint64_t *at = &ruleset->cursors[port][queue];

			for (uint64_t end = feed->rx[port][queue].cursor; *at < end; ++*at)
				ruleset->tallies[ruleset->winners[*at % FEED_FLOWS]].due++;
		}
	}
}

int ruleset_check(const struct program *program, const struct lab *lab, struct turn *turn,
		  struct oh_error *error)
{
	struct ruleset *ruleset = program->ruleset;
	json_t *rows = json_array();
	int rc = router_ask(program, lab, "acl show bench", rows, NULL, error);

	count_due(ruleset, program->feed);
	for (unsigned i = 0; rc == 0 && i < ruleset->count; i++) {
		json_int_t counted =
			json_integer_value(json_object_get(json_array_get(rows, i), "packets"));

		turn->wrong += llabs(counted - (json_int_t)ruleset->tallies[i].due);
		ruleset->tallies[i].due = counted; /* each error counts once */
	}
	json_decref(rows);
	return rc;
}
