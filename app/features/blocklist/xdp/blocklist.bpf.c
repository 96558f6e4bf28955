/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The XDP program. Each interface has its own instance, with its own copy of what is defined here.
 */
#include "app/features/blocklist/xdp/verdict.bpf.h"

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, uint32_t);
	__type(value, uint64_t);
} drops SEC(".maps");

/* In front of an af_xdp port, the port's own map takes this one's place. */
struct {
	__uint(type, BPF_MAP_TYPE_XSKMAP);
	__uint(max_entries, 1);
	__type(key, uint32_t);
	__type(value, uint32_t);
} sockets SEC(".maps");

struct xdp_settings settings;

SEC("xdp")
int onehop_filter(struct xdp_md *frame)
{
	if (settings.armed && frame_is_blocked(frame)) {
		uint64_t *dropped = lookup(&drops, 0);

		if (dropped)
			++*dropped;
		return XDP_DROP;
	}
	if (settings.to_sockets)
		return bpf_redirect_map(&sockets, frame->rx_queue_index, XDP_PASS);
	return XDP_PASS;
}
