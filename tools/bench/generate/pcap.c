/* SPDX-License-Identifier: BSD-3-Clause */
#include <pcap/pcap.h>

#include "tools/bench/generate/generate.h"

#define MILLION 1000000

static int dump(pcap_dumper_t *dumper, const struct frame_plan *plan, uint64_t count, double rate)
{
	uint8_t frame[FRAME_SIZE_MAX];

	for (uint64_t i = 0; i < count && !ferror(pcap_dump_file(dumper)); i++) {
		uint64_t microseconds = (uint64_t)((double)i * MILLION / rate);
		struct pcap_pkthdr header = {
			.ts = {.tv_sec = microseconds / MILLION, .tv_usec = microseconds % MILLION},
		};

		header.caplen = header.len = frame_write(plan, i, frame);
		pcap_dump((u_char *)dumper, &header, frame);
	}
	return ferror(pcap_dump_file(dumper)) || pcap_dump_flush(dumper) < 0 ? -errno : 0;
}

int pcap_write_frames(const char *path, struct frame_plan *plan, uint64_t count, double rate,
		      struct oh_error *error)
{
	pcap_t *pcap = pcap_open_dead(DLT_EN10MB, FRAME_SIZE_MAX);
	pcap_dumper_t *dumper;
	int rc;

	if (!pcap)
		return oh_fail_memory(error);
	frame_plan_sign(plan, 0);
	dumper = pcap_dump_open(pcap, path);
	if (dumper) {
		rc = dump(dumper, plan, count, rate > 0 ? rate : MILLION);
		if (rc < 0)
			oh_error_set(error, "cannot write %s: %s", path, strerror(-rc));
		pcap_dump_close(dumper);
	} else {
		rc = oh_fail(error, EIO, "cannot write %s", pcap_geterr(pcap));
	}
	pcap_close(pcap);
	return rc;
}
