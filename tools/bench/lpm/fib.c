/* SPDX-License-Identifier: BSD-3-Clause */
/* IPv6 addresses are passed as `void *`, since their type differs between versions of DPDK. */
#include "tools/bench/lpm/fib.h"

#include <stdio.h>

#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_fib6.h>

#include "tools/bench/bench.h"
#include "tools/bench/lpm/trace.h"

#define RIB_BYTES 420 /* for a route: two nodes in a mempool, and their places in its ring */
#define SPARE_BYTES (16 << 20)
#define FIRST_LEVEL_BITS 24
#define GROUP_ENTRIES 256
#define NARROW_GROUPS_MAX 32704 /* what 2-byte entries can name, in whole words of its bitmap */

struct groups {
	size_t used;	 /* one for each byte string, past the first level, that a prefix extends */
	size_t reserved; /* rte_fib6 counts them route by route */
};

static struct groups count_groups(const struct workload_route *routes, size_t count)
{
	const uint8_t *last[16] = {0};
	struct groups groups = {0};

	for (size_t i = 0; i < count; i++) {
		const struct oh_prefix *prefix = &routes[i].prefix;

		for (unsigned bytes = FIRST_LEVEL_BITS / 8; 8 * bytes < prefix->length; bytes++) {
			groups.used +=
				!last[bytes] || memcmp(last[bytes], prefix->addr.bytes, bytes) != 0;
			groups.reserved++;
			last[bytes] = prefix->addr.bytes;
		}
	}
	return groups;
}

/* DPDK writes all of a new heap, so one is made only when the last is too small. */
static int find_heap(size_t bytes, struct oh_error *error)
{
	static size_t size;
	static int heap;

	if (bytes > size) {
		heap = bench_eal_heap(bytes, error);
		size = heap < 0 ? 0 : bytes;
	}
	return heap;
}

int fib_create(struct fib *peer, const struct workload *workload, enum oh_family family,
	       size_t extra, struct oh_error *error)
{
	static unsigned serial;
	struct groups groups = count_groups(workload->routes[family], workload->count[family]);
	size_t routes = workload->count[family] + extra + 1;
	size_t room = family == OH_IPV4 ? groups.used + 4096 : groups.reserved + extra + 64;
	bool narrow = room <= NARROW_GROUPS_MAX;
	size_t entry = narrow ? 2 : 4, first_level = (size_t)1 << FIRST_LEVEL_BITS;
	int heap = find_heap((first_level + room * GROUP_ENTRIES) * entry + routes * RIB_BYTES +
				     SPARE_BYTES,
			     error);
	char name[16];

	if (heap < 0)
		return heap;
	snprintf(name, sizeof(name), "peer%u", serial++);
	*peer = (struct fib){.family = family};
	peer->lookup_bytes = (first_level + groups.used * GROUP_ENTRIES) * entry;
	if (family == OH_IPV4) {
		struct rte_fib_conf conf = {.type = RTE_FIB_DIR24_8, .max_routes = routes};

		conf.dir24_8.nh_sz = narrow ? RTE_FIB_DIR24_8_2B : RTE_FIB_DIR24_8_4B;
		conf.dir24_8.num_tbl8 = room;
		peer->fib4 = rte_fib_create(name, heap, &conf);
	} else {
		struct rte_fib6_conf conf = {.type = RTE_FIB6_TRIE, .max_routes = routes};

		conf.trie.nh_sz = narrow ? RTE_FIB6_TRIE_2B : RTE_FIB6_TRIE_4B;
		conf.trie.num_tbl8 = room;
		peer->fib6 = rte_fib6_create(name, heap, &conf);
	}
	if (!peer->fib4 && !peer->fib6)
		return oh_fail(error, ENOMEM, "%s cannot be made for %zu routes and %zu groups: %s",
			       fib_name(peer), routes, room, rte_strerror(rte_errno));
	return 0;
}

void fib_destroy(struct fib *peer)
{
	if (peer->fib4)
		rte_fib_free(peer->fib4);
	if (peer->fib6)
		rte_fib6_free(peer->fib6);
	*peer = (struct fib){.family = peer->family};
}

int fib_change(struct fib *peer, const struct oh_prefix *prefix, uint16_t hop)
{
	const void *addr6 = prefix->addr.bytes;
	uint32_t addr4 = oh_addr_to_ipv4(&prefix->addr);
	int rc;

	if (hop)
		return peer->fib4 ? rte_fib_add(peer->fib4, addr4, prefix->length, hop)
				  : rte_fib6_add(peer->fib6, addr6, prefix->length, hop);
	rc = peer->fib4 ? rte_fib_delete(peer->fib4, addr4, prefix->length)
			: rte_fib6_delete(peer->fib6, addr6, prefix->length);
	return rc == -ENOENT ? 0 : rc;
}

int fib_load(struct fib *peer, const struct workload_route *routes, size_t count,
	     struct oh_error *error)
{
	for (size_t i = 0; i < count; i++) {
		int rc = fib_change(peer, &routes[i].prefix, routes[i].hop);

		if (rc)
			return oh_fail(error, -rc, "%s refuses %s: %s", fib_name(peer),
				       oh_prefix_text(&routes[i].prefix).s, rte_strerror(-rc));
	}
	return 0;
}

bool fib_select(struct fib *peer, unsigned path)
{
	static const enum rte_fib_lookup_type paths4[FIB_PATHS] = {
		RTE_FIB_LOOKUP_DIR24_8_VECTOR_AVX512,
		RTE_FIB_LOOKUP_DIR24_8_SCALAR_MACRO,
		RTE_FIB_LOOKUP_DIR24_8_SCALAR_INLINE,
		RTE_FIB_LOOKUP_DIR24_8_SCALAR_UNI,
	};
	static const enum rte_fib6_lookup_type paths6[] = {
		RTE_FIB6_LOOKUP_TRIE_VECTOR_AVX512,
		RTE_FIB6_LOOKUP_TRIE_SCALAR,
	};

	if (peer->fib4)
		return rte_fib_select_lookup(peer->fib4, paths4[path]) == 0;
	return path < OH_COUNT(paths6) && rte_fib6_select_lookup(peer->fib6, paths6[path]) == 0;
}

const char *fib_name(const struct fib *peer)
{
	return peer->family == OH_IPV4 ? "rte_fib" : "rte_fib6";
}

void fib_lookup(const struct fib *peer, const void *addrs, unsigned count, uint64_t *hops)
{
	if (peer->fib4)
		rte_fib_lookup_bulk(peer->fib4, (void *)addrs, hops, count);
	else
		rte_fib6_lookup_bulk(peer->fib6, (void *)addrs, hops, count);
}

void fib_run(const struct fib *peer, const void *trace, size_t count, unsigned burst)
{
	size_t size = oh_family_bits(peer->family) / 8;
	uint64_t hops[TRACE_BURST_MAX] OH_ALIGNED;

	for (size_t i = 0; i + burst <= count; i += burst) {
		fib_lookup(peer, trace_burst(trace, size, i, burst), burst, hops);
		bench_keep(hops);
	}
}
