/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The blocked Bloom filter (Putze, Sanders and Singler, 2007): a hash picks a cache line, which is
 * a split Bloom filter of eight 64-bit tables. A query is one read and a few vector instructions.
 * The price is space, since some lines get more than their share of keys.
 */
#include <math.h>

#include "lib/filter/kind.h"

#define LINE_BITS (8 * OH_CACHE_LINE)

/* The rate of one line, averaged over the Poisson distribution of its keys. */
static double rate_at(double mean_keys)
{
	double reach = 10 * sqrt(mean_keys) + 20, sum = 0;

	for (unsigned keys = fmax(mean_keys - reach, 1); keys < mean_keys + reach; keys++) {
		int sign;
		double share = exp(keys * log(mean_keys) - mean_keys - lgamma_r(keys + 1, &sign));

		sum += share * pow(1 - pow(1 - 1.0 / 64, keys), LINE_WORDS);
	}
	return sum;
}

static double keys_per_line(double wanted_rate)
{
	double low = 0, high = LINE_BITS;

	while (high - low > 1e-3) {
		double middle = (low + high) / 2;

		if (rate_at(middle) <= wanted_rate)
			low = middle;
		else
			high = middle;
	}
	return low;
}

static uint64_t plan(struct oh_filter *header, const struct oh_filter_params *params, size_t keys)
{
	double per_line = params->bits_per_key ? LINE_BITS / params->bits_per_key
					       : keys_per_line(params->rate);

	header->hashes = LINE_WORDS;
	header->places = ceil(keys / per_line);
	return (uint64_t)header->places * LINE_BITS;
}

static double rate(const struct oh_filter *filter)
{
	return rate_at((double)filter->keys / filter->places);
}

static bool insert(struct oh_filter *filter, struct hash hash)
{
	struct line_bits bits = blocked_bits(filter, hash);
	uint64_t *line = (uint64_t *)filter->bits + (size_t)bits.line * LINE_WORDS;
	uint64_t shifts = (uint64_t)bits.shifts[1] << 32 | bits.shifts[0];

	for (unsigned i = 0; i < LINE_WORDS; i++)
		line[i] |= UINT64_C(1) << 63 >> (shifts >> 8 * i & 63);
	return true;
}

const struct filter_kind oh_filter_blocked = {
	.name = "blocked",
	.takes = TAKES_BITS_PER_KEY,
	.plan = plan,
	.rate = rate,
	.insert = insert,
};
