/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/pool.h"

#include <stdio.h>

#include <rte_errno.h>
#include <rte_mbuf.h>

#define RETIRED_MAX 256
/* Drivers round a buffer's room down to a multiple of this. */
#define BUFFER_UNIT 1024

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

int pool_create(unsigned buffers, unsigned frame_size, int socket, struct rte_mempool **pool,
		struct oh_error *error)
{
	unsigned room = RTE_PKTMBUF_HEADROOM +
			OH_MAX(oh_round_up(frame_size, BUFFER_UNIT), RTE_MBUF_DEFAULT_DATAROOM);
	static unsigned serial;
	char name[RTE_MEMPOOL_NAMESIZE];

	*pool = revive(buffers, room, socket);
	if (*pool)
		return 0;
	snprintf(name, sizeof(name), "port%u", serial++);
	*pool = rte_pktmbuf_pool_create(name, buffers, POOL_CACHE, 0, room, socket);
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
