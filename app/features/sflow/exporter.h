/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sends datagrams to the collectors, a batch at a time, on a thread of its own. It waits for none:
 * what a collector's socket refuses, and what comes back as an ICMP error, is counted as lost.
 * All functions are for the control lcore.
 */
#pragma once

#include "app/features/sflow/datagram.h"

#define COLLECTORS_MAX 4
#define BATCH_DATAGRAMS 40

struct collector {
	struct oh_addr address;
	uint8_t zero;
	uint16_t port;
};

/* Compared as bytes. */
struct collectors {
	uint32_t count;
	struct collector at[COLLECTORS_MAX];
};

struct batch {
	unsigned count;
	struct datagram datagrams[BATCH_DATAGRAMS];
};

/* Since it became a collector. Samples are of both kinds, and those lost are among them. */
struct delivery {
	uint64_t datagrams, samples, lost;
	int error; /* the errno of the last loss, if that was recent */
};

int exporter_create(struct oh_error *error);
/* Waits for the batch that is under way. */
void exporter_halt(void);
void exporter_destroy(void);

/* An empty batch to fill, or NULL while the last is under way. */
struct batch *exporter_batch(void);
/* Sends that batch. Once the exporter is halted, it does so before it returns. */
void exporter_send(const struct collectors *collectors);

struct delivery exporter_delivery(const struct collector *collector);

/* The address that Linux would send from. False if it has no route. */
bool collector_find_source(const struct collector *collector, struct oh_addr *source);
