/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/hosts.h"

#include <stdlib.h>

#include <xxhash.h>

#include "lib/base/mem.h"

#define STEP_KEYS 1024
#define STEP_BYTES ((size_t)512 << 10)

enum phase {
	READING,
	DEDUPLICATING,
	FILTERING,
	COPYING,
	CONFIRMING,
	DONE,
};

static void destroy_table(struct oh_table **table)
{
	if (*table)
		oh_table_destroy(*table);
	*table = NULL;
}

void hosts_free(struct hosts *hosts)
{
	addrset_fini(&hosts->built);
	oh_segment_destroy(hosts->filter);
	destroy_table(&hosts->exact);
	destroy_table(&hosts->delta);
	*hosts = (struct hosts){.store = hosts->store};
}

bool hosts_was_built_with(const struct hosts *hosts, const struct oh_addr *addr)
{
	union blocklist_key key = blocklist_key_of(addr);

	return addrset_has(&hosts->built, &key);
}

bool hosts_has(const struct hosts *hosts, const struct oh_addr *addr)
{
	union blocklist_key key = blocklist_key_of(addr);
	uint32_t change = hosts->delta ? oh_table_get(hosts->delta, &key) : OH_TABLE_MISS;

	return change == OH_TABLE_MISS ? addrset_has(&hosts->built, &key) : change == DELTA_ADDED;
}

static int set_key(struct oh_table *table, const void *key, uint32_t value, struct oh_error *error)
{
	int rc = oh_table_set(table, key, value);

	return rc < 0 ? oh_fail(error, -rc, "no room for another address: %s", strerror(-rc)) : 0;
}

int hosts_toggle(struct hosts *hosts, const struct oh_addr *addr, struct oh_error *error)
{
	struct oh_table_params params = {.key_size = blocklist_key_size(addr->family)};
	union blocklist_key key = blocklist_key_of(addr);
	bool adding = !hosts_has(hosts, addr);
	int rc = hosts->delta ? 0 : oh_table_create(hosts->store, &params, &hosts->delta, error);

	if (rc < 0)
		return rc;
	if (oh_table_delete(hosts->delta, &key) == -ENOENT)
		rc = set_key(hosts->delta, &key, adding ? DELTA_ADDED : DELTA_REMOVED, error);
	if (rc == 0) {
		hosts->count += adding ? 1 : -1;
		hosts->digest += (adding ? 1 : -1) * XXH3_64bits(&key, params.key_size);
	}
	if (oh_table_count(hosts->delta) == 0)
		destroy_table(&hosts->delta);
	return rc;
}

const struct oh_filter *hosts_filter(const struct hosts *hosts)
{
	return hosts->filter ? hosts->filter->data : NULL;
}

size_t hosts_delta_size(const struct hosts *hosts)
{
	return hosts->delta ? oh_table_count(hosts->delta) : 0;
}

size_t hosts_lookup_bytes(const struct hosts *hosts)
{
	return (hosts->filter ? hosts->filter->size : 0) +
	       (hosts->exact ? oh_table_stats(hosts->exact).online_bytes : 0) +
	       (hosts->delta ? oh_table_stats(hosts->delta).online_bytes : 0);
}

struct dp_hosts hosts_online(const struct hosts *hosts)
{
	return (struct dp_hosts){
		.filter = hosts->filter ? hosts->filter->id : OH_NO_SEGMENT,
		.exact = hosts->exact ? oh_table_id(hosts->exact) : OH_NO_SEGMENT,
		.delta = hosts->delta ? oh_table_id(hosts->delta) : OH_NO_SEGMENT,
	};
}

struct oh_prefix hosts_prefix_of(enum oh_family family, const void *key)
{
	uint32_t ipv4;

	if (family == OH_IPV6)
		return (struct oh_prefix){oh_addr_from_bytes(family, key), 128};
	memcpy(&ipv4, key, sizeof(ipv4));
	return (struct oh_prefix){oh_addr_from_ipv4(ipv4), 32};
}

static uint8_t *key_at(const struct hosts_builder *builder, size_t index)
{
	return builder->keys + index * builder->params.key_size;
}

