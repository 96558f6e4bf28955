/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The split Bloom filter (Kurka, 4.1), which is also Yu's segmented Bloom filter (III.A): each of
 * k hashes sets one bit in a table of its own. With n keys in tables of m bits, an absent key
 * passes with probability (1 - (1 - 1/m)^n)^k.
 */
#include <math.h>

#include "lib/filter/kind.h"

static unsigned choose_hashes(const struct oh_filter_params *params)
{
	double best = params->bits_per_key ? params->bits_per_key * M_LN2 : -log2(params->rate);

	return params->hashes ? params->hashes : fmin(fmax(round(best), 1), OH_FILTER_HASHES_MAX);
}

static uint64_t plan(struct oh_filter *header, const struct oh_filter_params *params, size_t keys)
{
	unsigned hashes = choose_hashes(params);
	double fill = pow(params->rate, 1.0 / hashes);
	double table_bits = params->bits_per_key ? params->bits_per_key * keys / hashes
						 : -1 / expm1(log1p(-fill) / keys);

	header->hashes = hashes;
	header->places = fmin(ceil(table_bits), UINT32_MAX);
	return (uint64_t)header->places * hashes;
}

static double rate(const struct oh_filter *filter)
{
	return pow(-expm1(filter->keys * log1p(-1.0 / filter->places)), filter->hashes);
}

static bool insert(struct oh_filter *filter, struct hash hash)
{
	for (unsigned table = 0; table < filter->hashes; table++) {
		uint32_t bit = bloom_bit(filter, hash, table);

		filter->bits[bit / 8] |= 1 << bit % 8;
	}
	return true;
}

const struct filter_kind oh_filter_bloom = {
	.name = "bloom",
	.takes = TAKES_BITS_PER_KEY | TAKES_HASHES,
	.plan = plan,
	.rate = rate,
	.insert = insert,
};
