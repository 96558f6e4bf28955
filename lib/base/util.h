/* SPDX-License-Identifier: BSD-3-Clause */
/* Small things that every file needs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define OH_CACHE_LINE 64
/* The most keys or addresses that one stage of a bulk lookup handles. Callers may pass more. */
#define OH_BURST 64

#define OH_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define OH_MIN(a, b) ((a) < (b) ? (a) : (b))
#define OH_MAX(a, b) ((a) > (b) ? (a) : (b))
#define OH_LIKELY(x) __builtin_expect(!!(x), 1)
#define OH_UNLIKELY(x) __builtin_expect(!!(x), 0)
#define OH_NOINLINE __attribute__((noinline))
#define OH_UNUSED __attribute__((unused))
#define OH_ALIGNED __attribute__((aligned(OH_CACHE_LINE)))
#define OH_PRINTF(string, first) __attribute__((format(printf, string, first)))

#ifdef OH_SANITIZED /* with a sanitizer's checks in every copy, kernels take minutes to compile */
#define OH_INLINE static inline
#else
#define OH_INLINE static inline __attribute__((always_inline))
#endif

static inline size_t oh_round_up(size_t n, size_t unit)
{
	return (n + unit - 1) / unit * unit;
}

/* The least b for which 2^b >= n. */
static inline unsigned oh_log2_ceil(uint64_t n)
{
	return n <= 1 ? 0 : 64 - __builtin_clzll(n - 1);
}
