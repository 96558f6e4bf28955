/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The engine "cuckoo": plain EMOMA's buckets, hashes and random walk with no summary, to show what
 * the summary buys. A lookup prefetches and reads both buckets. (Reading the second only after a
 * miss in the first saves reads, and loses more to mispredicted branches.)
 */
#include "lib/papers/cuckoo/cuckoo.h"
#include "lib/base/cpu.h"
#include "lib/table/emoma/bucket.h"
#include "lib/table/emoma/emoma.h"

#define FORM ((struct oh_emoma_form){.tables = 1})

enum {
	LOAD,
	ITERATIONS,
};

OH_INLINE void read_both(unsigned size, const struct oh_table_root *root,
			 const struct oh_emoma_header *header, const uint8_t *keys, unsigned count,
			 uint32_t *restrict values)
{
	const uint8_t *first[OH_BURST], *second[OH_BURST], *buckets = oh_emoma_buckets(header);

	for (unsigned i = 0; i < count; i++) {
		struct oh_emoma_hash hash = oh_emoma_spread(
			oh_hash(&root->hasher, keys + i * size, size), FORM, header->words);

		first[i] = oh_bucket_at(buckets, hash.first, size);
		second[i] = oh_bucket_at(buckets, hash.second, size);
		oh_bucket_prefetch(first[i], size);
		oh_bucket_prefetch(second[i], size);
	}
	for (unsigned i = 0; i < count; i++)
		values[i] = oh_bucket_match(first[i], keys + i * size, size) &
			    oh_bucket_match(second[i], keys + i * size, size);
}

static void lookup(const struct oh_image *image, const struct oh_table_root *root, const void *keys,
		   unsigned count, uint32_t *values)
{
	const struct oh_emoma_header *header = oh_image_segment(image, root->segment);

#ifdef __x86_64__
	if (oh_isa() == OH_ISA_AVX512 && count > 1)
		oh_cuckoo_lookup_avx512(root, header, keys, count, values);
	else if (oh_isa() == OH_ISA_AVX2 && count > 1)
		oh_cuckoo_lookup_avx2(root, header, keys, count, values);
	else
#endif
		OH_BY_KEY_SIZE(root->key_size, read_both, root, header, keys, count, values);
	if (OH_UNLIKELY(header->stashed))
		oh_bucket_search_stash(header, keys, root->key_size, count, values);
}

static uint32_t find(const struct oh_image *image, const struct oh_table_root *root,
		     const void *key, struct oh_table_reads *reads)
{
	uint32_t value;

	reads->buckets += 2;
	lookup(image, root, key, 1, &value);
	return value;
}

static int create(const struct oh_engine_config *config, struct oh_engine_table **table,
		  struct oh_error *error)
{
	struct oh_emoma_options options = {
		.form = FORM,
		.tuning.iterations = config->options[ITERATIONS],
		.load = config->options[LOAD],
	};

	return oh_emoma_table_create(config, &options, table, error);
}

const struct oh_engine oh_engine_cuckoo = {
	.name = "cuckoo",
	.description = "plain cuckoo table that reads both buckets",
	.most_buckets = 2,
	.options =
		{
			[LOAD] = {"load", 0.95, 0.25, 0.97},
			[ITERATIONS] = {"t", 100, 1, 10000, true},
		},
	.find = find,
	.lookup = lookup,
	.create = create,
	OH_EMOMA_TABLE_METHODS,
};
