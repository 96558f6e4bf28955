/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/classify/lookup.h"

#include "lib/base/cpu.h"
#include "lib/classify/vector/kernels.h"

static oh_classify_kernel *const kernels[OH_ISA_COUNT] = {
	[OH_ISA_PORTABLE] = oh_classify_portable,
#ifdef __x86_64__
	[OH_ISA_AVX2] = oh_classify_avx2,
	[OH_ISA_AVX512] = oh_classify_avx512,
#endif
};

struct oh_classifier_needs oh_classifier_needs(const struct oh_image *image, oh_classifier_id id)
{
	return ((const struct oh_classifier_root *)oh_ref_at(image, id))->needs;
}

oh_packet_set oh_classify(const struct oh_image *image, oh_classifier_id id,
			  const struct oh_packets *packets, oh_packet_set asked,
			  uint32_t values[OH_PACKETS_MAX])
{
	return asked ? kernels[oh_isa()](image, oh_ref_at(image, id), packets, asked, values) : 0;
}
