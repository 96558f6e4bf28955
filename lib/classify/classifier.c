/* SPDX-License-Identifier: BSD-3-Clause */
/* A classifier as a segment of matches in no order, all of which a lookup tries. */
#include "lib/classify/classifier.h"

#include <stdlib.h>

#include "lib/base/mem.h"

struct record {
	uint32_t size, priority, value;
	struct oh_match match; /* without its pointers */
	struct oh_range ranges[];
};

struct list {
	size_t used;
	struct oh_classifier_needs needs;
	char records[];
};

struct oh_classifier_pool {
	struct oh_store *store;
};

struct oh_classifier {
	struct oh_segment *segment;
	size_t rules;
};

struct oh_classifier_pool *oh_classifier_pool_create(struct oh_store *store)
{
	struct oh_classifier_pool *pool = oh_alloc(sizeof(*pool));

	if (pool)
		pool->store = store;
	return pool;
}

void oh_classifier_pool_destroy(struct oh_classifier_pool *pool)
{
	free(pool);
}

struct oh_classifier *oh_classifier_create(struct oh_classifier_pool *pool, size_t expected)
{
	struct oh_classifier *classifier = oh_alloc(sizeof(*classifier));

	if (!classifier)
		return NULL;
	classifier->segment =
		oh_segment_create(pool->store, (expected + 1) * sizeof(struct record));
	if (classifier->segment)
		return classifier;
	free(classifier);
	return NULL;
}

void oh_classifier_destroy(struct oh_classifier *classifier)
{
	if (classifier)
		oh_segment_destroy(classifier->segment);
	free(classifier);
}

oh_classifier_id oh_classifier_id_of(const struct oh_classifier *classifier)
{
	return classifier->segment->id;
}

static size_t record_size(const struct oh_match *match)
{
	size_t size = sizeof(struct record);

	for (unsigned field = 0; field < OH_MATCH_FIELDS; field++)
		size += match->fields[field].count * sizeof(struct oh_range);
	return oh_round_up(size, 8);
}

int oh_classifier_set(struct oh_classifier *classifier, uint32_t priority, uint32_t value,
		      const struct oh_match *matches, unsigned count, struct oh_error *error)
{
	struct list *list = classifier->segment->data;
	size_t size = sizeof(*list) + list->used;

	if (!count)
		return oh_fail(error, EINVAL, "a rule needs a match");
	for (unsigned i = 0; i < count; i++) {
		if (oh_match_check(&matches[i], error))
			return -EINVAL;
		size += record_size(&matches[i]);
	}
	if (size > classifier->segment->size && oh_segment_resize(&classifier->segment, 2 * size))
		return oh_fail_memory(error);
	oh_classifier_remove(classifier, priority);
	list = classifier->segment->data;
	for (const struct oh_match *match = matches; match < matches + count; match++) {
		struct record *record = (struct record *)(list->records + list->used);
		struct oh_range *to = record->ranges;

		*record = (struct record){record_size(match), priority, value, *match};
		for (unsigned field = 0; field < OH_MATCH_FIELDS; field++)
			for (unsigned i = 0; i < match->fields[field].count; i++)
				*to++ = match->fields[field].ranges[i];
		list->used += record->size;
		list->needs.marks |= match->marks;
		list->needs.details |= match->fragments || match->tcp_flags_mask ||
				       match->fields[OH_MATCH_DSCP].count ||
				       match->fields[OH_MATCH_TCP_FLAGS].count;
		oh_segment_touch(classifier->segment, record, record->size);
	}
	oh_segment_touch(classifier->segment, list, sizeof(*list));
	classifier->rules++;
	return 0;
}

bool oh_classifier_remove(struct oh_classifier *classifier, uint32_t priority)
{
	struct list *list = classifier->segment->data;
	size_t before = list->used;

	for (size_t at = 0; at < list->used;) {
		struct record *record = (struct record *)(list->records + at);
		size_t size = record->size;

		if (record->priority == priority) {
			list->used -= size;
			memmove(record, (char *)record + size, list->used - at);
		} else {
			at += size;
		}
	}
	if (list->used == before)
		return false;
	oh_segment_touch(classifier->segment, list, sizeof(*list) + list->used);
	classifier->rules--;
	return true;
}

struct oh_classifier_stats oh_classifier_stats(const struct oh_classifier *classifier)
{
	return (struct oh_classifier_stats){classifier->rules, classifier->segment->size,
					    sizeof(*classifier)};
}

struct oh_classifier_needs oh_classifier_needs(const struct oh_image *image, oh_classifier_id id)
{
	return ((const struct list *)oh_image_segment(image, id))->needs;
}

oh_packet_set oh_classify(const struct oh_image *image, oh_classifier_id id,
			  const struct oh_packets *packets, oh_packet_set asked,
			  uint32_t values[OH_PACKETS_MAX])
{
	const struct list *list = oh_image_segment(image, id);
	uint32_t best[OH_PACKETS_MAX] = {0};
	oh_packet_set matched = 0;

	for (size_t at = 0; at < list->used;) {
		const struct record *record = (const struct record *)(list->records + at);
		const struct oh_range *ranges = record->ranges;
		struct oh_match match = record->match;

		for (unsigned field = 0; field < OH_MATCH_FIELDS; field++) {
			match.fields[field].ranges = ranges;
			ranges += match.fields[field].count;
		}
		for (unsigned i = 0; i < OH_PACKETS_MAX; i++) {
			if (!(asked >> i & 1) ||
			    (matched >> i & 1 && best[i] <= record->priority) ||
			    !oh_match_holds(&match, packets, i))
				continue;
			matched |= (oh_packet_set)1 << i;
			best[i] = record->priority;
			values[i] = record->value;
		}
		at += record->size;
	}
	return matched;
}
