/* SPDX-License-Identifier: BSD-3-Clause */
/* The kinds of filter, their parameters, and changes to a built filter. */
#include "lib/filter/filter.h"

#include <stdio.h>

#include "lib/filter/kind.h"

#define BITS_PER_KEY_MAX 256
/* With fewer fingerprints, too few pairs of buckets exist to fill a cuckoo filter. */
#define CUCKOO_BITS_MIN 4

const struct filter_kind *const oh_filter_kinds[OH_FILTER_KINDS] = {
	[OH_FILTER_BLOCKED] = &oh_filter_blocked, [OH_FILTER_BLOOM] = &oh_filter_bloom,
	[OH_FILTER_CUCKOO] = &oh_filter_cuckoo,	  [OH_FILTER_XOR] = &oh_filter_xor,
	[OH_FILTER_FUSE] = &oh_filter_fuse,
};

const char *oh_filter_kind_name(enum oh_filter_kind kind)
{
	return oh_filter_kinds[kind]->name;
}

int oh_filter_kind_parse(const char *name, enum oh_filter_kind *kind, struct oh_error *error)
{
	char names[128];
	int length = 0;

	if (strcmp(name, "segmented") == 0)
		name = oh_filter_bloom.name;
	for (unsigned i = 0; i < OH_FILTER_KINDS; i++) {
		if (strcmp(name, oh_filter_kind_name(i)) == 0) {
			*kind = i;
			return 0;
		}
		length += snprintf(names + length, sizeof(names) - length, "%s%s", i ? ", " : "",
				   oh_filter_kind_name(i));
	}
	return oh_fail(error, EINVAL, "unknown filter \"%s\"; there are %s", name, names);
}

static int check_ranges(const struct oh_filter_params *params, struct oh_error *error)
{
	const struct filter_kind *kind = oh_filter_kinds[params->kind];
	const struct {
		const char *name;
		double value, least, most;
		unsigned needs;
	} limits[] = {
		{"false-positive rate", params->rate, OH_FILTER_LEAST_RATE, 0.5, 0},
		{"bits for a key", params->bits_per_key, 1, BITS_PER_KEY_MAX, TAKES_BITS_PER_KEY},
		{"hash count", params->hashes, 1, OH_FILTER_HASHES_MAX, TAKES_HASHES},
		{"fingerprint width", params->fingerprint_bits,
		 params->kind == OH_FILTER_CUCKOO ? CUCKOO_BITS_MIN : 1, 32, TAKES_FINGERPRINT},
		{"bucket size", params->bucket_size, 1, OH_FILTER_BUCKET_MAX, TAKES_BUCKETS},
		{"load", params->load, 0.1, 1, TAKES_BUCKETS},
	};

	for (unsigned i = 0; i < OH_COUNT(limits); i++) {
		if (limits[i].value == 0)
			continue;
		if (limits[i].needs & ~kind->takes)
			return oh_fail(error, EINVAL, "the %s filter takes no %s", kind->name,
				       limits[i].name);
		if (!(limits[i].value >= limits[i].least && limits[i].value <= limits[i].most))
			return oh_fail(error, EINVAL, "the %s must be from %g to %g, not %g",
				       limits[i].name, limits[i].least, limits[i].most,
				       limits[i].value);
	}
	return 0;
}

int oh_filter_check_params(const struct oh_filter_params *params, struct oh_error *error)
{
	if ((unsigned)params->kind >= OH_FILTER_KINDS)
		return oh_fail(error, EINVAL, "unknown filter %u", params->kind);
	if (params->key_size < 1 || params->key_size > OH_FILTER_KEY_MAX)
		return oh_fail(error, EINVAL, "a filter's keys have 1 to %u bytes, not %u",
			       OH_FILTER_KEY_MAX, params->key_size);
	if (params->bucket_size & (params->bucket_size - 1))
		return oh_fail(error, EINVAL, "the bucket size must be 1, 2, 4, 8 or 16, not %u",
			       params->bucket_size);
	if (params->rate != 0 && (params->bits_per_key != 0 || params->fingerprint_bits))
		return oh_fail(error, EINVAL,
			       "give a false-positive rate or a size in bits, but not both");
	return check_ranges(params, error);
}

int oh_filter_insert(struct oh_filter *filter, const void *key)
{
	const struct filter_kind *kind = oh_filter_kinds[filter->kind];

	if (!kind->insert)
		return -ENOTSUP;
	if (filter->keys == UINT32_MAX || !kind->insert(filter, hash_key(filter, key)))
		return -ENOSPC;
	filter->keys++;
	return 0;
}

int oh_filter_delete(struct oh_filter *filter, const void *key)
{
	const struct filter_kind *kind = oh_filter_kinds[filter->kind];

	if (!kind->remove)
		return -ENOTSUP;
	if (!kind->remove(filter, hash_key(filter, key)))
		return -ENOENT;
	filter->keys--;
	return 0;
}

double oh_filter_rate(const struct oh_filter *filter)
{
	return filter->keys ? oh_filter_kinds[filter->kind]->rate(filter) : 0;
}

double oh_filter_bits_per_key(const struct oh_filter *filter)
{
	return filter->keys ? 8.0 * filter->size / filter->keys : 0;
}
