/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * BPF_PROG_TEST_RUN repeats one frame, so each program here first gives it the next source address
 * of a trace. `baseline` does only that.
 */
#include "app/features/blocklist/xdp/verdict.bpf.h"
#include "tools/bench/filter/trace.h"

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(uint32_t));
	__uint(value_size, TRACE_KEYS * sizeof(uint32_t));
} trace SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(max_entries, 1 << 24);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, struct trie_key);
	__type(value, uint8_t);
} peer_trie SEC(".maps");

struct trace_state state;

OH_INLINE uint32_t next_source(struct xdp_md *frame)
{
	struct iphdr *ip = (void *)(long)frame->data + ETH_HLEN;
	const uint32_t *keys = lookup(&trace, 0);
	uint32_t key;

	if (!keys || (void *)(ip + 1) > (void *)(long)frame->data_end)
		return 0;
	key = keys[state.position++ % TRACE_KEYS];
	ip->saddr = bpf_htonl(key);
	return key;
}

OH_INLINE int verdict(uint32_t key, bool blocked)
{
	if (!blocked)
		return XDP_PASS;
	state.drops++;
	state.dropped_sum += key;
	return XDP_DROP;
}

SEC("xdp")
int baseline(struct xdp_md *frame)
{
	next_source(frame);
	return XDP_PASS;
}

SEC("xdp")
int with_filter(struct xdp_md *frame)
{
	uint32_t key = next_source(frame);

	return verdict(key, frame_is_blocked(frame));
}

/* The least that a program with a trie must do: it keeps no counters, and has one list. */
SEC("xdp")
int with_trie(struct xdp_md *frame)
{
	uint32_t key = next_source(frame);
	struct addresses addresses = {0};

	return verdict(key,
		       read_addresses(frame, &addresses) &&
			       bpf_map_lookup_elem(&peer_trie,
						   &(struct trie_key){32, addresses.source.ipv4}));
}
