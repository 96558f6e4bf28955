/* SPDX-License-Identifier: BSD-3-Clause */
/* sFlow version 5 on the wire, in its compact forms: https://sflow.org/sflow_version_5.txt */
#pragma once

#include "app/datapath/exit.h"
#include "app/features/snmp/snmp.h"
#include "lib/base/addr.h"

#define DATAGRAM_MAX 1400 /* the specification's default */

/* What a flow sample may have in place of an output interface. */
#define OUTPUT_UNKNOWN 0
#define OUTPUT_HOST UINT32_C(0x3fffffff)
uint32_t output_of_drop(enum drop_reason reason);

struct flow_sample {
	uint32_t sequence, rate, pool, lost;
	uint32_t input, output;
	const uint8_t *header;
	uint32_t header_size, frame_size, stripped;

	bool is_ip; /* else it has no router record */
	struct oh_addr next_hop;
	uint8_t source_length, destination_length;
};

struct datagram {
	uint32_t samples;
	uint32_t size, count_at;
	uint8_t bytes[DATAGRAM_MAX];
};

void datagram_start(struct datagram *datagram, const struct oh_addr *agent, uint32_t sequence,
		    uint32_t uptime_ms);
/* Whether a sample of any kind would fit. The next two need that. */
bool datagram_has_room(const struct datagram *datagram);
void datagram_add_flow(struct datagram *datagram, const struct flow_sample *sample);
void datagram_add_counters(struct datagram *datagram, uint32_t sequence,
			   const struct if_entry *entry);

/* The number of samples in a datagram that began so; 0 if these bytes do not tell. */
#define DATAGRAM_HEAD_MAX 40
uint32_t datagram_samples_in(const uint8_t *start, size_t size);
