/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/xdp/shared.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "lib/base/mem.h"

int xdp_fail(struct oh_error *error, int rc, const char *what)
{
	return oh_fail(error, -rc, "cannot %s: %s%s", what, strerror(-rc),
		       rc == -EPERM ? " (XDP needs CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN)" : "");
}

/* BPF_F_INNER_MAP lets each list have its own number of lines. */
int xdp_create_list_map(uint32_t lines)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE | BPF_F_INNER_MAP);

	return bpf_map_create(BPF_MAP_TYPE_ARRAY, "onehop_list", sizeof(uint32_t), OH_CACHE_LINE,
			      lines, &options);
}

int xdp_create_trie_map(void)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_NO_PREALLOC);

	return bpf_map_create(BPF_MAP_TYPE_LPM_TRIE, "onehop_trie", sizeof(struct xdp_trie_key), 1,
			      INT32_MAX, &options);
}

/* `model` shows the kernel what the inner maps will be like, and is closed. */
static int create_outer_map(const char *name, int model, uint32_t entries)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .inner_map_fd = model);
	int map;

	if (model < 0)
		return model;
	map = bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, name, sizeof(uint32_t), sizeof(uint32_t),
			     entries, &options);
	close(model);
	return map;
}

int xdp_shared_create(struct xdp_shared **shared, struct oh_error *error)
{
	struct xdp_shared *made = oh_alloc(sizeof(*made));
	int worst;

	if (!made)
		return oh_fail_memory(error);
	made->lists = create_outer_map("onehop_lists", xdp_create_list_map(1), XDP_SLOTS);
	made->tries = create_outer_map("onehop_tries", xdp_create_trie_map(), XDP_TRIES);
	made->roles = bpf_map_create(BPF_MAP_TYPE_ARRAY, "onehop_roles", sizeof(uint32_t),
				     sizeof(struct xdp_roles), 1, NULL);
	made->counts = bpf_map_create(BPF_MAP_TYPE_PERCPU_ARRAY, "onehop_counts", sizeof(uint32_t),
				      sizeof(struct xdp_counts), XDP_SLOTS, NULL);
	worst = OH_MIN(OH_MIN(made->lists, made->tries), OH_MIN(made->roles, made->counts));
	if (worst < 0) {
		xdp_shared_destroy(made);
		return xdp_fail(error, worst, "create a BPF map");
	}
	*shared = made;
	return 0;
}

static void close_map(int map)
{
	if (map >= 0)
		close(map);
}

void xdp_shared_destroy(struct xdp_shared *shared)
{
	if (!shared)
		return;
	close_map(shared->lists);
	close_map(shared->tries);
	close_map(shared->roles);
	close_map(shared->counts);
	free(shared);
}

static int share_maps(const struct xdp_shared *shared, int sockets, struct bpf_object *object)
{
	const struct {
		const char *name;
		int map;
	} maps[] = {
		{"lists", shared->lists},   {"tries", shared->tries}, {"roles", shared->roles},
		{"counts", shared->counts}, {"sockets", sockets},
	};
	int rc = 0;

	for (unsigned i = 0; i < OH_COUNT(maps) && rc == 0; i++)
		if (maps[i].map >= 0)
			rc = bpf_map__reuse_fd(bpf_object__find_map_by_name(object, maps[i].name),
					       maps[i].map);
	return rc;
}

int xdp_shared_load(const struct xdp_shared *shared, const struct xdp_object *object, int sockets,
		    struct bpf_object **loaded, struct oh_error *error)
{
	LIBBPF_OPTS(bpf_object_open_opts, options, .object_name = "onehop");
	struct bpf_object *opened = bpf_object__open_mem(object->bytes, object->size, &options);
	int rc;

	if (!opened)
		return xdp_fail(error, -errno, "read the XDP program");
	rc = share_maps(shared, sockets, opened);
	if (rc == 0)
		rc = bpf_object__load(opened);
	if (rc < 0) {
		bpf_object__close(opened);
		return xdp_fail(error, rc, "load the XDP program");
	}
	*loaded = opened;
	return 0;
}

int xdp_shared_set_roles(struct xdp_shared *shared, struct xdp_roles roles)
{
	return bpf_map_update_elem(shared->roles, &(uint32_t){0}, &roles, BPF_ANY);
}

/* Zeroed room for one entry of a per-CPU array, or NULL. */
static uint64_t *per_cpu_buffer(unsigned count, int *cpus)
{
	*cpus = libbpf_num_possible_cpus();
	return *cpus > 0 ? calloc((size_t)*cpus * count, sizeof(uint64_t)) : NULL;
}

void xdp_sum_cpus(int map, uint32_t index, uint64_t *sums, unsigned count)
{
	int cpus;
	uint64_t *values = per_cpu_buffer(count, &cpus);

	memset(sums, 0, count * sizeof(*sums));
	if (values && bpf_map_lookup_elem(map, &index, values) == 0)
		for (size_t i = 0; i < (size_t)cpus * count; i++)
			sums[i % count] += values[i];
	free(values);
}

struct xdp_counts xdp_shared_counts(const struct xdp_shared *shared, uint32_t slot)
{
	uint64_t sums[sizeof(struct xdp_counts) / sizeof(uint64_t)];

	xdp_sum_cpus(shared->counts, slot, sums, OH_COUNT(sums));
	return (struct xdp_counts){sums[0], sums[1], sums[2]};
}

int xdp_shared_reset_counts(struct xdp_shared *shared, uint32_t slot)
{
	int cpus;
	uint64_t *zeros = per_cpu_buffer(sizeof(struct xdp_counts) / sizeof(uint64_t), &cpus);
	int rc = zeros ? bpf_map_update_elem(shared->counts, &slot, zeros, BPF_ANY) : -ENOMEM;

	free(zeros);
	return rc;
}
