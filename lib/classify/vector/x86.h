/* SPDX-License-Identifier: BSD-3-Clause */
/* What the AVX2 and AVX-512 kernels share. */
#pragma once

#include <immintrin.h>

#include "lib/classify/vector/classify.h"

STEP bool is_in_box(const struct oh_box *box, quad key)
{
	__m128i excess = _mm_subs_epu16((__m128i)(key - *(const quad *)box->first),
					_mm_load_si128((const void *)box->span));

	return _mm_testz_si128(excess, excess);
}
