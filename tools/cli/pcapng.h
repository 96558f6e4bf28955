/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes pcapng (draft-ietf-opsawg-pcapng). libpcap cannot, and rte_pcapng needs the EAL. */
#pragma once

#include <stdio.h>

#include "lib/base/util.h"

#define PCAPNG_INTERFACES_MAX 256

enum pcapng_direction {
	PCAPNG_UNKNOWN,
	PCAPNG_INBOUND,
	PCAPNG_OUTBOUND,
};

struct pcapng_packet {
	const char *interface;
	const char *comment; /* or NULL */
	enum pcapng_direction direction;
	uint64_t time; /* nanoseconds since 1970 */
	uint32_t length, captured;
	const uint8_t *data;
};

struct pcapng {
	FILE *file;
	uint32_t snaplen;
	unsigned interface_count;
	char interfaces[PCAPNG_INTERFACES_MAX][32];
};

/* Errors are left in `file`, for ferror(). */
void pcapng_start(struct pcapng *pcapng, FILE *file, uint32_t snaplen);
void pcapng_write(struct pcapng *pcapng, const struct pcapng_packet *packet);
void pcapng_end(struct pcapng *pcapng);
