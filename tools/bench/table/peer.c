/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Left to itself, rte_hash hashes with a loop over the key's length, and compares keys of these
 * sizes with memcmp(). Here it gets a CRC and a comparison that are compiled for each size.
 */
#include "tools/bench/table/peer.h"

#include <stdlib.h>

#include <rte_errno.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>

#include "lib/table/hash.h"

struct peer {
	struct rte_hash *hash;
	unsigned key_size;
};

OH_INLINE uint32_t crc_of(const void *key, unsigned size, uint32_t crc)
{
#pragma GCC unroll 5
	for (unsigned at = 0; at < size; at += 8)
		crc = rte_hash_crc_8byte(oh_key_word(key, size, at), crc);
	return crc;
}

#define FOR_KEY_SIZE(size)                                                                     \
	static uint32_t hash_##size(const void *key, uint32_t length OH_UNUSED, uint32_t seed) \
	{                                                                                      \
		return crc_of(key, size, seed);                                                \
	}                                                                                      \
	static int compare_##size(const void *a, const void *b, size_t length OH_UNUSED)       \
	{                                                                                      \
		return !oh_key_equal(a, b, size);                                              \
	}

FOR_KEY_SIZE(8)
FOR_KEY_SIZE(13)
FOR_KEY_SIZE(37)

struct peer *peer_create(int socket, unsigned key_size, size_t cells, struct oh_error *error)
{
	struct rte_hash_parameters params = {
		.name = "peer",
		.entries = cells,
		.key_len = key_size,
		.hash_func = key_size == 8    ? hash_8
			     : key_size == 13 ? hash_13
					      : hash_37,
		.socket_id = socket,
	};
	struct peer *peer = malloc(sizeof(*peer));

	if (peer)
		*peer = (struct peer){rte_hash_create(&params), key_size};
	if (!peer || !peer->hash) {
		oh_error_set(error, "cannot create an rte_hash: %s",
			     rte_strerror(peer ? rte_errno : ENOMEM));
		free(peer);
		return NULL;
	}
	rte_hash_set_cmp_func(peer->hash, key_size == 8	   ? compare_8
					  : key_size == 13 ? compare_13
							   : compare_37);
	return peer;
}

void peer_destroy(struct peer *peer)
{
	if (peer)
		rte_hash_free(peer->hash);
	free(peer);
}

int peer_insert(struct peer *peer, const void *key, uint32_t value)
{
	return rte_hash_add_key_data(peer->hash, key, (void *)(uintptr_t)value);
}

uint64_t peer_lookup(const struct peer *peer, const uint8_t *keys, void **data)
{
	const void *pointers[OH_BURST];
	uint64_t hits;

	for (unsigned i = 0; i < OH_BURST; i++)
		pointers[i] = keys + i * peer->key_size;
	rte_hash_lookup_bulk_data(peer->hash, pointers, OH_BURST, &hits, data);
	return hits;
}
