/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sampling, in the workers. Each counts down a random number of packets for each port, so a vector
 * without a sample costs a subtraction for each burst. The countdown runs at the densest rate of
 * the port's interfaces, and one with a sparser rate keeps only its share of the packets so chosen.
 * Tunnels share one further countdown, as if they were on a port of their own.
 *
 * A sample goes into the worker's own ring, which the control lcore empties. If that is full, the
 * sample is lost and counted.
 */
#pragma once

#include "app/datapath/stage.h"
#include "lib/base/random.h"

#define SAMPLE_HEADER_MAX 128
#define SAMPLE_RATE_MAX 1000000000
#define SAMPLER_SLOTS 4096
#define TUNNELS_PORT PORTS_MAX

/* The stages' state. A rate is the N of 1 in N; 0 samples nothing. */
struct sampling {
	uint32_t generation; /* grows with each new interface, since their ids are reused */
	uint32_t port_rates[TUNNELS_PORT + 1];
	uint32_t rates[IFACES_MAX];
};

struct sample {
	uint64_t seen; /* the worker's count of the interface's packets, up to this one */
	uint32_t rate, generation;
	uint32_t length;
	uint16_t stripped;	/* the tags and outer headers of one that came out of a tunnel */
	iface_id input, output; /* the second is IFACE_NONE unless it was forwarded */
	struct oh_addr next_hop;
	uint8_t exit;
	uint8_t position; /* in its vector */
	uint8_t link_size;
	uint8_t captured;
	uint8_t header[SAMPLE_HEADER_MAX] OH_ALIGNED;
};

/* One worker's. The ring's places are counted without end. */
struct sampler {
	uint32_t end; /* samples from `head` to here wait for their packets' fate */
	_Atomic uint32_t head;
	struct oh_rng rng;
	struct countdown {
		uint32_t rate, skip;
	} ports[TUNNELS_PORT + 1];

	_Atomic uint32_t tail OH_ALIGNED; /* the control lcore's */
	counter lost_in_all OH_ALIGNED, lost[IFACES_MAX];
	struct sample samples[SAMPLER_SLOTS];
};

/* By worker. They are made before the stages first run, and stay until the workers have stopped. */
extern struct sampler *samplers;

/* Returns 0 or -ENOMEM. */
int samplers_create(void);
void samplers_destroy(void);

/* The oldest sample, or NULL. It lasts until the second is called. */
const struct sample *sampler_peek(const struct sampler *sampler);
void sampler_pop(struct sampler *sampler);

/* They run together, on one `struct sampling`. */
extern const struct stage sample_stage, fate_stage;
