/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/acl/rules.h"

#include <math.h>
#include <netinet/in.h>
#include <stdlib.h>

#include "lib/base/mem.h"

#define FIRST_OCTET 11
#define OCTETS 116

const char *const rule_style_names[RULE_STYLES] = {"mixed", "acl", "fw", "ipc"};

enum length_class {
	OPEN,
	SHORT,
	MEDIUM,
	SUBNET,
	SMALL,
	HOST,
	LENGTH_CLASSES
};
enum port_class {
	ANY_PORT,
	HIGH_PORTS,
	LOW_PORTS,
	SOME_PORTS,
	ONE_PORT,
	PORT_CLASSES
};

static const struct oh_range class_lengths[LENGTH_CLASSES] = {{0, 0},	{8, 15},  {16, 23},
							      {24, 24}, {25, 31}, {32, 32}};
static const uint8_t protocols[] = {IPPROTO_TCP, IPPROTO_UDP, IPPROTO_ICMP, IPPROTO_GRE, 0};
static const uint16_t services[] = {80,	 443, 53,  22,	 25,   123,  21,   23,	 161,  110, 143,
				    179, 389, 445, 1433, 1521, 3306, 3389, 5060, 8080, 993, 514};

/* Percentages, by side and class. */
static const struct shares {
	uint8_t lengths[2][LENGTH_CLASSES];
	uint8_t ports[2][PORT_CLASSES];
	uint8_t protocols[OH_COUNT(protocols)];
} style_shares[RULE_STYLES] = {
	[RULES_ACL] = {{{2, 1, 12, 10, 15, 60}, {1, 3, 8, 12, 11, 65}},
		       {{100, 0, 0, 0, 0}, {28, 2, 0, 12, 58}},
		       {80, 9, 3, 0, 8}},
	[RULES_FW] = {{{45, 0, 6, 6, 13, 30}, {25, 0, 4, 6, 15, 50}},
		      {{76, 9, 1, 0, 14}, {30, 8, 1, 2, 59}},
		      {57, 32, 4, 5, 2}},
	[RULES_IPC] = {{{8, 3, 22, 25, 12, 30}, {6, 3, 18, 28, 10, 35}},
		       {{82, 2, 0, 2, 14}, {52, 3, 1, 6, 38}},
		       {30, 36, 2, 2, 30}},
};

struct maker {
	struct oh_rng rng;
	uint64_t seed;
	uint32_t sites; /* on each side */
};

static unsigned draw_class(struct oh_rng *rng, const uint8_t *percentages)
{
	unsigned drawn = 0;

	for (unsigned left = oh_rng_below(rng, 100); left >= percentages[drawn]; drawn++)
		left -= percentages[drawn];
	return drawn;
}

static unsigned draw_within(struct oh_rng *rng, struct oh_range range)
{
	return range.first + oh_rng_below(rng, range.last - range.first + 1);
}

/* Low numbers are the popular ones. */
static uint32_t draw_skewed(struct oh_rng *rng, uint32_t count)
{
	double unit = oh_rng_unit(rng);

	return unit * unit * count;
}

static uint32_t mask_of(unsigned length)
{
	return length ? UINT32_MAX << (32 - length) : 0;
}

/* One of 32 hosts in one of 16 subnets of a site, which is a /16. */
static uint32_t draw_host(struct maker *maker, unsigned side)
{
	uint64_t site = oh_mix64(maker->seed + 2 * draw_skewed(&maker->rng, maker->sites) + side);
	uint64_t subnet = oh_mix64(site + draw_skewed(&maker->rng, 16));
	uint64_t host = oh_mix64(subnet + draw_skewed(&maker->rng, 32));

	return (FIRST_OCTET + oh_reduce32(site >> 32, OCTETS)) << 24 | (site & 0xff) << 16 |
	       (subnet & 0xff) << 8 | (host & 0xff);
}

static unsigned draw_service(struct oh_rng *rng)
{
	if (oh_rng_below(rng, 3))
		return services[draw_skewed(rng, OH_COUNT(services))];
	return 1 + oh_mix64(draw_skewed(rng, 400)) % 20000;
}

static struct oh_range draw_ports(struct oh_rng *rng, enum port_class kind)
{
	unsigned port = draw_service(rng);

	switch (kind) {
	case HIGH_PORTS:
		return (struct oh_range){1024, UINT16_MAX};
	case LOW_PORTS:
		return (struct oh_range){0, 1023};
	case SOME_PORTS:
		return (struct oh_range){port, port + 1 + draw_skewed(rng, 200)};
	case ONE_PORT:
		return (struct oh_range){port, port};
	default:
		return (struct oh_range){0, UINT16_MAX};
	}
}

static bool has_ports(unsigned protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP;
}

static unsigned width_of(struct oh_range range)
{
	return range.last - range.first + 1;
}

static void draw_rule(struct maker *maker, const struct shares *shares, struct tuple_rule *rule)
{
	struct oh_rng *rng = &maker->rng;

	memset(rule, 0, sizeof(*rule)); /* rules are compared as bytes */
	rule->protocol = protocols[draw_class(rng, shares->protocols)];
	for (unsigned side = 0; side < 2; side++) {
		enum port_class ports = draw_class(rng, shares->ports[side]);

		rule->lengths[side] =
			draw_within(rng, class_lengths[draw_class(rng, shares->lengths[side])]);
		rule->addresses[side] = draw_host(maker, side) & mask_of(rule->lengths[side]);
		rule->ports[side] = draw_ports(rng, has_ports(rule->protocol) ? ports : ANY_PORT);
	}
}

