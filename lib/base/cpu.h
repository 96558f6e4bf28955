/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Which vector instructions the kernels may use. Only functions marked OH_TARGET_* hold such
 * instructions, so one binary runs on every CPU. ONEHOP_ISA=portable|avx2|avx512 forces a choice.
 */
#pragma once

#include "lib/base/error.h"

enum oh_isa {
	OH_ISA_PORTABLE,
	OH_ISA_AVX2,   /* with BMI1 and BMI2: Haswell, Zen */
	OH_ISA_AVX512, /* with VBMI, VBMI2 and VPOPCNTDQ: Ice Lake, Zen 4 */
	OH_ISA_COUNT,
};

#ifdef __x86_64__
#define OH_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define OH_TARGET_AVX512                                                                 \
	__attribute__((target("avx2,bmi,bmi2,popcnt,avx512f,avx512bw,avx512cd,avx512dq," \
			      "avx512vl,avx512vbmi,avx512vbmi2,avx512vpopcntdq")))
#endif

/* Read it through oh_isa(). */
extern enum oh_isa oh_isa_in_use;

static inline enum oh_isa oh_isa(void)
{
	return oh_isa_in_use;
}

const char *oh_isa_name(enum oh_isa isa);
bool oh_isa_supported(enum oh_isa isa);

/* For tests and benchmarks, while no other thread looks up. False if the CPU lacks `isa`. */
bool oh_isa_select(enum oh_isa isa);

/* Fails if ONEHOP_ISA is set but could not be followed. Programs call it at start. */
int oh_isa_check_environment(struct oh_error *error);
