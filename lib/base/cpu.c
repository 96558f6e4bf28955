/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/cpu.h"

#include <stdlib.h>
#include <string.h>

enum oh_isa oh_isa_in_use;

const char *oh_isa_name(enum oh_isa isa)
{
	static const char *const names[OH_ISA_COUNT] = {"portable", "avx2", "avx512"};

	return names[isa];
}

bool oh_isa_supported(enum oh_isa isa)
{
#ifdef __x86_64__
#define HAS __builtin_cpu_supports
	__builtin_cpu_init();
	if (isa == OH_ISA_AVX2)
		return HAS("avx2") && HAS("bmi") && HAS("bmi2") && HAS("popcnt");
	if (isa == OH_ISA_AVX512)
		return oh_isa_supported(OH_ISA_AVX2) && HAS("avx512f") && HAS("avx512bw") &&
		       HAS("avx512cd") && HAS("avx512dq") && HAS("avx512vl") && HAS("avx512vbmi") &&
		       HAS("avx512vbmi2") && HAS("avx512vpopcntdq");
#endif
	return isa == OH_ISA_PORTABLE;
}

bool oh_isa_select(enum oh_isa isa)
{
	if (!oh_isa_supported(isa))
		return false;
	oh_isa_in_use = isa;
	return true;
}

/* Lowers or keeps `isa` as ONEHOP_ISA asks. */
static int read_environment(enum oh_isa *isa, struct oh_error *error)
{
	const char *wanted = getenv("ONEHOP_ISA");

	if (!wanted || !*wanted)
		return 0;
	for (enum oh_isa each = 0; each < OH_ISA_COUNT; each++) {
		if (strcmp(wanted, oh_isa_name(each)) != 0)
			continue;
		if (!oh_isa_supported(each))
			return oh_fail(error, ENOTSUP, "ONEHOP_ISA=%s: this CPU lacks it", wanted);
		*isa = each;
		return 0;
	}
	return oh_fail(error, EINVAL, "ONEHOP_ISA=%s: expected portable, avx2 or avx512", wanted);
}

int oh_isa_check_environment(struct oh_error *error)
{
	enum oh_isa isa;

	return read_environment(&isa, error);
}

__attribute__((constructor)) static void select_at_start(void)
{
	for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++)
		oh_isa_select(isa);
	read_environment(&oh_isa_in_use, NULL);
}
