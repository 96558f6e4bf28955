/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/bank.h"

#include <errno.h>

#include "app/datapath/worker.h"
#include "lib/base/mem.h"

static size_t chunk_size(unsigned width)
{
	return sizeof(counter) * width * BANK_CHUNK_SLOTS * OH_MAX(datapath.worker_count, 1);
}

int bank_reserve(struct bank *bank, unsigned width, uint32_t slot)
{
	counter **chunk = &bank->chunks[slot / BANK_CHUNK_SLOTS];

	if (!*chunk)
		*chunk = oh_pages_alloc(chunk_size(width), OH_PAGES_COLD);
	return *chunk ? 0 : -ENOMEM;
}

uint64_t bank_sum(const struct bank *bank, unsigned width, uint32_t slot, unsigned which)
{
	uint64_t sum = 0;

	for (unsigned worker = 0; worker < datapath.worker_count; worker++)
		sum += counter_read(&bank_at(bank, width, slot, worker)[which]);
	return sum;
}

void bank_clear(struct bank *bank, unsigned width, uint32_t slot)
{
	for (unsigned worker = 0; worker < datapath.worker_count; worker++)
		for (unsigned which = 0; which < width; which++)
			atomic_store_explicit(&bank_at(bank, width, slot, worker)[which], 0,
					      memory_order_relaxed);
}

void bank_free(struct bank *bank, unsigned width)
{
	for (size_t i = 0; i < OH_COUNT(bank->chunks); i++) {
		if (!bank->chunks[i])
			continue;
		oh_pages_free(bank->chunks[i], chunk_size(width), OH_PAGES_COLD);
		bank->chunks[i] = NULL;
	}
}
