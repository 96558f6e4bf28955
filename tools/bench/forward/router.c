/* SPDX-License-Identifier: BSD-3-Clause */
/* Configures and starts onehopd. */
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "tools/bench/forward/collector.h"
#include "tools/bench/forward/links.h"
#include "tools/bench/forward/ruleset.h"
#include "tools/bench/forward/tables.h"
#include "tools/cli/client.h"

#define RULES 1000000 /* in a block list, or in the flow table */
/* One packet in so many is made to match a rule, which shows that the rules are in force. */
#define MATCH_EVERY 1024
#define SET_SLOTS (1u << 22)

static bool is_made_to_match(uint32_t position)
{
	return position % MATCH_EVERY == 1;
}

static struct oh_addr random_addr(struct oh_rng *rng)
{
	struct oh_addr addr;

	do
		addr = oh_addr_from_ipv4(oh_rng_next(rng));
	while (!network_is_transit(&addr));
	return addr;
}

/* The slot that holds `addr`, or the free one that would. */
static uint32_t *find_slot(uint32_t *set, uint32_t addr)
{
	uint32_t at = oh_mix64(addr) % SET_SLOTS;

	while (set[at] && set[at] != addr)
		at = (at + 1) % SET_SLOTS;
	return &set[at];
}

static void write_blocklist(FILE *file, OH_UNUSED const struct lab *lab, const void *context)
{
	const uint32_t *set = context;

	for (uint32_t i = 0; i < SET_SLOTS; i++) {
		struct oh_addr addr = oh_addr_from_ipv4(set[i]);

		if (set[i])
			fprintf(file, "%s\n", oh_addr_text(&addr).s);
	}
}

static int make_blocklist(const struct lab *lab, uint8_t *dropped, struct oh_error *error)
{
	uint32_t *set = oh_alloc_array(SET_SLOTS, sizeof(*set));
	struct oh_rng rng = {3};
	int rc;

	if (!set)
		return oh_fail_memory(error);
	for (uint32_t listed = 0, position = 1; listed < RULES; position += MATCH_EVERY) {
		struct oh_addr addr = position < WORKLOAD_TRACE
					      ? lab_trace_addr(lab, OH_IPV4, position)
					      : random_addr(&rng);
		uint32_t *slot = find_slot(set, oh_addr_to_ipv4(&addr));

		listed += *slot == 0;
		*slot = oh_addr_to_ipv4(&addr);
	}
	for (uint32_t position = 0; position < WORKLOAD_TRACE; position++) {
		struct oh_addr source = lab_trace_addr(lab, OH_IPV4, position);

		dropped[position] = *find_slot(set, oh_addr_to_ipv4(&source)) != 0;
	}
	rc = lab_write(lab, "blocklist.txt", write_blocklist, set, error);
	free(set);
	return rc;
}

static void write_flow(FILE *file, struct oh_addr src, struct oh_addr dst, uint32_t ports,
		       const char *action)
{
	fprintf(file, "flow add udp %s %u %s %u %s\n", oh_addr_text(&src).s, ports >> 16,
		oh_addr_text(&dst).s, ports & 0xffff, action);
}

static void write_flows(FILE *file, const struct lab *lab)
{
	struct oh_rng rng = {4};
	unsigned count = 0;

	for (uint32_t position = 0; position < WORKLOAD_TRACE; position++) {
		if (!is_made_to_match(position))
			continue;
		write_flow(file, lab_trace_addr(lab, OH_IPV4, position),
			   lab_trace_addr(lab, OH_IPV4, position + 1), feed_ports(position),
			   "drop");
		count++;
	}
	for (; count < RULES; count++) {
		struct oh_addr src = random_addr(&rng), dst = random_addr(&rng);

		write_flow(file, src, dst, (1024 + count % 1024) << 16 | 443,
			   "drop"); /* not the feed's */
	}
}

/*
 * A rule for each packet of a trace that repeats after FEED_FLOWS packets. They are out of order,
 * or their counters would be read in sequence.
 */
static void write_flows_hit(FILE *file, const struct lab *lab)
{
	for (uint32_t rule = 0; rule < FEED_FLOWS; rule++) {
		uint32_t position = rule * UINT32_C(0x9e3779b1) % FEED_FLOWS;

		position ^= position >> 10;
		write_flow(file, lab_trace_addr(lab, OH_IPV4, position),
			   lab_trace_addr(lab, OH_IPV4, position + 1), feed_ports(position),
			   "pass");
	}
}

static void write_host_routes(FILE *file, const struct lab *lab, const struct network *network)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		for (uint32_t i = 0; lab->workload.count[family] && i < NETWORK_HOST_ROUTES; i++) {
			struct oh_addr host = traffic_host_route(lab, family, i);
			struct oh_addr via =
				network_gateway(network, family, network_host_route_gateway(&host))
					.addr;

			fprintf(file, "route replace %s via %s\n", oh_addr_text(&host).s,
				oh_addr_text(&via).s);
		}
	}
}

