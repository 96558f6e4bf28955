/* SPDX-License-Identifier: BSD-3-Clause */
/* The reference paints one /8 at a time, an address at a time, with the shorter prefixes first. */
#include "tools/bench/lpm/exhaustive.h"

#include <stdlib.h>

#include "lib/base/cpu.h"
#include "lib/base/mem.h"
#include "tools/bench/bench.h"
#include "tools/bench/lpm/ours.h"
#include "tools/bench/lpm/trace.h"

#define SPAN (UINT64_C(1) << 24)

static void paint(const struct workload *workload, uint64_t start, oh_hop *expected)
{
	memset(expected, 0, SPAN * sizeof(*expected));
	/* A prefix comes before those inside it. */
	for (size_t i = 0; i < workload->count[OH_IPV4]; i++) {
		const struct workload_route *route = &workload->routes[OH_IPV4][i];
		uint64_t first = oh_addr_to_ipv4(&route->prefix.addr);
		uint64_t end =
			OH_MIN(first + (UINT64_C(1) << (32 - route->prefix.length)), start + SPAN);

		for (uint64_t addr = OH_MAX(first, start); addr < end; addr++)
			expected[addr - start] = route->hop;
	}
}

static uint64_t count_wrong(const struct ours *ours, uint32_t start, const oh_hop *expected)
{
	const struct oh_image *image = oh_store_published(ours->store);
	uint64_t wrong = 0;

	for (uint32_t at = 0; at < SPAN; at += TRACE_BURST_MAX) {
		uint32_t addrs[TRACE_BURST_MAX];
		oh_hop hops[TRACE_BURST_MAX];

		for (unsigned i = 0; i < TRACE_BURST_MAX; i++)
			addrs[i] = start + at + i;
		oh_lpm_lookup4(image, oh_lpm_id(ours->lpm), addrs, TRACE_BURST_MAX, hops);
		if (memcmp(hops, expected + at, sizeof(hops)) == 0)
			continue;
		for (unsigned i = 0; i < TRACE_BURST_MAX; i++)
			wrong += hops[i] != expected[at + i];
	}
	return wrong;
}

static void compare(const struct workload *workload, const struct ours sides[2], oh_hop *expected)
{
	uint64_t wrong[2][OH_ISA_COUNT] = {0}, checked = 0;

	for (; checked <= UINT32_MAX; checked += SPAN) {
		paint(workload, checked, expected);
		for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++)
			for (unsigned direct = 0; direct < 2 && oh_isa_select(isa); direct++)
				wrong[direct][isa] +=
					count_wrong(&sides[direct], checked, expected);
	}
	for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++)
		for (unsigned direct = 0; direct < 2 && oh_isa_supported(isa); direct++)
			bench_report(&(struct bench_row){"addresses", checked,
							 .wrong = wrong[direct][isa]},
				     "ipv4/all/%s%s", oh_isa_name(isa), direct ? "/direct" : "");
}

int compare_all_ipv4(const struct workload *workload, struct oh_error *error)
{
	oh_hop *expected = oh_alloc_array(SPAN, sizeof(*expected));
	struct ours sides[2] = {0};
	int rc = expected ? 0 : oh_fail_memory(error);

	for (unsigned direct = 0; direct < 2; direct++) {
		rc = rc ? rc : ours_create(&sides[direct], error);
		rc = rc ? rc : oh_lpm_set_ipv4_direct(sides[direct].lpm, direct, error);
		rc = rc ? rc
			: ours_load(&sides[direct], workload->routes[OH_IPV4],
				    workload->count[OH_IPV4], error);
	}
	if (!rc)
		compare(workload, sides, expected);
	ours_destroy(&sides[0]);
	ours_destroy(&sides[1]);
	free(expected);
	return rc;
}
