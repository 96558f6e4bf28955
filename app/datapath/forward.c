/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses the stages that were built for this CPU. */
#include "app/datapath/stages/stages.h"
#include "lib/base/cpu.h"

void worker_forward(struct worker *worker)
{
	static void (*const widths[OH_ISA_COUNT])(struct worker *) = {
		[OH_ISA_PORTABLE] = run_stages_portable,
#ifdef __x86_64__
		[OH_ISA_AVX2] = run_stages_avx2,
		[OH_ISA_AVX512] = run_stages_avx512,
#endif
	};

	widths[oh_isa()](worker);
}
