/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The cuckoo filter (Fan and others, 2014) in two tables (Kurka, 4.2). A key's fingerprint is in
 * one of two buckets, and either bucket follows from the other and the fingerprint, so fingerprints
 * can be moved without their keys. Fingerprints are packed bit to bit.
 */
#include <math.h>

#include "lib/filter/kind.h"

#define DEFAULT_BUCKET_SIZE 4
#define MAX_MOVES 1000

/*
 * By the logarithm of the bucket size: a little under the load at which insertions start to fail.
 */
static const double safe_loads[] = {0.45, 0.85, 0.95, 0.97, 0.98};

/* A query errs if some key has its first bucket and its fingerprint: a Poisson count. */
static double rate_at(double keys_per_bucket, unsigned bits)
{
	return -expm1(-2 * keys_per_bucket / low_bits(bits));
}

static unsigned choose_bits(double keys_per_bucket, double wanted_rate)
{
	unsigned bits = 4;

	while (bits < 32 && rate_at(keys_per_bucket, bits) > wanted_rate)
		bits++;
	return bits;
}

/* A query compares as many fingerprints at once as one load holds. */
static void plan_loads(struct oh_filter *header)
{
	unsigned bits = header->fingerprint_bits, load = header->bucket_size * bits;

	while (load > bits && load > ONE_LOAD_BITS && load != 32)
		load /= 2;
	header->load_bits = load;
	header->ones = low_bits(load) / low_bits(bits);
}

static uint64_t plan(struct oh_filter *header, const struct oh_filter_params *params, size_t keys)
{
	unsigned size = params->bucket_size ? params->bucket_size : DEFAULT_BUCKET_SIZE;
	double per_bucket = size * (params->load ? params->load : safe_loads[oh_log2_ceil(size)]);

	header->bucket_size = size;
	header->fingerprint_bits = params->fingerprint_bits ? params->fingerprint_bits
							    : choose_bits(per_bucket, params->rate);
	header->places = ceil(keys / per_bucket / 2);
	plan_loads(header);
	return (uint64_t)2 * header->places * size * header->fingerprint_bits;
}

static double rate(const struct oh_filter *filter)
{
	return rate_at(filter->keys / (2.0 * filter->places), filter->fingerprint_bits);
}

/* Buckets are numbered through both tables. */
static uint32_t other_bucket(const struct oh_filter *filter, uint32_t bucket, uint32_t fingerprint)
{
	if (bucket < filter->places)
		return filter->places + cuckoo_partner(filter, bucket, fingerprint);
	return cuckoo_partner(filter, bucket - filter->places, fingerprint);
}

static uint32_t read_cell(const struct oh_filter *filter, uint32_t cell)
{
	return field(filter->bits, cell * filter->fingerprint_bits, filter->fingerprint_bits);
}

static uint32_t exchange(struct oh_filter *filter, uint32_t cell, uint32_t fingerprint)
{
	uint32_t old = read_cell(filter, cell);

	flip_bits(filter, cell * filter->fingerprint_bits, old ^ fingerprint);
	return old;
}

/* Overwrites one cell that holds `old`, if the bucket has any. */
static bool replace(struct oh_filter *filter, uint32_t bucket, uint32_t old, uint32_t fingerprint)
{
	for (unsigned i = 0; i < filter->bucket_size; i++) {
		uint32_t cell = bucket * filter->bucket_size + i;

		if (read_cell(filter, cell) == old) {
			exchange(filter, cell, fingerprint);
			return true;
		}
	}
	return false;
}

/* A random walk from a full bucket. If it finds no empty cell it is undone, so no key is lost. */
static bool displace(struct oh_filter *filter, uint32_t bucket, uint32_t fingerprint, uint64_t seed)
{
	struct oh_rng rng = {seed};
	uint32_t path[MAX_MOVES];

	for (unsigned move = 0; move < MAX_MOVES; move++) {
		path[move] = bucket * filter->bucket_size + oh_rng_below(&rng, filter->bucket_size);
		fingerprint = exchange(filter, path[move], fingerprint);
		bucket = other_bucket(filter, bucket, fingerprint);
		if (replace(filter, bucket, 0, fingerprint))
			return true;
	}
	for (unsigned move = MAX_MOVES; move-- > 0;)
		fingerprint = exchange(filter, path[move], fingerprint);
	return false;
}

static bool insert(struct oh_filter *filter, struct hash hash)
{
	uint32_t fingerprint = cuckoo_fingerprint(filter, hash);
	uint32_t first = lanes_reduce(hash.a, filter->places);
	uint32_t second = other_bucket(filter, first, fingerprint);

	return replace(filter, first, 0, fingerprint) || replace(filter, second, 0, fingerprint) ||
	       displace(filter, hash.b & 1 ? first : second, fingerprint, hash.a);
}

static bool remove_key(struct oh_filter *filter, struct hash hash)
{
	uint32_t fingerprint = cuckoo_fingerprint(filter, hash);
	uint32_t first = lanes_reduce(hash.a, filter->places);

	return replace(filter, first, fingerprint, 0) ||
	       replace(filter, other_bucket(filter, first, fingerprint), fingerprint, 0);
}

const struct filter_kind oh_filter_cuckoo = {
	.name = "cuckoo",
	.takes = TAKES_FINGERPRINT | TAKES_BUCKETS,
	.plan = plan,
	.rate = rate,
	.insert = insert,
	.remove = remove_key,
};
