/* SPDX-License-Identifier: BSD-3-Clause */
/* Brings keys into the form that a table's engine reads: columns of words, or end to end. */
#include "lib/table/engine.h"
#include "lib/table/vector/kernels.h"

/* Fewer keys than this do not repay the setting up of vectors. */
#define VECTORS_FROM 4

static bool lookup_columns(const struct oh_image *image, const struct oh_table_root *root,
			   const struct oh_field *field, unsigned count, uint32_t *values)
{
	struct oh_columns keys = {.count = oh_round_up(count, OH_LANES_MAX)};
	oh_column room[OH_KEY_WORDS] OH_ALIGNED, padded OH_ALIGNED;
	bool whole = keys.count == count, found;

	for (unsigned j = 0; j < oh_words_in(root->key_size); field++) {
		if (whole && field->size == sizeof(uint32_t) && (uintptr_t)field->items % 4 == 0) {
			keys.word[j++] = field->items;
			continue;
		}
		oh_table_kernels()->split(field, count, room + j);
		for (unsigned end = j + oh_words_in(field->size); j < end; j++)
			keys.word[j] = room[j];
	}
	found = oh_engines[root->engine]->lookup_columns(image, root, &keys,
							 whole ? values : padded);
	if (!whole)
		memcpy(values, padded, count * sizeof(*values));
	return found;
}

static void lookup_rows(const struct oh_image *image, const struct oh_table_root *root,
			const uint8_t *keys, unsigned count, uint32_t *values)
{
	const struct oh_engine *engine = oh_engines[root->engine];
	size_t size = root->key_size;

	if (engine->lookup && !root->columns)
		for (size_t done = 0; done < count; done += OH_BURST)
			engine->lookup(image, root, keys + done * size,
				       OH_MIN(count - done, OH_BURST), values + done);
	else
		for (size_t i = 0; i < count; i++)
			values[i] = engine->find(image, root, keys + i * size,
						 &(struct oh_table_reads){0});
}

static bool suits_vectors(const struct oh_table_root *root, unsigned count)
{
	return root->columns && count >= VECTORS_FROM;
}

void oh_table_lookup(const struct oh_image *image, oh_segment_id table, const void *keys,
		     unsigned count, uint32_t *values)
{
	const struct oh_table_root *root = oh_image_segment(image, table);

	if (!suits_vectors(root, count)) {
		lookup_rows(image, root, keys, count, values);
		return;
	}
	for (size_t done = 0; done < count; done += OH_FIELDS_KEYS_MAX) {
		struct oh_field all = {(const char *)keys + done * root->key_size, root->key_size};

		lookup_columns(image, root, &all, OH_MIN(count - done, OH_FIELDS_KEYS_MAX),
			       values + done);
	}
}

/* Copies a field into keys that lie `key_size` apart. */
OH_INLINE void join(unsigned size, const uint8_t *items, unsigned count, uint8_t *keys,
		    unsigned key_size)
{
	for (size_t i = 0; i < count; i++)
		memcpy(keys + i * key_size, items + i * size, size);
}

static OH_NOINLINE void lookup_joined(const struct oh_image *image,
				      const struct oh_table_root *root,
				      const struct oh_field *field, unsigned count,
				      uint32_t *values)
{
	uint8_t keys[OH_FIELDS_KEYS_MAX * OH_KEY_MAX] OH_ALIGNED;

	for (unsigned at = 0; at < root->key_size; at += field++->size) {
		if (field->size == 1)
			join(1, field->items, count, keys + at, root->key_size);
		else if (field->size == 4)
			join(4, field->items, count, keys + at, root->key_size);
		else if (field->size == 16)
			join(16, field->items, count, keys + at, root->key_size);
		else
			join(field->size, field->items, count, keys + at, root->key_size);
	}
	lookup_rows(image, root, keys, count, values);
}

bool oh_table_lookup_fields(const struct oh_image *image, oh_segment_id table,
			    const struct oh_field *fields, unsigned count, uint32_t *values)
{
	const struct oh_table_root *root = oh_image_segment(image, table);

	if (suits_vectors(root, count))
		return lookup_columns(image, root, fields, count, values);
	lookup_joined(image, root, fields, count, values);
	return true;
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
