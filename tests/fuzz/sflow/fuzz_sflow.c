/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The input is what an ICMP error quotes of a datagram. Each byte then describes a sample too:
 * those must fit their datagram, whose head must tell their number.
 */
#include "app/features/sflow/datagram.h"
#include "app/features/sflow/stage.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const uint8_t header[SAMPLE_HEADER_MAX];
	struct datagram datagram;
	size_t count = 0;

	datagram_samples_in(data, size);
	datagram_start(&datagram, &(struct oh_addr){.family = size % OH_FAMILIES}, 1, 0);
	for (; count < size && datagram_has_room(&datagram); count++) {
		struct flow_sample flow = {
			.header = header,
			.header_size = data[count] % (SAMPLE_HEADER_MAX + 1),
			.is_ip = true,
			.next_hop.family = data[count] >> 7,
		};

		if (flow.header_size)
			datagram_add_flow(&datagram, &flow);
		else
			datagram_add_counters(&datagram, 1, &(struct if_entry){0});
		FUZZ_CHECK(datagram.size <= DATAGRAM_MAX && datagram.size % 4 == 0);
	}
	FUZZ_CHECK(datagram_samples_in(datagram.bytes, DATAGRAM_HEAD_MAX) == count);
	return 0;
}
