/* SPDX-License-Identifier: BSD-3-Clause */
/* Seeds, a 64-bit mixer, and a small generator for choices that must be repeatable. */
#pragma once

#include "lib/base/util.h"

/* 64 bits of the system's entropy; never 0, which interfaces read as "pick a seed". */
uint64_t oh_entropy(void);

/* A bijection in which each input bit flips each output bit about half the time (SplitMix64's). */
static inline uint64_t oh_mix64(uint64_t x)
{
	x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
	return x ^ x >> 31;
}

/* Maps a uniform 32-bit value onto [0, n) without dividing. */
static inline uint32_t oh_reduce32(uint32_t x, uint32_t n)
{
	return (uint64_t)x * n >> 32;
}

/* Any state is a good seed. */
struct oh_rng {
	uint64_t state;
};

static inline uint64_t oh_rng_next(struct oh_rng *rng)
{
	return oh_mix64(rng->state += UINT64_C(0x9e3779b97f4a7c15));
}

static inline uint32_t oh_rng_below(struct oh_rng *rng, uint32_t n)
{
	return oh_reduce32(oh_rng_next(rng) >> 32, n);
}

/* Uniform in [0, 1). */
static inline double oh_rng_unit(struct oh_rng *rng)
{
	return (double)(oh_rng_next(rng) >> 11) * 0x1p-53;
}

void oh_rng_fill(struct oh_rng *rng, void *buffer, size_t size);
