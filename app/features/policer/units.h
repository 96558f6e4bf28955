/* SPDX-License-Identifier: BSD-3-Clause */
/* Rates and bursts, as tc spells them. */
#pragma once

#include "lib/base/addr.h"

/* It has no padding. */
struct rate {
	uint64_t per_second; /* bits, or packets */
	uint32_t burst;	     /* bytes, or packets; 0 for the default */
	uint32_t per_packet; /* a truth value */
};

/* `burst` may be NULL. `warning` gets a message if the words may not mean what was meant. */
int rate_parse(const char *text, const char *burst, struct rate *rate, struct oh_error *warning,
	       struct oh_error *error);
/* Without the burst. */
struct oh_text rate_text(const struct rate *rate);

/* Bytes or packets: each second, and at once. */
double rate_tokens(const struct rate *rate);
uint32_t rate_burst(const struct rate *rate);
