/* SPDX-License-Identifier: BSD-3-Clause */
/* Packet buffers: a pool for each port, on the port's NUMA node. For the keeper's thread. */
#pragma once

#include "lib/base/error.h"

struct rte_mempool;

#define POOL_CACHE 256

/*
 * Each buffer holds a frame of `frame_size` bytes whole.
 *
 * With `paged`, each buffer is one page of one block. The af_xdp driver needs that: it gives Linux
 * only as much memory as the buffers would fill without gaps, and those that lie beyond are lost,
 * with every packet in them.
 */
int pool_create(unsigned buffers, unsigned frame_size, bool paged, int socket,
		struct rte_mempool **pool, struct oh_error *error);

/* Its buffers may still sit in other ports' queues, so it is freed once they have all come back. */
void pool_retire(struct rte_mempool *pool);
void pools_collect(void);
