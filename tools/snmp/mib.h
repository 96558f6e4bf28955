/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The router's rows of IF-MIB. Each cell is registered by itself, since the most specific
 * registration wins: snmpd then goes on serving Linux's other interfaces from the same tables.
 */
#pragma once

#include <jansson.h>

/* Returns 0 or -ENOMEM, as does the next. */
int mib_start(void);
/* Makes the rows those of an array from `snmp show`. */
int mib_update(json_t *listing);
/* The router does not answer. Its rows stay, or their TAPs' counters would take their place. */
void mib_doubt(void);
/* snmpd may have served other counters until now. */
void mib_note_discontinuity(void);
void mib_stop(void);
