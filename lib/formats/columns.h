/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What an unnamed column after an address means. "198.51.100.0 24" may give a length or a count,
 * and a second address may end a range or be a gateway. One row cannot tell, so all are tallied.
 * Private to lib/formats.
 */
#pragma once

#include "lib/formats/network.h"

struct oh_scan;

struct oh_tally {
	/* Rows with a number after the address. */
	uint64_t fits;	   /* as a length, it leaves no host bit set */
	uint64_t fit_bits; /* the zeros that those rows end in: each halves the odds of chance */
	uint64_t misfits;  /* the others */
	uint64_t unlikely; /* of those, where it is no usual length at all */
	uint64_t oversize; /* of those, where it is too great for one */
	uint64_t sizes;	   /* of those, where it would suit as a number of addresses */
	uint64_t prefixes; /* rows that spell their length out */
	bool passed_a_fit; /* a number that fits has been taken for a count */

	/* Rows with a second address. */
	uint64_t rising;  /* it is higher */
	uint64_t rounded; /* of those, where the two span whole subnets */
	uint64_t near;	  /* of those that rise, where only the last byte differs */
	uint64_t falling; /* it cannot end a range */
	uint64_t repeats; /* it was there a few rows before, as a gateway would be */
	__uint128_t recent[8], last_first;
	unsigned recent_count;
};

enum oh_number_place {
	OH_NUMBER_LAST,	  /* beside the address, and nothing follows */
	OH_NUMBER_INSIDE, /* beside it, and more follows */
	OH_NUMBER_APART,  /* too far from it to be taken for its length unasked */
};

/* These return 1 if `text` was a part of the network, which they have widened; 0; or an error. */
int oh_columns_number(struct oh_scan *scan, struct oh_network *network, const char *text,
		      enum oh_number_place place, struct oh_error *error);
int oh_columns_second(struct oh_scan *scan, struct oh_network *network, const char *text,
		      struct oh_error *error);

/* Reads the network at word `at` of a row without a header, and moves `at` past it. */
int oh_columns_read(struct oh_scan *scan, unsigned *at, struct oh_network *network,
		    struct oh_error *error);
