/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * EHT's updates. Each is a series of one step: change a bucket's list, set its counter, and move
 * those keys of the list whose least counter is now another.
 *
 * A counter may be above its list's length and lose no key. A delete relies on that: if the CAMs
 * might lack room for the moves, it leaves the counter as it is, and so cannot fail.
 */
#include "lib/table/eht/eht.h"

static struct oh_eht_entry *entry_of_node(const struct oh_eht *table, uint32_t node)
{
	return oh_eht_entry(table, node / table->header->k);
}

static uint32_t index_of(const struct oh_eht *table, uint64_t digest, unsigned i)
{
	return oh_eht_index(table->header, &table->hasher, digest, i);
}

/* A key that hashes to a bucket twice is listed and counted there once. */
static bool is_repeat(const struct oh_eht *table, uint64_t digest, unsigned i)
{
	for (unsigned j = 0; j < i; j++)
		if (index_of(table, digest, j) == index_of(table, digest, i))
			return true;
	return false;
}

static size_t list_length(const struct oh_eht *table, uint32_t bucket)
{
	size_t length = 0;

	for (uint32_t node = table->heads[bucket]; node; node = table->next[node])
		length++;
	return length;
}

static oh_eht_choice choose(const struct oh_eht *table, uint64_t digest)
{
	oh_eht_choice least = UINT64_MAX;

	for (unsigned i = 0; i < table->header->k; i++) {
		uint32_t index = index_of(table, digest, i);
		oh_eht_choice choice = oh_eht_choice_of(table->counters[index], index, i);

		least = OH_MIN(least, choice);
	}
	return least;
}

static uint8_t *slot_at(const struct oh_eht *table, uint32_t bucket, unsigned i)
{
	const struct oh_eht_header *header = table->header;

	return (uint8_t *)table->header + header->buckets_at +
	       (size_t)bucket * header->bucket_size + i * header->slot_size;
}

static uint64_t tag_at_home(const struct oh_eht *table, const struct oh_eht_entry *entry)
{
	unsigned i = 0;

	while (index_of(table, entry->digest, i) != entry->home)
		i++;
	return oh_eht_tag(table->header, entry->digest, i);
}

static bool is_free(const uint8_t *slot)
{
	return oh_eht_slot_value(slot) == OH_TABLE_MISS;
}

static uint8_t *free_slot(const struct oh_eht *table, uint32_t bucket)
{
	for (unsigned i = 0; i < table->header->slots; i++)
		if (is_free(slot_at(table, bucket, i)))
			return slot_at(table, bucket, i);
	return NULL;
}

static uint8_t *own_slot(const struct oh_eht *table, const struct oh_eht_entry *entry)
{
	uint64_t tag = tag_at_home(table, entry);
	uint8_t *slot = slot_at(table, entry->home, 0);

	while (is_free(slot) ||
	       !oh_eht_slot_holds(table->header, slot, tag, entry->key, table->key_size))
		slot += table->header->slot_size;
	return slot;
}

static void write_value(struct oh_eht *table, uint8_t *slot, uint32_t value)
{
	value = ~value;
	memcpy(slot, &value, sizeof(value));
	oh_segment_touch(table->base.segment, slot, table->header->slot_size);
}

/* Sets the value in the key's online copy. OH_TABLE_MISS removes that copy. */
static void write_online(struct oh_eht *table, const struct oh_eht_entry *entry, uint32_t value)
{
	if (entry->home == OH_EHT_IN_CAM)
		oh_cam_set(table->base.segment, table->cam, entry->key, value);
	else if (entry->home != OH_EHT_NOWHERE)
		write_value(table, own_slot(table, entry), value);
}

static void write_slot(struct oh_eht *table, uint8_t *slot, const struct oh_eht_entry *entry)
{
	uint64_t tag = htole64(tag_at_home(table, entry));
	uint8_t *stored = slot + sizeof(uint32_t);

	memcpy(stored, &tag, table->header->tag_size);
	if (table->key_size > OH_EHT_HEAD_SIZE)
		memcpy(stored + table->header->tag_size, entry->key + OH_EHT_HEAD_SIZE,
		       table->key_size - OH_EHT_HEAD_SIZE);
	write_value(table, slot, entry->value);
}

/* Puts the key where the counters now say. A full bucket has a counter above `slots`. */
static void rehome(struct oh_eht *table, struct oh_eht_entry *entry)
{
	oh_eht_choice choice = choose(table, entry->digest);
	uint32_t bucket = oh_eht_chosen_bucket(choice);
	uint8_t *slot = NULL;

	if (oh_eht_chosen_counter(choice) < table->header->chi) {
		if (entry->home == bucket)
			return;
		slot = free_slot(table, bucket);
	}
	if (!slot && entry->home == OH_EHT_IN_CAM)
		return;
	write_online(table, entry, OH_TABLE_MISS);
	entry->home = slot ? bucket : OH_EHT_IN_CAM;
	if (slot)
		write_slot(table, slot, entry);
	else
		write_online(table, entry, entry->value);
}

