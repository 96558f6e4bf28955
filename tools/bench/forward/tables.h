/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The routes of each VRF; a network with none has one table, numbered 0. A small VRF cuts the
 * table into as many stretches as it has routes, and takes one from each at random.
 */
#pragma once

#include "tools/bench/forward/lab.h"

/* Writes the route files, and the commands that load them. */
int tables_write(const struct lab *lab, const struct network *network, struct oh_error *error);
void tables_configure(FILE *file, const struct network *network);

/* The VRF in which the IPv4 packet at `position` arrives. */
unsigned tables_vrf_at(const struct lab *lab, const struct network *network, uint32_t position);
/* One of a small VRF's routes, at random. */
const struct workload_route *tables_draw(const struct lab *lab, const struct network *network,
					 unsigned vrf, struct oh_rng *rng);
/* The VRF's longest prefix that holds `addr`, or NULL. */
const struct workload_route *tables_match(const struct lab *lab, const struct network *network,
					  unsigned vrf, const struct oh_addr *addr);
