/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/router.h"

#include <assert.h>

#include "app/datapath/worker.h"
#include "app/router/address.h"
#include "app/router/hop.h"
#include "app/router/neighbor.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"

struct router router;

int segment_reserve(struct oh_segment **segment, size_t count, size_t element_size)
{
	size_t size = count * element_size;

	if (size <= (*segment)->size)
		return 0;
	return oh_segment_resize(segment, OH_MAX(size, 2 * (*segment)->size));
}

void segment_write(struct oh_segment *segment, size_t index, const void *element, size_t size)
{
	char *at = (char *)segment->data + index * size;

	if (memcmp(at, element, size) == 0)
		return;
	memcpy(at, element, size);
	oh_segment_touch(segment, at, size);
}

static size_t workers_size(void)
{
	return (datapath.worker_count + 1) * sizeof(struct worker);
}

static bool create_workers(unsigned count)
{
	datapath.worker_count = count;
	datapath.workers = oh_pages_alloc(workers_size(), OH_PAGES_COLD);
	for (unsigned id = 0; datapath.workers && id <= count; id++)
		worker_init(&datapath.workers[id], id, oh_reader_create(router.store));
	return datapath.workers;
}

int router_create(unsigned workers, struct oh_error *error)
{
	router.store = oh_store_create();
	if (router.store)
		router.root = oh_segment_create(router.store, sizeof(struct dp_root));
	if (router.root)
		router.lpm = oh_lpm_create(router.store, 0);
	if (!router.lpm || !create_workers(workers) || ifaces_start() < 0 || hops_start() < 0 ||
	    neighbors_start(error) < 0 || addresses_start(error) < 0)
		return oh_fail_memory(error);
	assert(router.root->id == DP_ROOT_SEGMENT);
	ROOT_SET(lpm, oh_lpm_id(router.lpm));
	/* Routers in a row must hash differently, or the second would get one path's flows only. */
	ROOT_SET(flow_seed, oh_entropy());
	return 0;
}

void router_destroy(void)
{
	hops_stop();
	addresses_stop();
	neighbors_stop();
	ifaces_stop();
	if (router.lpm)
		oh_lpm_destroy(router.lpm);
	oh_store_destroy(router.store);
	oh_pages_free(datapath.workers, workers_size(), OH_PAGES_COLD);
	router = (struct router){.events = router.events};
}
