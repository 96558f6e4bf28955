/* SPDX-License-Identifier: BSD-3-Clause */
/* Queries: the portable kernel, and the choice among kernels. */
#include "lib/filter/query.h"

#include <assert.h>

#include "lib/base/cpu.h"
#include "lib/filter/kernels.h"
#include "lib/filter/scalar.h"

PROBE unsigned lanes_zeros(lanes x)
{
	return x == 0;
}

PROBE bool line_test(const uint64_t *line, const uint32_t *low, const uint32_t *high)
{
	return line_holds(line, *low, *high);
}

#include "lib/filter/kernel.h"

static uint64_t query_portable(const struct oh_filter *filter, const void *keys, unsigned count)
{
	return query_burst(filter, keys, count);
}

uint64_t oh_filter_query(const struct oh_filter *filter, const void *keys, unsigned count)
{
	assert(count <= OH_BURST);
	/* An empty xor filter would otherwise pass the keys whose fingerprint is 0. */
	if (filter->keys == 0)
		return 0;
#ifdef __x86_64__
	if (count > 1 && oh_isa() == OH_ISA_AVX512)
		return oh_filter_query_avx512(filter, keys, count);
	if (count > 1 && oh_isa() == OH_ISA_AVX2)
		return oh_filter_query_avx2(filter, keys, count);
#endif
	return query_portable(filter, keys, count);
}

bool oh_filter_contains(const struct oh_filter *filter, const void *key)
{
	return oh_filter_query(filter, key, 1);
}