/* May add as many keys to the CAM as the bucket's list holds. */
static void recount(struct oh_eht *table, uint32_t bucket, size_t length)
{
	unsigned counter = OH_MIN(length, table->header->chi);

	if (counter == table->counters[bucket])
		return;
	oh_eht_summary_set(table, bucket, counter);
	for (uint32_t node = table->heads[bucket]; node; node = table->next[node])
		if (entry_of_node(table, node)->home != OH_EHT_NOWHERE)
			rehome(table, entry_of_node(table, node));
}

static uint32_t *member_word(const struct oh_eht *table, uint32_t bucket)
{
	return (uint32_t *)oh_eht_part(table->header, table->header->members_at) +
	       bucket / OH_EHT_GROUP;
}

static void write_member_word(struct oh_eht *table, uint32_t bucket, uint32_t word)
{
	*member_word(table, bucket) = word;
	oh_segment_touch(table->base.segment, member_word(table, bucket), sizeof(word));
}

/* What the bucket's word of the membership filter should be. It needs no counters of its own. */
static uint32_t gather_members(const struct oh_eht *table, uint32_t bucket)
{
	const uint32_t *heads = table->heads + bucket / OH_EHT_GROUP * OH_EHT_GROUP;
	uint32_t word = 0;

	for (unsigned i = 0; i < OH_EHT_GROUP; i++) {
		__builtin_prefetch(table->next + heads[i]);
		__builtin_prefetch(entry_of_node(table, heads[i]));
	}
	for (unsigned i = 0; i < OH_EHT_GROUP; i++)
		for (uint32_t node = heads[i]; node; node = table->next[node])
			if (node % table->header->k == 0)
				word |= oh_eht_member_bits(entry_of_node(table, node)->digest);
	return word;
}

void oh_eht_expect(const struct oh_engine_table *base, const void *key)
{
	const struct oh_eht *table = (const struct oh_eht *)base;
	uint64_t digest = oh_eht_digest(table->header, &table->hasher, key, table->key_size);

	if (table->header->members_at)
		__builtin_prefetch(member_word(table, index_of(table, digest, 0)), 1);
	for (unsigned i = 0; i < table->header->k; i++) {
		uint32_t bucket = index_of(table, digest, i);

		__builtin_prefetch(table->heads + bucket, 1);
		__builtin_prefetch(table->counters + bucket, 1);
		__builtin_prefetch(oh_eht_word_at(table->header, bucket), 1);
		oh_eht_prefetch(table->header, bucket);
	}
}

static uint32_t take_entry(struct oh_eht *table)
{
	uint32_t number = table->free_entry;

	if (!number)
		return ++table->entries_made;
	table->free_entry = oh_eht_entry(table, number)->home;
	return number;
}

int oh_eht_insert(struct oh_engine_table *base, const void *key, uint32_t value)
{
	struct oh_eht *table = (struct oh_eht *)base;
	uint64_t digest = oh_eht_digest(table->header, &table->hasher, key, table->key_size);
	unsigned k = table->header->k;
	size_t lengths[OH_EHT_K_MAX], movable = 1;
	struct oh_eht_entry *entry;
	uint32_t number;

	for (unsigned i = 0; i < k; i++) {
		uint32_t bucket = index_of(table, digest, i);

		__builtin_prefetch(table->next + table->heads[bucket]);
		__builtin_prefetch(entry_of_node(table, table->heads[bucket]));
		/* Below chi, a counter is at least its list's length. */
		lengths[i] = table->counters[bucket] < table->header->chi
				     ? table->counters[bucket]
				     : list_length(table, bucket);
		movable += lengths[i];
	}
	if (oh_cam_room(table->cam) < movable || !oh_eht_summary_has_room(table, k))
		return -ENOSPC;
	number = take_entry(table);
	entry = oh_eht_entry(table, number);
	*entry = (struct oh_eht_entry){digest, value, OH_EHT_NOWHERE};
	memcpy(entry->key, key, table->key_size);
	for (unsigned i = 0; i < k; i++) {
		uint32_t bucket = index_of(table, digest, i);

		if (is_repeat(table, digest, i))
			continue;
		table->next[number * k + i] = table->heads[bucket];
		table->heads[bucket] = number * k + i;
		recount(table, bucket, lengths[i] + 1);
	}
	rehome(table, entry);
	if (table->header->members_at) {
		uint32_t first = index_of(table, digest, 0);

		write_member_word(table, first,
				  *member_word(table, first) | oh_eht_member_bits(digest));
	}
	return 0;
}

