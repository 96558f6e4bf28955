/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The agent, on the control lcore, since only the RIB knows the lengths of prefixes. In short
 * rounds it empties the workers' rings, polls the interfaces that are due, and hands the exporter a
 * batch.
 */
#pragma once

#include "app/features/sflow/exporter.h"

struct router;

/* Compared as bytes. */
struct agent_settings {
	struct collectors collectors;
	uint32_t rate;
	uint32_t interval;	/* of counter samples, in seconds; 0: none */
	struct oh_addr address; /* all zeros: the one that Linux sends from */
	uint8_t zeros[3];
};

struct agent_counts {
	uint64_t samples; /* of packets, exported */
	uint64_t lost;	  /* before that */
};

/* Makes what the agent needs, if that is not there yet. It stays until the second is called. */
int agent_create(struct router *router, struct oh_error *error);
void agent_destroy(void);

/* NULL is off. */
void agent_configure(struct router *router, const struct agent_settings *settings);
const struct agent_settings *agent_settings(void);

/* Once workers have stopped: sends the samples that are left, and all counters. */
void agent_flush(void);

/* What datagrams name it by; all zeros while Linux has a route to no collector. */
const struct oh_addr *agent_address(void);
struct agent_counts agent_counts(void);
