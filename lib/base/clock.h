/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include <stdint.h>
#include <time.h>

#define OH_MICROSECOND UINT64_C(1000)
#define OH_MILLISECOND UINT64_C(1000000)
#define OH_SECOND UINT64_C(1000000000)

/* Monotonic time in nanoseconds. */
static inline uint64_t oh_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * OH_SECOND + now.tv_nsec;
}

static inline double oh_seconds_since(uint64_t start)
{
	return (double)(oh_now() - start) / OH_SECOND;
}
