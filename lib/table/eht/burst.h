/* SPDX-License-Identifier: BSD-3-Clause */
/* What the stages of EHT's bulk lookup hand to one another. */
#pragma once

#include "lib/table/eht/layout.h"

/* Bits of the rate's inverse: exact for 30-bit numbers, whose product with it fits 64 bits. */
#define OH_EHT_INVERSE_BITS 37

struct oh_eht_burst {
	const struct oh_eht_header *header;
	const struct oh_hasher *hasher;
	const uint8_t *keys;
	unsigned count;
	uint64_t digests[OH_BURST];
	/* The keys whose least counter is not 0. */
	oh_eht_choice choices[OH_BURST];
	uint32_t positives[OH_BURST];
	unsigned positive_count;
};

/* From the digests to the choices, for k = 2 and packed words of 64 bits. */
void oh_eht_read_summary_avx2(struct oh_eht_burst *burst);
void oh_eht_read_summary_avx512(struct oh_eht_burst *burst);
