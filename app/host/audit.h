/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Linux's settings for forwarding, most of which it does not announce. The scribe reads them once a
 * second. A TAP's IPv6 MTU is followed. The others are warned of: transit traffic ignores them.
 */
#pragma once

#include "app/host/mirror.h"

/* The nftables table of `set foreign`, which is no finding. */
#define FENCE_TABLE "onehop"

enum finding {
	FINDING_NFTABLES,
	FINDING_RULE,
	FINDING_RP_FILTER,
	FINDINGS,
};

void audit_tick(void);
/* Once the scribe has gone. */
void audit_stop(void);

/* Asks for a round that starts no sooner than now. The second says whether that one has ended. */
uint64_t audit_request(void);
bool audit_has_ended(uint64_t round);
/* The warning of the last round, or NULL. */
const char *audit_finding(enum finding finding);
