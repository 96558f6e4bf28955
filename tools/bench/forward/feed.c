/* SPDX-License-Identifier: BSD-3-Clause */
/* The preloaded library: see feed.h. It works by standing in front of five library functions. */
#include "tools/bench/forward/feed.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <sys/mman.h>

#include <rte_ethdev.h>

#define SAMPLE_EVERY 2039 /* a prime, so that samples come from all over the trace */
#define BURST_MAX 512
#define PREFETCH_AHEAD 128 /* packets */

/* The function that this library's one of the same name hides. */
#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static const uint32_t packet_types[OH_FAMILIES] = {
	RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV4 | RTE_PTYPE_L4_UDP,
	RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV6 | RTE_PTYPE_L4_UDP,
};

static const struct feed_trace *trace;
static struct feed_state *state;
static eth_rx_burst_t null_receive;

/* Fills the buffers at `places`, or else the first `count`. */
OH_INLINE void fill(const struct feed_trace *restrict from, const struct feed_blank *restrict blank,
		    struct rte_mbuf **mbufs, const uint16_t *places, unsigned count,
		    enum oh_family family, uint64_t cursor)
{
	for (unsigned n = 0; n < count; n++) {
		unsigned i = places ? places[n] : n;
		uint32_t ahead = (cursor + i + PREFETCH_AHEAD) & blank->wrap;
		struct rte_mbuf *mbuf = mbufs[i];

		if (blank->tupled)
			__builtin_prefetch(&from->tuples[ahead]);
		else
			__builtin_prefetch(feed_address(&from->table, family, ahead));
		if (blank->aimed)
			__builtin_prefetch(feed_address(&from->targets, family, ahead));
		if (blank->size > FEED_FRAME)
			mbuf->pkt_len = mbuf->data_len = blank->size;
		mbuf->packet_type = packet_types[family];
		feed_write(from, blank, family, (cursor + i) & blank->wrap,
			   rte_pktmbuf_mtod(mbuf, uint8_t *));
	}
}

/* The compiler makes the first call's loop without the tests that plain frames do not need. */
OH_INLINE void fill_family(struct rte_mbuf **mbufs, const uint16_t *places, unsigned count,
			   enum oh_family family, uint64_t cursor)
{
	const struct feed_blank *blank = &state->blanks[family];

	/* NOLINTNEXTLINE(bugprone-branch-clone) */
	if (blank->size <= FEED_FRAME && !blank->aimed && !blank->tupled)
		fill(trace, blank, mbufs, places, count, family, cursor);
	else
		fill(trace, blank, mbufs, places, count, family, cursor);
}

/* Sorts first: a branch on each packet's family would charge the program for our mispredictions. */
static void fill_mix(struct rte_mbuf **mbufs, unsigned count, uint64_t cursor)
{
	uint16_t ipv4[BURST_MAX], ipv6[BURST_MAX];
	unsigned ipv4_count = 0, ipv6_count = 0;

	for (unsigned at = 0; at < count; at += 64) {
		uint64_t all = UINT64_MAX >> (64 - OH_MIN(count - at, 64));
		uint64_t sixes = oh_mix64(cursor + at) & oh_mix64(~(cursor + at));

		for (uint64_t left = all & ~sixes; left; left &= left - 1)
			ipv4[ipv4_count++] = at + __builtin_ctzll(left);
		for (uint64_t left = all & sixes; left; left &= left - 1)
			ipv6[ipv6_count++] = at + __builtin_ctzll(left);
	}
	fill_family(mbufs, ipv4, ipv4_count, OH_IPV4, cursor);
	fill_family(mbufs, ipv6, ipv6_count, OH_IPV6, cursor);
}

static uint16_t on_receive(OH_UNUSED uint16_t port, OH_UNUSED uint16_t queue,
			   struct rte_mbuf **mbufs, uint16_t count, OH_UNUSED uint16_t room,
			   void *context)
{
	struct feed_rx *rx = context;
	enum feed_mode mode = atomic_load_explicit(&state->mode, memory_order_relaxed);
	uint64_t cursor = atomic_load_explicit(&rx->cursor, memory_order_relaxed);

	if (mode == FEED_IPV4) {
		fill_family(mbufs, NULL, count, OH_IPV4, cursor);
	} else if (mode == FEED_IPV6) {
		fill_family(mbufs, NULL, count, OH_IPV6, cursor);
	} else if (mode == FEED_MIX && count <= BURST_MAX) {
		fill_mix(mbufs, count, cursor);
	} else {
		rte_pktmbuf_free_bulk(mbufs, count);
		atomic_store_explicit(&rx->polled, true, memory_order_release);
		return 0;
	}
	atomic_store_explicit(&rx->cursor, cursor + count, memory_order_relaxed);
	return count;
}

