/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "lib/table/emoma/emoma.h"

/* It leaves the stash to its caller. */
void oh_cuckoo_lookup_avx2(const struct oh_table_root *root, const struct oh_emoma_header *header,
			   const uint8_t *keys, unsigned count, uint32_t *values);
void oh_cuckoo_lookup_avx512(const struct oh_table_root *root, const struct oh_emoma_header *header,
			     const uint8_t *keys, unsigned count, uint32_t *values);