int hosts_builder_add(struct hosts_builder *builder, const struct oh_addr *addr)
{
	union blocklist_key key = blocklist_key_of(addr);

	if (builder->count == builder->room) {
		size_t room = 2 * builder->room + STEP_KEYS;
		uint8_t *keys = oh_realloc_array(builder->keys, room, builder->params.key_size);

		if (!keys)
			return -ENOMEM;
		builder->keys = keys;
		builder->room = room;
	}
	memcpy(key_at(builder, builder->count++), &key, builder->params.key_size);
	return 0;
}

static int enter(struct hosts_builder *builder, enum phase phase)
{
	builder->phase = phase;
	builder->cursor = 0;
	return phase != DONE;
}

static int begin(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error)
{
	if (builder->count == 0)
		return enter(builder, DONE);
	if (addrset_init(&hosts->built, builder->params.key_size, builder->count) < 0)
		return oh_fail_memory(error);
	return enter(builder, DEDUPLICATING);
}

/* Leaves the distinct keys at the front of the array. */
static int deduplicate(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error)
{
	size_t end = OH_MIN(builder->cursor + STEP_KEYS, builder->count);
	int rc;

	for (size_t i = builder->cursor; i < end; i++)
		addrset_prefetch(&hosts->built, key_at(builder, i));
	for (; builder->cursor < end; builder->cursor++) {
		const uint8_t *key = key_at(builder, builder->cursor);

		rc = addrset_add(&hosts->built, key);
		if (rc < 0)
			return oh_fail(error, -rc, "too many addresses hash alike; load it again");
		if (rc == 0)
			continue;
		hosts->digest += XXH3_64bits(key, builder->params.key_size);
		memmove(key_at(builder, hosts->count++), key, builder->params.key_size);
	}
	if (end < builder->count)
		return 1;
	rc = oh_filter_build_begin(&builder->params, builder->keys, hosts->count,
				   &builder->filter_builder, error);
	return rc < 0 ? rc : enter(builder, FILTERING);
}

static int build_filter(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error)
{
	int rc = oh_filter_build_step(builder->filter_builder, &builder->filter, error);

	if (rc != 0)
		return rc;
	hosts->filter = oh_segment_create_shared(hosts->store, builder->filter->size);
	return hosts->filter ? enter(builder, COPYING) : oh_fail_memory(error);
}

static int copy_filter(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error)
{
	/* The last quarter of a full table takes most of the time, and might force a rebuild. */
	struct oh_table_params params = {builder->params.key_size,
					 .capacity = hosts->count * 4 / 3};
	size_t size = OH_MIN(builder->filter->size - builder->cursor, STEP_BYTES);
	int rc;

	memcpy((uint8_t *)hosts->filter->data + builder->cursor,
	       (uint8_t *)builder->filter + builder->cursor, size);
	builder->cursor += size;
	if (builder->cursor < builder->filter->size)
		return 1;
	if (!builder->confirmed)
		return enter(builder, DONE);
	rc = oh_table_create(hosts->store, &params, &hosts->exact, error);
	return rc < 0 ? rc : enter(builder, CONFIRMING);
}

static int fill_exact(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error)
{
	size_t end = OH_MIN(builder->cursor + STEP_KEYS, hosts->count);

	for (; builder->cursor < end; builder->cursor++) {
		int rc = set_key(hosts->exact, key_at(builder, builder->cursor), 1, error);

		if (rc < 0)
			return rc;
	}
	return end < hosts->count ? 1 : enter(builder, DONE);
}

int hosts_builder_step(struct hosts_builder *builder, struct hosts *hosts, struct oh_error *error)
{
	switch (builder->phase) {
	case READING:
		return begin(builder, hosts, error);
	case DEDUPLICATING:
		return deduplicate(builder, hosts, error);
	case FILTERING:
		return build_filter(builder, hosts, error);
	case COPYING:
		return copy_filter(builder, hosts, error);
	case CONFIRMING:
		return fill_exact(builder, hosts, error);
	default:
		return 0;
	}
}

void hosts_builder_free(struct hosts_builder *builder)
{
	oh_filter_build_end(builder->filter_builder);
	oh_filter_free(builder->filter);
	free(builder->keys);
}
