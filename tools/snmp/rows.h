/* SPDX-License-Identifier: BSD-3-Clause */
/* The interfaces, by ifindex: the router's, and those of Linux's that are not their TAPs. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct row {
	uint32_t ifindex;
	json_t *values; /* as in `snmp show` */
	bool ours;
	/* The router does not answer. Its rows stay, or their TAPs' counters would take their
	 * place. */
	bool in_doubt;
	unsigned long discontinuity; /* a sysUpTime */
};

void rows_start(const char *socket);
void rows_stop(void);

/* Reads them again, unless they are fresh. That ends the life of each `struct row`. */
void rows_refresh(void);
size_t rows_count(void);
/* The first whose ifindex is at least this, or NULL. */
const struct row *rows_from(uint64_t ifindex);

/* snmpd may have served the TAPs' counters until now. */
void rows_note_discontinuity(void);
