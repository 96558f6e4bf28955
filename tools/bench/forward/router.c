/* SPDX-License-Identifier: BSD-3-Clause */
/* Configures and starts onehopd. */
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "tools/bench/forward/churn.h"
#include "tools/bench/forward/program.h"

#define RULES 1000000 /* in a block list, or in the flow table */
/* One packet in so many is made to match a rule, which shows that the rules are in force. */
#define MATCH_EVERY 1024
#define SET_SLOTS (1u << 22)

struct setup {
	const struct program *program;
	enum router_load load;
};

static bool is_made_to_match(uint32_t position)
{
	return position % MATCH_EVERY == 1;
}

static struct oh_addr random_addr(struct oh_rng *rng)
{
	struct oh_addr addr;

	do
		addr = oh_addr_from_ipv4(oh_rng_next(rng));
	while (!lab_is_transit(&addr));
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

static void write_flow(FILE *file, struct oh_addr src, struct oh_addr dst, uint32_t ports)
{
	fprintf(file, "flow add udp %s %u %s %u drop\n", oh_addr_text(&src).s, ports >> 16,
		oh_addr_text(&dst).s, ports & 0xffff);
}

static void write_flows(FILE *file, const struct lab *lab)
{
	struct oh_rng rng = {4};
	unsigned count = 0;

	for (uint32_t position = 0; position < WORKLOAD_TRACE; position++) {
		if (!is_made_to_match(position))
			continue;
		write_flow(file, lab_trace_addr(lab, OH_IPV4, position),
			   lab_trace_addr(lab, OH_IPV4, position + 1), feed_ports(position));
		count++;
	}
	for (; count < RULES; count++) {
		struct oh_addr src = random_addr(&rng), dst = random_addr(&rng);

		write_flow(file, src, dst, (1024 + count % 1024) << 16 | 443); /* not the feed's */
	}
}

static void write_routes(FILE *file, const struct lab *lab, OH_UNUSED const void *context)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		for (size_t i = 0; i < lab->workload.count[family]; i++) {
			const struct workload_route *route = &lab->workload.routes[family][i];
			struct oh_addr via = lab_gateway_addr(family, lab_gateway_of(route->hop));

			fprintf(file, "%s %s\n", oh_prefix_text(&route->prefix).s,
				oh_addr_text(&via).s);
		}
	}
}

static void write_subnets(FILE *file, enum oh_family family)
{
	for (unsigned port = 0; port < FEED_PORTS; port++) {
		struct oh_prefix own = lab_port_addr(family, port);

		fprintf(file, "address add %s dev p%u\n", oh_prefix_text(&own).s, port);
	}
	for (unsigned gateway = 0; gateway < LAB_GATEWAYS; gateway++) {
		struct oh_addr addr = lab_gateway_addr(family, gateway);
		struct oh_mac mac = lab_gateway_mac(gateway);

		fprintf(file, "neighbor add %s lladdr %s dev p%u\n", oh_addr_text(&addr).s,
			oh_mac_text(&mac).s, lab_gateway_port(gateway));
	}
}

/* With them no withdrawal loses a packet, so every packet can still be accounted for. */
static void write_defaults(FILE *file)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		struct oh_addr via = lab_gateway_addr(family, CHURN_DEFAULT_GATEWAY);

		fprintf(file, "route replace %s/0 via %s\n",
			family == OH_IPV4 ? "0.0.0.0" : "::", oh_addr_text(&via).s);
	}
}

static void write_configuration(FILE *file, const struct lab *lab, const void *context)
{
	const struct setup *setup = context;

	for (unsigned port = 0; port < FEED_PORTS; port++)
		fprintf(file, "port add p%u net_null%u mac %s queues %u\n", port, port,
			oh_mac_text(&lab_router_mac).s, setup->program->workers);
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		write_subnets(file, family);
	if (setup->load == ROUTER_DIRECT)
		fputs("set lpm ipv4-index direct\n", file);
	if (setup->load == ROUTER_CHURN)
		write_defaults(file);
	fputs("route load routes.txt\n", file);
	if (setup->load == ROUTER_BLOCKLIST)
		fputs("blocklist load bench blocklist.txt src\n", file);
	if (setup->load == ROUTER_FLOWS)
		write_flows(file, lab);
	if (lab->command)
		fprintf(file, "%s\n", lab->command);
}

static int write_files(struct program *program, const struct lab *lab, enum router_load load,
		       const char *configuration, struct oh_error *error)
{
	int rc = 0;

	if (load == ROUTER_BLOCKLIST || load == ROUTER_FLOWS) {
		program->dropped = oh_alloc(WORKLOAD_TRACE);
		if (!program->dropped)
			return oh_fail_memory(error);
	}
	for (uint32_t position = 0; load == ROUTER_FLOWS && position < WORKLOAD_TRACE; position++)
		program->dropped[position] = is_made_to_match(position);
	if (load == ROUTER_BLOCKLIST)
		rc = make_blocklist(lab, program->dropped, error);
	if (rc == 0 && access(lab_path(lab, "routes.txt").s, F_OK) < 0)
		rc = lab_write(lab, "routes.txt", write_routes, NULL, error);
	if (rc == 0)
		rc = lab_write(lab, configuration, write_configuration,
			       &(struct setup){program, load}, error);
	return rc;
}

struct path router_socket(const struct program *program, const struct lab *lab)
{
	char name[64];

	snprintf(name, sizeof(name), "%s.sock", program->name);
	return lab_path(lab, name);
}

int router_start(struct program *program, const struct lab *lab, enum router_load load,
		 struct oh_error *error)
{
	char name[64], workers[16], lcores[64];
	struct path configuration, socket = router_socket(program, lab);
	int rc;

	snprintf(name, sizeof(name), "%s.conf", program->name);
	rc = write_files(program, lab, load, name, error);
	if (rc < 0)
		return rc;
	configuration = lab_path(lab, name);
	snprintf(workers, sizeof(workers), "%u", program->workers);
	lab_lcores(lab, true, program->workers, lcores, sizeof(lcores));
	return program_start(program, lab,
			     (const char *[]){lab->onehopd.s, "-c", configuration.s, "-s", socket.s,
					      "--workers", workers, "--", "--no-huge", lcores,
					      NULL},
			     error);
}
