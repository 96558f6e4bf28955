/* SPDX-License-Identifier: BSD-3-Clause */
/* Random matches that overlap, and packets that lie in them or just outside. */
#pragma once

#include "lib/base/random.h"
#include "lib/classify/match.h"

#define DICE_RANGES 5

struct dice {
	struct oh_rng rng;
	unsigned networks; /* that addresses come from */
	unsigned open;	   /* the percentage of addresses that are not tested */
	unsigned odd;	   /* that of matches with each of the rarer tests */
	unsigned ipv6;	   /* that of matches and packets */
};

/* It points into itself. */
struct drawn_match {
	struct oh_match match;
	struct oh_range ranges[OH_MATCH_FIELDS][DICE_RANGES];
};

struct burst {
	uint32_t addresses[2][OH_PACKETS_MAX], traits[OH_PACKETS_MAX], heads[OH_PACKETS_MAX];
	uint32_t lengths[OH_PACKETS_MAX], details[OH_PACKETS_MAX], marks[OH_PACKETS_MAX];
	uint8_t *ip[OH_PACKETS_MAX];
	uint8_t headers[OH_PACKETS_MAX][40];
};

void dice_match(struct dice *dice, struct drawn_match *drawn);

/* Makes packet `i` meet most tests of the match. What it need not have is rubbish. */
void dice_packet(struct dice *dice, const struct oh_match *near, struct burst *burst, unsigned i);

struct oh_packets burst_packets(const struct burst *burst);
