/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The tables' vector code is written once, in lanes.h, split.h, emoma.h and eht.h. avx512.c, avx2.c
 * and portable.c each define the few steps that C's vector types lack, and compile it.
 */
#pragma once

#include "lib/base/cpu.h"
#include "lib/table/engine.h"

struct oh_table_kernels {
	/* Spreads a field over a column for each word, up to a multiple of OH_LANES_MAX keys. */
	void (*split)(const struct oh_field *field, unsigned count, oh_column *columns);
	oh_columns_lookup *emoma, *eht;
};

extern const struct oh_table_kernels oh_table_portable, oh_table_avx2, oh_table_avx512;

static inline const struct oh_table_kernels *oh_table_kernels(void)
{
#ifdef __x86_64__
	if (oh_isa() == OH_ISA_AVX512)
		return &oh_table_avx512;
	if (oh_isa() == OH_ISA_AVX2)
		return &oh_table_avx2;
#endif
	return &oh_table_portable;
}