static void take_sample(struct feed_tx *tx, const struct rte_mbuf *mbuf)
{
	unsigned sampled = atomic_load_explicit(&tx->sampled, memory_order_relaxed);
	struct feed_sample *sample = &tx->samples[sampled];

	if (sampled == FEED_SAMPLES)
		return;
	sample->size = mbuf->pkt_len == mbuf->data_len && mbuf->data_len <= FEED_FRAME_MAX
			       ? mbuf->data_len
			       : 0;
	memcpy(sample->bytes, rte_pktmbuf_mtod(mbuf, void *), sample->size);
	atomic_store_explicit(&tx->sampled, sampled + 1, memory_order_release);
}

static uint16_t on_transmit(OH_UNUSED uint16_t port, OH_UNUSED uint16_t queue,
			    struct rte_mbuf **mbufs, uint16_t count, void *context)
{
	struct feed_tx *tx = context;
	uint64_t sent = atomic_load_explicit(&tx->sent, memory_order_relaxed);

	if (OH_UNLIKELY(tx->sample_at < sent + count)) {
		take_sample(tx, mbufs[tx->sample_at - sent]);
		tx->sample_at += SAMPLE_EVERY;
	}
	atomic_store_explicit(&tx->sent, sent + count, memory_order_relaxed);
	return count;
}

static uint16_t receive_few(void *queue, struct rte_mbuf **mbufs, uint16_t room)
{
	return null_receive(queue, mbufs, OH_MIN(room, state->burst_limit));
}

int rte_eth_dev_start(uint16_t port)
{
	struct rte_eth_dev_info info;
	int rc = rte_eth_dev_info_get(port, &info);

	if (rc < 0)
		return rc;
	if (port >= FEED_PORTS_MAX || OH_MAX(info.nb_rx_queues, info.nb_tx_queues) > FEED_QUEUES)
		rte_exit(EXIT_FAILURE, "the feed has too few ports or queues\n");
	for (unsigned i = 0; i < info.nb_rx_queues; i++)
		if (!rte_eth_add_rx_callback(port, i, on_receive, &state->rx[port][i]))
			return -rte_errno;
	for (unsigned i = 0; i < info.nb_tx_queues; i++)
		if (!rte_eth_add_tx_callback(port, i, on_transmit, &state->tx[port][i]))
			return -rte_errno;
	rc = REAL(rte_eth_dev_start)(port);
	if (rc == 0 && state->burst_limit) {
		null_receive = rte_eth_fp_ops[port].rx_pkt_burst;
		rte_eth_fp_ops[port].rx_pkt_burst = receive_few;
	}
	return rc;
}

/* Like a NIC, the feed marks each packet with its type, which spares l3fwd a pass in software. */
int rte_eth_dev_get_supported_ptypes(OH_UNUSED uint16_t port_id, uint32_t ptype_mask,
				     uint32_t *ptypes, int num)
{
	static const uint32_t marks[] = {RTE_PTYPE_L2_ETHER, RTE_PTYPE_L3_IPV4, RTE_PTYPE_L3_IPV6,
					 RTE_PTYPE_L4_UDP};
	int count = 0;

	for (unsigned i = 0; i < OH_COUNT(marks); i++)
		if (marks[i] & ptype_mask && count++ < num)
			ptypes[count - 1] = marks[i];
	return count;
}

/*
 * The EAL's --no-huge heap is a memfd, which gets no transparent huge pages, so l3fwd's tables
 * would miss the TLB where ours do not. Denied the memfd, the EAL takes anonymous memory.
 */
int memfd_create(const char *name, unsigned flags)
{
	if (strcmp(name, "nohuge") != 0)
		return REAL(memfd_create)(name, flags);
	errno = ENOSYS;
	return -1;
}

/* Buffers lie end to end, as on huge pages, and not each at the start of a small page. */
struct rte_mempool *rte_mempool_create_empty(const char *name, unsigned n, unsigned elt_size,
					     unsigned cache_size, unsigned private_data_size,
					     int socket_id, unsigned flags)
{
	return REAL(rte_mempool_create_empty)(name, n, elt_size, cache_size, private_data_size,
					      socket_id, flags | RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

static int advise_huge_pages(const struct rte_memseg_list *list, OH_UNUSED void *context)
{
	madvise(list->base_va, list->len, MADV_HUGEPAGE);
	return 0;
}

static void *map_shared(const char *variable, size_t size, int protection)
{
	const char *fd = getenv(variable);
	void *memory = MAP_FAILED;

	if (fd)
		memory = mmap(NULL, size, protection, MAP_SHARED | MAP_POPULATE,
			      (int)strtol(fd, NULL, 10), 0);
	if (memory == MAP_FAILED)
		rte_exit(EXIT_FAILURE, "the feed cannot map the memory in %s\n", variable);
	return memory;
}

int rte_eal_init(int argc, char **argv)
{
	int rc = REAL(rte_eal_init)(argc, argv);

	if (rc < 0)
		return rc;
	rte_memseg_list_walk(advise_huge_pages, NULL);
	trace = map_shared(FEED_TRACE_VARIABLE, sizeof(*trace), PROT_READ);
	state = map_shared(FEED_STATE_VARIABLE, sizeof(*state), PROT_READ | PROT_WRITE);
	return rc;
}
