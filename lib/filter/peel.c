/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/filter/peel.h"

#include "lib/base/mem.h"

static size_t memory_size(const struct peeler *peeler)
{
	return peeler->cells * (sizeof(struct hash) + sizeof(uint32_t) + sizeof(uint8_t));
}

int oh_peel_begin(struct peeler *peeler, struct oh_filter *filter)
{
	*peeler = (struct peeler){
		.filter = filter,
		.cells = filter->kind == OH_FILTER_FUSE ? filter->places + 2 * filter->segment
							: 3 * filter->places,
	};
	peeler->memory = oh_pages_alloc(memory_size(peeler), OH_PAGES_COLD);
	if (!peeler->memory)
		return -ENOMEM;
	peeler->sums = peeler->memory;
	peeler->order = (uint32_t *)(peeler->sums + peeler->cells);
	peeler->counts = (uint8_t *)(peeler->order + peeler->cells);
	return 0;
}

void oh_peel_end(struct peeler *peeler)
{
	oh_pages_free(peeler->memory, memory_size(peeler), OH_PAGES_COLD);
	*peeler = (struct peeler){0};
}

static void toggle(struct peeler *peeler, uint32_t cell, struct hash hash)
{
	peeler->sums[cell].a ^= hash.a;
	peeler->sums[cell].b ^= hash.b;
}

/* A count cannot wrap: the hashes are distinct and seeded, and a cell has under 3 on average. */
void oh_peel_add(struct peeler *peeler, struct hash hash)
{
	struct triple triple = xor_cells(peeler->filter, hash);

	for (unsigned i = 0; i < OH_COUNT(triple.cells); i++) {
		toggle(peeler, triple.cells[i], hash);
		peeler->counts[triple.cells[i]]++;
	}
}

/* A cell is never both peeled and pending, nor pending twice, so both lists fit in `order`. */
static void peel_cell(struct peeler *peeler, uint32_t cell)
{
	struct hash hash = peeler->sums[cell];
	struct triple triple = xor_cells(peeler->filter, hash);

	peeler->order[peeler->peeled++] = cell;
	peeler->counts[cell] = 0;
	for (unsigned i = 0; i < OH_COUNT(triple.cells); i++) {
		uint32_t other = triple.cells[i];

		if (other == cell)
			continue;
		toggle(peeler, other, hash);
		if (--peeler->counts[other] == 1 && other < peeler->scanned)
			peeler->order[peeler->cells - ++peeler->pending] = other;
	}
}

static int peel(struct peeler *peeler, unsigned budget)
{
	for (; budget > 0 && peeler->peeled < peeler->filter->keys; budget--) {
		uint32_t cell;

		if (peeler->pending > 0)
			cell = peeler->order[peeler->cells - peeler->pending--];
		else if (peeler->scanned < peeler->cells)
			cell = peeler->scanned++;
		else
			return -EAGAIN;
		if (peeler->counts[cell] == 1)
			peel_cell(peeler, cell);
	}
	peeler->assigning = peeler->peeled == peeler->filter->keys;
	return 1;
}

static int assign(struct peeler *peeler, unsigned budget)
{
	struct oh_filter *filter = peeler->filter;

	for (; budget > 0 && peeler->peeled > 0; budget--) {
		uint32_t cell = peeler->order[--peeler->peeled];

		flip_bits(filter, cell * filter->fingerprint_bits,
			  xor_misses(filter, filter->bits, peeler->sums[cell]));
	}
	return peeler->peeled > 0;
}

int oh_peel_step(struct peeler *peeler, unsigned budget)
{
	return peeler->assigning ? assign(peeler, budget) : peel(peeler, budget);
}
