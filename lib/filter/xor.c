/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The xor filter (Graf and Lemire, 2020) in three tables (Kurka, 4.3), and the binary fuse filter
 * (Graf and Lemire, 2022). In both, a key's three cells xor to its fingerprint, so an absent key
 * passes with probability 2^-bits. A fuse filter draws the cells from three neighbouring segments
 * of many, which lets peel.c succeed with 1.125 cells for a key, where xor needs 1.23.
 */
#include <math.h>

#include "lib/filter/kind.h"

#define SEGMENT_BITS_MAX 18

static unsigned choose_bits(const struct oh_filter_params *params)
{
	return params->fingerprint_bits ? params->fingerprint_bits : ceil(-log2(params->rate));
}

static uint64_t plan_xor(struct oh_filter *header, const struct oh_filter_params *params,
			 size_t keys)
{
	header->fingerprint_bits = choose_bits(params);
	header->places = ceil((1.23 * keys + 32) / 3);
	return (uint64_t)3 * header->places * header->fingerprint_bits;
}

/* The segment length and the room that small sets need are the paper's empirical fits. */
static uint64_t plan_fuse(struct oh_filter *header, const struct oh_filter_params *params,
			  size_t keys)
{
	double log_keys = log(OH_MAX(keys, 2));
	double cells = keys * fmax(1.125, 0.875 + 0.25 * log(1e6) / log_keys);
	uint32_t segment = 1U << (unsigned)fmin(log_keys / log(3.33) + 2.25, SEGMENT_BITS_MAX);
	uint32_t segments = fmax(ceil(cells / segment), 3);

	header->fingerprint_bits = choose_bits(params);
	header->segment = segment;
	header->places = (segments - 2) * segment;
	return (uint64_t)segments * segment * header->fingerprint_bits;
}

static double rate(const struct oh_filter *filter)
{
	return ldexp(1, -filter->fingerprint_bits);
}

const struct filter_kind oh_filter_xor = {
	.name = "xor",
	.takes = TAKES_FINGERPRINT,
	.plan = plan_xor,
	.rate = rate,
};

const struct filter_kind oh_filter_fuse = {
	.name = "fuse",
	.takes = TAKES_FINGERPRINT,
	.plan = plan_fuse,
	.rate = rate,
};
