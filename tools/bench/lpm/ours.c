/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/lpm/ours.h"

#include <malloc.h>

#include "lib/base/mem.h"
#include "tools/bench/bench.h"
#include "tools/bench/lpm/trace.h"

int ours_create(struct ours *ours, struct oh_error *error)
{
	ours->store = oh_store_create();
	ours->lpm = ours->store ? oh_lpm_create(ours->store, 0) : NULL;
	return ours->lpm ? 0 : oh_fail_memory(error);
}

void ours_destroy(struct ours *ours)
{
	oh_lpm_destroy(ours->lpm);
	oh_store_destroy(ours->store);
	*ours = (struct ours){0};
}

int ours_change(struct ours *ours, const struct oh_prefix *prefix, oh_hop hop)
{
	struct oh_route route = {*prefix, hop};
	int rc = hop ? oh_lpm_replace(ours->lpm, &route) : oh_lpm_delete(ours->lpm, &route);

	return rc == -ENOENT ? 0 : rc;
}

void ours_publish(struct ours *ours)
{
	oh_lpm_settle(ours->lpm);
	oh_store_sync(ours->store);
}

int ours_load(struct ours *ours, const struct workload_route *routes, size_t count,
	      struct oh_error *error)
{
	struct oh_lpm_load *load = NULL;
	int rc = oh_lpm_load_begin(ours->lpm, NULL, &load);

	for (size_t i = 0; i < count && !rc; i++)
		rc = oh_lpm_load_replace(load, &(struct oh_route){routes[i].prefix, routes[i].hop});
	for (rc = rc ? rc : 1; rc == 1;)
		rc = oh_lpm_load_step(load);
	if (rc) {
		oh_lpm_load_abort(load);
		return oh_fail(error, -rc, "cannot load %zu routes: %s", count, strerror(-rc));
	}
	oh_lpm_load_commit(load);
	ours_publish(ours);
	return 0;
}

oh_hop ours_lookup_one(const struct ours *ours, const struct oh_addr *addr)
{
	uint32_t number = oh_addr_to_ipv4(addr);
	oh_hop hop;

	ours_lookup(oh_store_published(ours->store), oh_lpm_id(ours->lpm), addr->family,
		    addr->family == OH_IPV4 ? (const void *)&number : addr->bytes, 1, &hop);
	return hop;
}

void ours_run(const struct ours *ours, enum oh_family family, const void *trace, size_t count,
	      unsigned burst)
{
	const struct oh_image *image = oh_store_published(ours->store);
	oh_segment_id lpm = oh_lpm_id(ours->lpm);
	size_t size = oh_family_bits(family) / 8;
	oh_hop hops[TRACE_BURST_MAX] OH_ALIGNED;

	for (size_t i = 0; i + burst <= count; i += burst) {
		ours_lookup(image, lpm, family, trace_burst(trace, size, i, burst), burst, hops);
		bench_keep(hops);
	}
}

size_t ours_resident(void)
{
	malloc_trim(0);
	return oh_mem_resident();
}
