/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/pool.h"

#include <stdio.h>
#include <unistd.h>

#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_memzone.h>

#include "app/datapath/worker.h"

#define RETIRED_MAX 256
/* Drivers round a buffer's room down to a multiple of this. */
#define BUFFER_UNIT 1024
#define PAGE 4096
/* The room that makes a buffer, with the pool's header and its own, exactly a page. */
#define PAGED_ROOM (PAGE - RTE_CACHE_LINE_SIZE - sizeof(struct rte_mbuf))

/*
 * A pool looks full too early while a worker moves its cache into the common ring, which counts
 * those buffers twice. So it is looked at again after every worker has ended its round: if it is
 * full with the same caches, the count is true. One round later, the last worker has let go of it.
 */
#define LOOKS_BEFORE_FREEING 3
/* For a new pool that needs their memory. */
#define HURRIED_LOOKS 50
#define HURRIED_PAUSE_US 2000

static struct retired {
	struct rte_mempool *pool;
	unsigned looks;	 /* in a row, that found it full */
	unsigned cached; /* at the last */
} retired[RETIRED_MAX];
static unsigned retired_count;

/* A retired pool that something still holds a buffer of would otherwise stay for ever. */
static struct rte_mempool *revive(unsigned buffers, unsigned room, int socket)
{
	for (unsigned i = 0; i < retired_count; i++) {
		struct rte_mempool *pool = retired[i].pool;

		if (pool->size == buffers && rte_pktmbuf_data_room_size(pool) == room &&
		    pool->socket_id == socket) {
			retired[i] = retired[--retired_count];
			return pool;
		}
	}
	return NULL;
}

static void free_zone(struct rte_mempool_memhdr *chunk OH_UNUSED, void *zone)
{
	rte_memzone_free(zone);
}

static struct rte_mempool *create_paged(const char *name, unsigned buffers, int socket)
{
	struct rte_mempool *pool = rte_mempool_create_empty(
		name, buffers, sizeof(struct rte_mbuf) + PAGED_ROOM, POOL_CACHE,
		sizeof(struct rte_pktmbuf_pool_private), socket, RTE_MEMPOOL_F_NO_SPREAD);
	const struct rte_memzone *zone =
		rte_memzone_reserve_aligned(name, (size_t)buffers * PAGE, socket, 0, PAGE);

	if (!pool || !zone ||
	    rte_mempool_populate_virt(pool, zone->addr, zone->len, zone->hugepage_sz, free_zone,
				      (void *)zone) <= 0) {
		rte_mempool_free(pool);
		rte_memzone_free(zone);
		return NULL;
	}
	rte_pktmbuf_pool_init(pool, NULL);
	rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
	return pool;
}

/*
 * Without huge pages, DPDK keeps each buffer inside a 4 KiB page, so that all headers fall into the
 * same few cache sets. No device reads such memory by DMA, so buffers may cross pages.
 */
static struct rte_mempool *create_dense(const char *name, unsigned buffers, unsigned room,
					int socket)
{
	if (rte_eal_has_hugepages())
		return rte_pktmbuf_pool_create(name, buffers, POOL_CACHE, 0, room, socket);
	return rte_mempool_create(name, buffers, sizeof(struct rte_mbuf) + room, POOL_CACHE,
				  sizeof(struct rte_pktmbuf_pool_private), rte_pktmbuf_pool_init,
				  NULL, rte_pktmbuf_init, NULL, socket,
				  RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

/* Gives the pools that are full already the time to be freed. Returns whether any was. */
static bool await_full_pools(void)
{
	unsigned before = retired_count;

	for (unsigned i = 0; i < HURRIED_LOOKS && retired_count; i++) {
		pools_collect();
		usleep(HURRIED_PAUSE_US);
	}
	return retired_count < before;
}

int pool_create(unsigned buffers, unsigned frame_size, bool paged, int socket,
		struct rte_mempool **pool, struct oh_error *error)
{
	unsigned room = RTE_PKTMBUF_HEADROOM +
			OH_MAX(oh_round_up(frame_size, BUFFER_UNIT), RTE_MBUF_DEFAULT_DATAROOM);
	static unsigned serial;
	char name[RTE_MEMPOOL_NAMESIZE];

	paged &= RTE_PKTMBUF_HEADROOM + frame_size <= PAGED_ROOM;
	if (paged)
		room = PAGED_ROOM;
	*pool = revive(buffers, room, socket);
	if (*pool)
		return 0;
	snprintf(name, sizeof(name), "port%u", serial++);
	do
		*pool = paged ? create_paged(name, buffers, socket)
			      : create_dense(name, buffers, room, socket);
	while (!*pool && await_full_pools());
	if (!*pool)
		return oh_fail(error, ENOMEM, "no memory for %u packet buffers (%zu MB): %s",
			       buffers, (size_t)buffers * room >> 20,
			       rte_eal_has_hugepages() ? "reserve more huge pages"
						       : "give the EAL more with -- -m MEGABYTES");
	return 0;
}

void pool_retire(struct rte_mempool *pool)
{
	if (pool && retired_count < RETIRED_MAX)
		retired[retired_count++] = (struct retired){pool};
}

/* Since it last said yes. A worker that has never run has nothing to end. */
static bool every_worker_has_ended_a_round(void)
{
	static uint64_t rounds_before[WORKERS_MAX];

	for (unsigned id = 0; id < datapath.worker_count; id++)
		if (rounds_before[id] &&
		    rounds_before[id] == counter_read(&datapath.workers[id].counters.rounds))
			return false;
	for (unsigned id = 0; id < datapath.worker_count; id++)
		rounds_before[id] = counter_read(&datapath.workers[id].counters.rounds);
	return true;
}

static unsigned count_cached(const struct rte_mempool *pool)
{
	unsigned count = 0;

	for (unsigned lcore = 0; lcore < RTE_MAX_LCORE && pool->cache_size; lcore++)
		count += pool->local_cache[lcore].len;
	return count;
}

void pools_collect(void)
{
	if (!every_worker_has_ended_a_round())
		return;
	for (unsigned i = retired_count; i-- > 0;) {
		struct retired *each = &retired[i];
		unsigned cached = count_cached(each->pool);

		if (!rte_mempool_full(each->pool))
			each->looks = 0;
		else
			each->looks = cached == each->cached ? each->looks + 1 : 1;
		each->cached = cached;
		if (each->looks == LOOKS_BEFORE_FREEING) {
			rte_mempool_free(each->pool);
			*each = retired[--retired_count];
		}
	}
}
