/* SPDX-License-Identifier: BSD-3-Clause */
/* probe.h for one key at a time. */
#pragma once

#include <string.h>

#include "lib/base/random.h"

#define PROBE OH_INLINE

typedef uint32_t lanes;
typedef const uint8_t *probe_source;

PROBE lanes lanes_load(probe_source source, lanes at)
{
	lanes value;

	memcpy(&value, source + at, sizeof(value));
	return value;
}

PROBE lanes lanes_reduce(lanes x, uint32_t n)
{
	return oh_reduce32(x, n);
}

PROBE bool lanes_all(lanes x)
{
	return x != 0;
}

#include "lib/filter/digest.h"

PROBE struct hash hash_key(const struct oh_filter *filter, const void *key)
{
	uint64_t digest = digest_key(filter, key, filter->key_size);

	return hash_of(filter, digest, digest >> 32);
}
