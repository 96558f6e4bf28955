/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/cuckoo/avx512.h"
#include "lib/papers/cuckoo/cuckoo.h"

struct burst {
	uint32_t first[OH_BURST], second[OH_BURST];
} OH_ALIGNED;

KERNEL void read_both(enum key_class class, unsigned size, const uint8_t *buckets,
		      const uint8_t *keys, unsigned count, const struct burst *burst,
		      uint32_t *restrict values)
{
	struct matcher matcher = matcher_for(class, size);
	size_t step = matcher.bucket_size;

#pragma GCC unroll 2
	for (size_t i = 0; i < count; i++) {
		oh_bucket_prefetch(buckets + burst->first[i] * step, size);
		oh_bucket_prefetch(buckets + burst->second[i] * step, size);
	}
	for (size_t i = 0; i < count; i++, keys += size)
		values[i] = match(class, &matcher, buckets + burst->first[i] * step, keys) &
			    match(class, &matcher, buckets + burst->second[i] * step, keys);
}

OH_TARGET_AVX512 void oh_cuckoo_lookup_avx512(const struct oh_table_root *root,
					      const struct oh_emoma_header *header,
					      const uint8_t *keys, unsigned count, uint32_t *values)
{
	uint64_t hashes[OH_BURST] OH_ALIGNED;
	struct burst burst;

	hash_burst(root, keys, count, hashes);
	for (unsigned i = 0; i < count; i += LANES) {
		struct wide hash = load_wide(hashes + i, lanes_below(count - i));

		_mm512_store_si512(burst.first + i, reduce(hash, true, header->words));
		_mm512_store_si512(burst.second + i, reduce(hash, false, header->words));
	}
	BY_KEY_CLASS(root->key_size, read_both, oh_emoma_buckets(header), keys, count, &burst,
		     values);
}
