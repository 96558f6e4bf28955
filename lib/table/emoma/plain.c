/* SPDX-License-Identifier: BSD-3-Clause */
/* Lookups in EMOMA's plain forms. A burst takes three stages, so that its cache misses overlap. */
#include "lib/table/emoma/bucket.h"
#include "lib/table/emoma/emoma.h"

OH_INLINE uint32_t choose_bucket(uint64_t word, const struct oh_emoma_hash *hash)
{
	/* A coin toss, which must not become a branch. */
	uint32_t positive = -(uint32_t)((hash->choice & ~word) == 0);

	return hash->first ^ ((hash->first ^ hash->second) & positive);
}

OH_INLINE bool may_hold(uint64_t word, const struct oh_emoma_hash *hash)
{
	return (hash->members & ~word) == 0;
}

OH_INLINE void search_stash(unsigned size, const struct oh_emoma_header *header,
			    const uint8_t *keys, unsigned count, uint32_t *values)
{
	const uint8_t *stash = oh_bucket_at(oh_emoma_buckets(header), header->buckets, size);

	for (unsigned i = 0; i < count; i++)
		for (unsigned b = 0;
		     values[i] == OH_TABLE_MISS && b * OH_EMOMA_CELLS < header->stashed; b++)
			values[i] = oh_bucket_match(oh_bucket_at(stash, b, size), keys + i * size,
						    size);
}

void oh_bucket_search_stash(const struct oh_emoma_header *header, const uint8_t *keys,
			    unsigned key_size, unsigned count, uint32_t *values)
{
	OH_BY_KEY_SIZE(key_size, search_stash, header, keys, count, values);
}

uint32_t oh_emoma_plain_find(const struct oh_emoma_header *header, const struct oh_table_root *root,
			     const void *key, struct oh_table_reads *reads)
{
	struct oh_emoma_form form = oh_emoma_form_of(header);
	unsigned size = root->key_size;
	struct oh_emoma_hash hash =
		oh_emoma_spread(oh_hash(&root->hasher, key, size), form, header->words);
	uint64_t word =
		oh_emoma_word(oh_emoma_summary(header), oh_emoma_word_size(form), hash.first);
	uint32_t value;

	reads->summary++;
	if (!may_hold(word, &hash))
		return OH_TABLE_MISS;
	reads->buckets++;
	value = oh_bucket_match(
		oh_bucket_at(oh_emoma_buckets(header), choose_bucket(word, &hash), size), key,
		size);
	if (header->stashed)
		oh_bucket_search_stash(header, key, size, 1, &value);
	return value;
}

/* The keys of a burst that need a bucket, and those buckets. */
struct candidates {
	uint64_t hashes[OH_BURST];
	uint32_t buckets[OH_BURST];
	uint32_t keys[OH_BURST];
	unsigned count;
};

OH_INLINE void hash_keys(unsigned size, const struct oh_table_root *root,
			 const struct oh_emoma_header *header, const uint8_t *keys, unsigned count,
			 uint64_t *restrict hashes)
{
	const uint8_t *summary = oh_emoma_summary(header);
	size_t word_size = oh_emoma_word_size(oh_emoma_form_of(header));

	for (unsigned i = 0; i < count; i++) {
		hashes[i] = oh_hash(&root->hasher, keys + i * size, size);
		__builtin_prefetch(summary + oh_emoma_first(hashes[i], header->words) * word_size);
	}
}

OH_INLINE void read_summary(struct oh_emoma_form form, const struct oh_emoma_header *header,
			    unsigned count, struct candidates *restrict found)
{
	unsigned kept = 0;

	for (unsigned i = 0; i < count; i++) {
		struct oh_emoma_hash hash = oh_emoma_spread(found->hashes[i], form, header->words);
		uint64_t word = oh_emoma_word(oh_emoma_summary(header), oh_emoma_word_size(form),
					      hash.first);

		found->buckets[kept] = choose_bucket(word, &hash);
		found->keys[kept] = i;
		kept += may_hold(word, &hash);
	}
	found->count = kept;
}

OH_INLINE void read_buckets(unsigned size, const uint8_t *buckets, const uint8_t *keys,
			    const struct candidates *found, uint32_t *restrict values)
{
	for (unsigned i = 0; i < found->count; i++)
		oh_bucket_prefetch(oh_bucket_at(buckets, found->buckets[i], size), size);
	for (unsigned i = 0; i < found->count; i++)
		values[found->keys[i]] =
			oh_bucket_match(oh_bucket_at(buckets, found->buckets[i], size),
					keys + found->keys[i] * size, size);
}

void oh_emoma_plain_lookup(const struct oh_image *image, const struct oh_table_root *root,
			   const void *keys, unsigned count, uint32_t *values)
{
	const struct oh_emoma_header *header = oh_image_segment(image, root->segment);
	struct oh_emoma_form form = oh_emoma_form_of(header);
	struct candidates found;

	OH_BY_KEY_SIZE(root->key_size, hash_keys, root, header, keys, count, found.hashes);
	if (form.tables == 1 && form.k == 3) /* the paper's own, unrolled */
		read_summary((struct oh_emoma_form){1, 3}, header, count, &found);
	else
		read_summary(form, header, count, &found);
	if (found.count < count)
		memset(values, 0xff, count * sizeof(*values));
	OH_BY_KEY_SIZE(root->key_size, read_buckets, oh_emoma_buckets(header), keys, &found,
		       values);
	if (OH_UNLIKELY(header->stashed))
		oh_bucket_search_stash(header, keys, root->key_size, count, values);
}