/* The key must be present. */
static uint32_t number_of(const struct oh_eht *table, const void *key)
{
	uint64_t digest = oh_eht_digest(table->header, &table->hasher, key, table->key_size);
	uint32_t node = table->heads[index_of(table, digest, 0)];

	while (!oh_key_equal(entry_of_node(table, node)->key, key, table->key_size))
		node = table->next[node];
	return node / table->header->k;
}

void oh_eht_replace(struct oh_engine_table *base, const void *key, uint32_t value)
{
	struct oh_eht *table = (struct oh_eht *)base;
	struct oh_eht_entry *entry = oh_eht_entry(table, number_of(table, key));

	entry->value = value;
	write_online(table, entry, value);
}

static void unlist(struct oh_eht *table, uint32_t bucket, uint32_t node)
{
	uint32_t *link = &table->heads[bucket];
	size_t length;

	while (*link != node)
		link = &table->next[*link];
	*link = table->next[node];
	length = list_length(table, bucket);
	if (oh_cam_room(table->cam) >= length && oh_eht_summary_has_room(table, 1))
		recount(table, bucket, length);
}

void oh_eht_remove(struct oh_engine_table *base, const void *key)
{
	struct oh_eht *table = (struct oh_eht *)base;
	uint32_t number = number_of(table, key);
	struct oh_eht_entry *entry = oh_eht_entry(table, number);

	write_online(table, entry, OH_TABLE_MISS);
	for (unsigned i = 0; i < table->header->k; i++)
		if (!is_repeat(table, entry->digest, i))
			unlist(table, index_of(table, entry->digest, i),
			       number * table->header->k + i);
	if (table->header->members_at) {
		uint32_t first = index_of(table, entry->digest, 0);

		write_member_word(table, first, gather_members(table, first));
	}
	entry->value = OH_TABLE_MISS;
	entry->home = table->free_entry;
	table->free_entry = number;
}

int oh_eht_walk(const struct oh_engine_table *base, oh_table_visitor *visit, void *context)
{
	const struct oh_eht *table = (const struct oh_eht *)base;
	int result = 0;

	for (uint32_t number = 1; !result && number <= table->entries_made; number++) {
		const struct oh_eht_entry *entry = oh_eht_entry(table, number);

		if (entry->value != OH_TABLE_MISS)
			result = visit(context, entry->key, entry->value);
	}
	return result;
}

unsigned oh_eht_bucket_load(const struct oh_eht *table, uint32_t bucket)
{
	unsigned load = 0;

	for (unsigned i = 0; i < table->header->slots; i++)
		load += !is_free(slot_at(table, bucket, i));
	return load;
}

static int check_bucket(const struct oh_eht *table, uint32_t bucket, struct oh_error *error)
{
	unsigned counter = table->counters[bucket], residents = 0;

	if (oh_eht_counter(table->header, bucket) != counter)
		return oh_fail(error, EFAULT, "counter %u decodes as %u, not %u", bucket,
			       oh_eht_counter(table->header, bucket), counter);
	if (counter < table->header->chi && counter < list_length(table, bucket))
		return oh_fail(error, EFAULT, "counter %u is below its list's length", bucket);
	for (uint32_t node = table->heads[bucket]; node; node = table->next[node]) {
		const struct oh_eht_entry *entry = entry_of_node(table, node);

		if (entry->value == OH_TABLE_MISS ||
		    index_of(table, entry->digest, node % table->header->k) != bucket)
			return oh_fail(error, EFAULT, "list %u holds a stranger", bucket);
		residents += entry->home == bucket;
	}
	if (table->header->members_at && bucket % OH_EHT_GROUP == 0 &&
	    *member_word(table, bucket) != gather_members(table, bucket))
		return oh_fail(error, EFAULT, "the membership filter is wrong at bucket %u",
			       bucket);
	if (residents != oh_eht_bucket_load(table, bucket))
		return oh_fail(error, EFAULT, "bucket %u holds %u keys, not %u", bucket,
			       oh_eht_bucket_load(table, bucket), residents);
	return 0;
}

int oh_eht_check(const struct oh_engine_table *base, struct oh_error *error)
{
	const struct oh_eht *table = (const struct oh_eht *)base;
	uint32_t in_cam = 0;
	int result = 0;

	for (uint32_t number = 1; number <= table->entries_made; number++)
		in_cam += oh_eht_entry(table, number)->home == OH_EHT_IN_CAM;
	if (in_cam != table->cam->count)
		return oh_fail(error, EFAULT, "the CAM holds %u keys, not %u", table->cam->count,
			       in_cam);
	if (in_cam > table->cam->limit || table->spill->count > table->spill->limit)
		return oh_fail(error, EFAULT, "a CAM is over its limit");
	for (uint32_t bucket = 0; !result && bucket < oh_eht_buckets(table->header); bucket++)
		result = check_bucket(table, bucket, error);
	return result;
}
