/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/pool.h"

#include <stdio.h>

#include <rte_errno.h>
#include <rte_mbuf.h>
#include <rte_memzone.h>

#define RETIRED_MAX 256
/* Drivers round a buffer's room down to a multiple of this. */
#define BUFFER_UNIT 1024
#define PAGE 4096
/* The room that makes a buffer, with the pool's header and its own, exactly a page. */
#define PAGED_ROOM (PAGE - RTE_CACHE_LINE_SIZE - sizeof(struct rte_mbuf))

static struct rte_mempool *retired[RETIRED_MAX];
static unsigned retired_count;

/* A retired pool that something still holds a buffer of would otherwise stay for ever. */
static struct rte_mempool *revive(unsigned buffers, unsigned room, int socket)
{
	for (unsigned i = 0; i < retired_count; i++) {
		struct rte_mempool *pool = retired[i];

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
	*pool = paged ? create_paged(name, buffers, socket)
		      : create_dense(name, buffers, room, socket);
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
		retired[retired_count++] = pool;
	pools_collect();
}

void pools_collect(void)
{
	for (unsigned i = retired_count; i-- > 0;) {
		if (rte_mempool_full(retired[i])) {
			rte_mempool_free(retired[i]);
			retired[i] = retired[--retired_count];
		}
	}
}