/* The logarithm of the number of packets that it matches: ClassBench's scope. */
static unsigned scope_of(const struct tuple_rule *rule)
{
	return 64 - rule->lengths[0] - rule->lengths[1] + (rule->protocol ? 0 : 8) +
	       oh_log2_ceil(width_of(rule->ports[0])) + oh_log2_ceil(width_of(rule->ports[1]));
}

static int compare_rules(const void *a, const void *b)
{
	return (int)scope_of(a) - (int)scope_of(b) ?: memcmp(a, b, sizeof(struct tuple_rule));
}

static bool is_too_wide(const struct tuple_rule *rule)
{
	return !rule->lengths[0] && !rule->lengths[1] && width_of(rule->ports[0]) > 256 &&
	       width_of(rule->ports[1]) > 256;
}

struct tuple_rule *rules_make(enum rule_style style, size_t count, uint64_t seed)
{
	struct maker maker = {{seed}, oh_mix64(seed), 4 + count / 25};
	struct tuple_rule *rules = oh_alloc_array(count, sizeof(*rules));

	for (size_t made = 0; rules && made < count;) {
		for (size_t i = made; i < count; i++) {
			unsigned own = style ?: RULES_ACL + oh_rng_below(&maker.rng, 3);

			do
				draw_rule(&maker, &style_shares[own], &rules[i]);
			while (is_too_wide(&rules[i]));
		}
		qsort(rules, count, sizeof(*rules), compare_rules);
		made = 1;
		for (size_t i = 1; i < count; i++)
			if (compare_rules(&rules[i], &rules[made - 1]))
				memmove(&rules[made++], &rules[i], sizeof(*rules));
	}
	return rules;
}

static uint32_t draw_address(struct oh_rng *rng, uint32_t network, unsigned length)
{
	if (!length)
		return draw_address(rng, (FIRST_OCTET + oh_rng_below(rng, OCTETS)) << 24, 8);
	return network | (oh_rng_next(rng) & ~mask_of(length));
}

struct tuple rule_hit(const struct tuple_rule *rule, struct oh_rng *rng)
{
	struct tuple tuple = {.protocol = rule->protocol ?: protocols[oh_rng_below(rng, 2)]};

	for (unsigned side = 0; side < 2; side++) {
		tuple.addresses[side] =
			draw_address(rng, rule->addresses[side], rule->lengths[side]);
		if (has_ports(tuple.protocol))
			tuple.ports[side] = draw_within(rng, rule->ports[side]);
	}
	return tuple;
}

struct tuple rules_stray(const struct tuple_rule *rules, size_t count, struct oh_rng *rng)
{
	struct tuple tuple = {.protocol = protocols[oh_rng_below(rng, 2)]};

	for (unsigned side = 0; side < 2; side++) {
		const struct tuple_rule *near = &rules[oh_rng_below(rng, count)];

		tuple.addresses[side] = draw_address(
			rng, near->addresses[side], oh_rng_below(rng, 2) ? near->lengths[side] : 0);
		tuple.ports[side] = oh_rng_next(rng);
	}
	return tuple;
}

static bool side_holds(const struct tuple_rule *rule, const struct tuple *tuple, unsigned side)
{
	return (tuple->addresses[side] & mask_of(rule->lengths[side])) == rule->addresses[side] &&
	       tuple->ports[side] >= rule->ports[side].first &&
	       tuple->ports[side] <= rule->ports[side].last;
}

size_t rules_scan(const struct tuple_rule *rules, size_t count, const struct tuple *tuple)
{
	for (size_t i = 0; i < count; i++)
		if (side_holds(&rules[i], tuple, 1) && side_holds(&rules[i], tuple, 0) &&
		    (!rules[i].protocol || rules[i].protocol == tuple->protocol))
			return i;
	return count;
}

struct oh_match rule_match(const struct tuple_rule *rule, struct oh_range *protocol)
{
	struct oh_match match = {0};

	*protocol = (struct oh_range){rule->protocol, rule->protocol};
	match.fields[OH_MATCH_PROTOCOL] = (struct oh_ranges){protocol, rule->protocol != 0};
	for (unsigned side = 0; side < 2; side++) {
		match.prefixes[side] = (struct oh_prefix){oh_addr_from_ipv4(rule->addresses[side]),
							  rule->lengths[side]};
		match.fields[OH_MATCH_SOURCE_PORT + side] = (struct oh_ranges){
			&rule->ports[side], width_of(rule->ports[side]) <= UINT16_MAX};
	}
	return match;
}

void rule_print(const struct tuple_rule *rule, FILE *file)
{
	struct oh_range protocol;
	struct oh_match match = rule_match(rule, &protocol);

	for (unsigned side = 0; side < 2; side++)
		if (rule->lengths[side])
			fprintf(file, "%s %s ", side ? "to" : "from",
				oh_prefix_text(&match.prefixes[side]).s);
	if (rule->protocol)
		fprintf(file, "proto %u ", rule->protocol);
	for (unsigned side = 0; side < 2; side++)
		if (match.fields[OH_MATCH_SOURCE_PORT + side].count)
			fprintf(file, "%s %u-%u ", side ? "dport" : "sport",
				rule->ports[side].first, rule->ports[side].last);
}