/* With them every packet has a route, even after a withdrawal, or if a rule chose its address. */
static void write_defaults(FILE *file, const struct network *network)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_addr via = network_gateway(network, family, NETWORK_DEFAULT_GATEWAY).addr;

		fprintf(file, "route replace %s/0 via %s\n",
			family == OH_IPV4 ? "0.0.0.0" : "::", oh_addr_text(&via).s);
	}
}

static void write_configuration(FILE *file, const struct lab *lab, const void *context)
{
	const struct program *program = context;
	const struct network *network = program->network;
	struct oh_addr victim = traffic_host_route(lab, OH_IPV4, 0);

	links_configure(file, network, program->workers);
	if (network->extra == NETWORK_DIRECT)
		fputs("set lpm ipv4-index direct\n", file);
	if (network->extra == NETWORK_CHURN || network->extra == NETWORK_ACL)
		write_defaults(file, network);
	tables_configure(file, network);
	if (network->extra == NETWORK_BLOCKLIST)
		fputs("blocklist load bench blocklist.txt src\n", file);
	if (network->extra == NETWORK_FLOWS)
		write_flows(file, lab);
	if (network->extra == NETWORK_FLOWS_HIT)
		write_flows_hit(file, lab);
	if (network->extra == NETWORK_BLACKHOLE)
		fprintf(file, "route replace blackhole %s\n", oh_addr_text(&victim).s);
	if (network->extra == NETWORK_LONG)
		write_host_routes(file, lab, network);
	if (program->ruleset)
		ruleset_configure(file, program);
	if (program->collector)
		collector_configure(file, program->collector);
	if (lab->command)
		fprintf(file, "%s\n", lab->command);
}

static int write_files(struct program *program, const struct lab *lab, const char *configuration,
		       struct oh_error *error)
{
	enum network_extra extra = program->network->extra;
	int rc = 0;

	if (extra == NETWORK_BLOCKLIST || extra == NETWORK_FLOWS) {
		program->dropped = oh_alloc(WORKLOAD_TRACE);
		if (!program->dropped)
			return oh_fail_memory(error);
	}
	for (uint32_t position = 0; extra == NETWORK_FLOWS && position < WORKLOAD_TRACE; position++)
		program->dropped[position] = is_made_to_match(position);
	if (extra == NETWORK_BLOCKLIST)
		rc = make_blocklist(lab, program->dropped, error);
	if (extra == NETWORK_ACL || extra == NETWORK_POLICED)
		rc = ruleset_create(program, lab, error);
	if (extra == NETWORK_SFLOW)
		rc = collector_open(&program->collector, error);
	if (rc == 0)
		rc = tables_write(lab, program->network, error);
	if (rc == 0)
		rc = lab_write(lab, configuration, write_configuration, program, error);
	return rc;
}

struct path router_socket(const struct program *program, const struct lab *lab)
{
	char name[64];

	snprintf(name, sizeof(name), "%s.sock", program->name);
	return lab_path(lab, name);
}

int router_start(struct program *program, const struct lab *lab, struct oh_error *error)
{
	char name[64], workers[16], lcores[64];
	struct path configuration, socket = router_socket(program, lab);
	int rc;

	snprintf(name, sizeof(name), "%s.conf", program->name);
	unlink(lab_path(lab, name).s); /* the baseline has one for each row */
	rc = write_files(program, lab, name, error);
	if (rc < 0)
		return rc;
	configuration = lab_path(lab, name);
	snprintf(workers, sizeof(workers), "%u", program->workers);
	lab_lcores(lab, true, program->workers, lcores, sizeof(lcores));
	return program_start(
		program, lab,
		(const char *[]){program->baseline ? program->baseline : lab->onehopd.s, "-c",
				 configuration.s, "-s", socket.s, "--workers", workers, "--",
				 "--no-huge", lcores, NULL},
		error);
}

int router_ask(const struct program *program, const struct lab *lab, const char *command,
	       json_t *rows, json_t **reply, struct oh_error *error)
{
	struct client client;
	int rc = client_open(&client, router_socket(program, lab).s, error);

	if (rc < 0)
		return rc;
	rc = client_call(&client, command, rows, reply, error);
	client_close(&client);
	return rc;
}

int router_count(const struct program *program, const struct lab *lab, uint64_t *dropped,
		 uint64_t *generated, struct oh_error *error)
{
	const struct traffic *traffic = program->traffic;
	json_t *stats = NULL;
	int rc = router_ask(program, lab, "stats", NULL, &stats, error);

	*generated = json_integer_value(json_object_get(stats, "generated"));
	*dropped = 0;
	for (unsigned i = 0; i < OH_COUNT(traffic->dropped_as) && traffic->dropped_as[i]; i++)
		*dropped += json_integer_value(
			json_object_get(json_object_get(stats, "drops"), traffic->dropped_as[i]));
	json_decref(stats);
	return rc;
}
