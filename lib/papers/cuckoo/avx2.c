/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/papers/cuckoo/avx2.h"
#include "lib/papers/cuckoo/cuckoo.h"

KERNEL void read_both(unsigned size, const struct oh_table_root *root,
		      const struct oh_emoma_header *header, const uint8_t *keys, unsigned count,
		      uint32_t *restrict values)
{
	const uint8_t *buckets = oh_emoma_buckets(header);
	column first, second;
	size_t i;

	for (unsigned g = 0, at = 0; at < count; g++, at += LANES) {
		struct wide hash = hash_group(&root->hasher, keys + at * size, size, count - at);

		first.group[g] = reduce(hash, true, header->words);
		second.group[g] = reduce(hash, false, header->words);
#pragma GCC unroll 8
		for (i = 0; i < LANES; i++) {
			oh_bucket_prefetch(oh_bucket_at(buckets, first.of[at + i], size), size);
			oh_bucket_prefetch(oh_bucket_at(buckets, second.of[at + i], size), size);
		}
	}
	for (i = 0; size == 8 && i + 4 <= count; i += 4)
		_mm_storeu_si128((void *)(values + i),
				 match_four(buckets, first.of + i, keys + i * size) &
					 match_four(buckets, second.of + i, keys + i * size));
	for (; i < count; i++) {
		const uint8_t *key = keys + i * size;

		values[i] = match(oh_bucket_at(buckets, first.of[i], size), key, size) &
			    match(oh_bucket_at(buckets, second.of[i], size), key, size);
	}
}

OH_TARGET_AVX2 void oh_cuckoo_lookup_avx2(const struct oh_table_root *root,
					  const struct oh_emoma_header *header, const uint8_t *keys,
					  unsigned count, uint32_t *values)
{
	OH_BY_KEY_SIZE(root->key_size, read_both, root, header, keys, count, values);
}
