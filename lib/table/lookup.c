/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/table/engine.h"

void oh_table_lookup(const struct oh_image *image, oh_segment_id table, const void *keys,
		     unsigned count, uint32_t *values)
{
	const struct oh_table_root *root = oh_image_segment(image, table);
	const struct oh_engine *engine = oh_engines[root->engine];

	if (OH_UNLIKELY(!engine->lookup)) {
		oh_table_lookup_counted(image, table, keys, count, values,
					&(struct oh_table_reads){0});
		return;
	}
	for (unsigned done = 0; done < count; done += OH_BURST)
		engine->lookup(image, root, (const char *)keys + (size_t)done * root->key_size,
			       OH_MIN(count - done, OH_BURST), values + done);
}

void oh_table_lookup_counted(const struct oh_image *image, oh_segment_id table, const void *keys,
			     unsigned count, uint32_t *values, struct oh_table_reads *reads)
{
	const struct oh_table_root *root = oh_image_segment(image, table);
	const struct oh_engine *engine = oh_engines[root->engine];

	for (size_t i = 0; i < count; i++) {
		uint64_t before = reads->buckets;

		values[i] =
			engine->find(image, root, (const char *)keys + i * root->key_size, reads);
		reads->most_buckets = OH_MAX(reads->most_buckets, reads->buckets - before);
	}
	reads->lookups += count;
}
