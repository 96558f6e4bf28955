/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A border router and its surroundings, in two namespaces. BIRD on the router takes a table from
 *two upstreams, and prefers the first. Probes to a sample of the table show where each prefix
 *flows.
 *
 *	outside: lan         up1         up2      (one BIRD plays both upstreams)
 *	          |           |           |
 *	router:  lan         up1         up2      (for onehop, these are TAPs over af_packet ports)
 */
#pragma once

#include "tools/bench/update/daemon.h"
#include "tools/bench/update/scene.h"
#include "tools/bench/workload.h"

#define SAMPLES 200 /* a round of them fits any ring on the way */
#define WORLD_PATIENCE_SECONDS 300

enum world_link {
	LAN,
	UP1,
	UP2,
	LINKS,
};

struct world {
	uint32_t samples[SAMPLES];
	size_t routes;
	bool ipv6;   /* the table has that family too, though no probe does */
	bool onehop; /* is the router, and not Linux */

	int outside, router;
	int sockets[LINKS]; /* outside */
	pid_t birds[2];
	struct daemon daemon;
};

/* Writes its files into the open scene. Fails if this user or this machine could not build it. */
int world_plan(struct world *world, const struct workload *workload, bool quick, bool ipv6,
	       struct oh_error *error);
/* From a copy of the plan, until BIRD is at rest. Leaves this thread outside. Always tear it down.
 */
int world_build(struct world *world, struct oh_error *error);
void world_tear_down(struct world *world);
int world_enter(int network, struct oh_error *error);

/* One round of 20 ms. For each sample, `exits` gets a bit for each link that its probes left by. */
void world_probe(const struct world *world, uint8_t exits[SAMPLES]);
/* The same; returns how many left by `link`. */
unsigned world_probe_link(const struct world *world, enum world_link link);
