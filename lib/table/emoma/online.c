/* SPDX-License-Identifier: BSD-3-Clause */
/* EMOMA's lookup of one key. lib/table/vector/emoma.h does the same for many. */
#include "lib/table/emoma/emoma.h"
#include "lib/table/emoma/tagged.h"
#include "lib/table/vector/kernels.h"

OH_INLINE uint32_t find_tagged(unsigned words, const struct oh_emoma_header *header,
			       const struct oh_hasher *hasher, const uint32_t *key,
			       struct oh_table_reads *reads)
{
	const uint64_t *summary = oh_emoma_summary(header);
	struct oh_emoma_hash hash = oh_tagged_hash(words, hasher, key, header->buckets);
	bool positive = !(hash.choice & ~summary[hash.first]);
	uint32_t bucket = positive ? hash.second : hash.first;
	uint64_t matches = oh_emoma_tag_matches(summary[bucket], hash.tag);
	uint32_t value = OH_TABLE_MISS;
	size_t stash = (size_t)header->buckets * OH_EMOMA_CELLS;

	reads->summary += 1 + positive;
	if (matches) {
		reads->buckets++;
		value = oh_tagged_search(header, bucket, matches, key, words);
	}
	for (unsigned i = 0; i < header->stashed; i++)
		value &= oh_tagged_value(oh_tagged_cell(header, stash + i, words), key, words);
	return value;
}

OH_INLINE uint32_t find_words(unsigned words, const struct oh_emoma_header *header,
			      const struct oh_table_root *root, const void *key,
			      struct oh_table_reads *reads)
{
	struct oh_words own = {0};

	oh_words_read(words, &own, key, root->key_size);
	return find_tagged(words, header, &root->hasher, own.word, reads);
}

uint32_t oh_emoma_engine_find(const struct oh_image *image, const struct oh_table_root *root,
			      const void *key, struct oh_table_reads *reads)
{
	const struct oh_emoma_header *header = oh_image_segment(image, root->segment);

	if (!oh_emoma_form_of(header).tagged)
		return oh_emoma_plain_find(header, root, key, reads);
	return OH_BY_WORDS(oh_words_in(root->key_size), find_words, header, root, key, reads);
}

bool oh_emoma_lookup_columns(const struct oh_image *image, const struct oh_table_root *root,
			     const struct oh_columns *keys, uint32_t *values)
{
	return oh_table_kernels()->emoma(image, root, keys, values);
}
