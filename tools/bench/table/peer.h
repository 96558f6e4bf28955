/* SPDX-License-Identifier: BSD-3-Clause */
/* rte_hash, set up to be as fast as it can be for keys of 8, 13 or 37 bytes. */
#pragma once

#include "lib/base/error.h"

struct peer;

/* `socket` is from bench_eal_heap(). NULL on failure. */
struct peer *peer_create(int socket, unsigned key_size, size_t cells, struct oh_error *error);
void peer_destroy(struct peer *peer);
int peer_insert(struct peer *peer, const void *key, uint32_t value);
/* Looks up OH_BURST keys. Bit i of the result says that `data[i]` holds the value of key i. */
uint64_t peer_lookup(const struct peer *peer, const uint8_t *keys, void **data);
