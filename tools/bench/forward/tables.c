/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/tables.h"

struct table {
	const struct network *network;
	unsigned vrf;
};

static size_t stretches(const struct lab *lab, const struct network *network)
{
	return OH_MIN(lab->workload.count[OH_IPV4], network->vrf_routes);
}

static size_t stretch_size(const struct lab *lab, const struct network *network)
{
	return lab->workload.count[OH_IPV4] / stretches(lab, network);
}

static const struct workload_route *pick(const struct lab *lab, struct table table, size_t stretch)
{
	size_t size = stretch_size(lab, table.network);

	return &lab->workload.routes[OH_IPV4]
				    [stretch * size + oh_mix64(stretch << 16 | table.vrf) % size];
}

static bool holds(const struct lab *lab, struct table table, const struct workload_route *route)
{
	size_t stretch;

	if (!table.network->vrf_routes)
		return true;
	if (route->prefix.addr.family != OH_IPV4)
		return false;
	stretch = (route - lab->workload.routes[OH_IPV4]) / stretch_size(lab, table.network);
	return stretch < stretches(lab, table.network) && pick(lab, table, stretch) == route;
}

unsigned tables_vrf_at(const struct lab *lab, const struct network *network, uint32_t position)
{
	if (!network->vrfs)
		return 0;
	return feed_lane(lab->trace->table.ipv4[position], OH_IPV4, network->vrfs - 1);
}

const struct workload_route *tables_draw(const struct lab *lab, const struct network *network,
					 unsigned vrf, struct oh_rng *rng)
{
	return pick(lab, (struct table){network, vrf}, oh_rng_below(rng, stretches(lab, network)));
}

const struct workload_route *tables_match(const struct lab *lab, const struct network *network,
					  unsigned vrf, const struct oh_addr *addr)
{
	const struct workload_route *route = workload_match(&lab->workload, addr);

	while (route && !holds(lab, (struct table){network, vrf}, route))
		route = route->parent < 0 ? NULL
					  : &lab->workload.routes[addr->family][route->parent];
	return route;
}

static void write_route(FILE *file, struct table table, const struct workload_route *route)
{
	const struct network *network = table.network;
	unsigned gateway = network_route_gateway(network, table.vrf, route->hop);

	fputs(oh_prefix_text(&route->prefix).s, file);
	for (unsigned path = 0; path <= network->multipath; path++) {
		struct oh_addr via = network_gateway(network, route->prefix.addr.family,
						     (gateway + path) % network_gateways(network))
					     .addr;

		fprintf(file, network->multipath ? " nexthop via %s" : " %s", oh_addr_text(&via).s);
	}
	fputc('\n', file);
}

static void write_whole(FILE *file, const struct lab *lab, const void *context)
{
	const struct table *table = context;

	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		for (size_t i = 0; i < lab->workload.count[family]; i++)
			write_route(file, *table, &lab->workload.routes[family][i]);
}

static void write_small(FILE *file, const struct lab *lab, const void *context)
{
	const struct table *table = context;

	for (size_t stretch = 0; stretch < stretches(lab, table->network); stretch++)
		write_route(file, *table, pick(lab, *table, stretch));
}

/* Networks that have the same routes and gateways share the file. */
static struct path file_name(struct table table)
{
	struct path name;

	snprintf(name.s, sizeof(name.s), "routes-%u-%d-%u-%u.txt", network_links(table.network),
		 table.network->multipath, table.network->vrfs, table.vrf);
	return name;
}

int tables_write(const struct lab *lab, const struct network *network, struct oh_error *error)
{
	int rc = 0;

	for (struct table table = {network}; rc == 0 && table.vrf < OH_MAX(network->vrfs, 1);
	     table.vrf++)
		rc = lab_write(lab, file_name(table).s,
			       network->vrf_routes ? write_small : write_whole, &table, error);
	return rc;
}

void tables_configure(FILE *file, const struct network *network)
{
	if (!network->vrfs)
		fprintf(file, "route load %s\n", file_name((struct table){network}).s);
	for (struct table table = {network}; table.vrf < network->vrfs; table.vrf++)
		fprintf(file, "route load %s vrf r%u\n", file_name(table).s, table.vrf);
}
