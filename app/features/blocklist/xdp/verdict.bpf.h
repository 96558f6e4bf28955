/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The block lists' verdict on a frame, in BPF. It must be the same as the workers'
 * (../stage.c). Loops have constant bounds, which the verifier needs.
 */
#pragma once

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "app/features/blocklist/xdp/layout.h"

#define VLAN_TAGS_MAX 4
#define ND_FIRST_TYPE 133 /* router solicitation */
#define ND_LAST_TYPE 137  /* redirect */

/* All interfaces share these maps: shared.c makes them, and their inner maps. */

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
} lists SEC(".maps"), tries SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
} roles SEC(".maps"), counts SEC(".maps");

OH_INLINE void *lookup(void *map, uint32_t index)
{
	return bpf_map_lookup_elem(map, &index);
}

#define PROBE OH_INLINE

typedef uint32_t lanes;

typedef struct {
	void *list;
	uint32_t first_line;
} probe_source;

PROBE lanes lanes_load(probe_source source, lanes at)
{
	const uint32_t last = OH_CACHE_LINE - sizeof(lanes);
	uint32_t index = source.first_line + at / OH_CACHE_LINE;
	const uint8_t *line = lookup(source.list, index), *next;
	uint64_t offset = at % OH_CACHE_LINE;

	if (!line)
		return 0;
	/* Otherwise the compiler checks one copy of the offset and uses another. */
	barrier_var(offset);
	if (offset <= last)
		return *(const lanes *)(line + offset);
	next = lookup(source.list, index + 1);
	if (!next)
		return 0;
	return (*(const lanes *)(line + last) | (uint64_t) * (const lanes *)next << 32) >>
	       8 * (offset - last);
}

PROBE lanes lanes_reduce(lanes x, uint32_t n)
{
	return oh_reduce32(x, n);
}

PROBE bool lanes_all(lanes x)
{
	return x != 0;
}

#include "lib/filter/probe.h"

/* As on the wire, and padded with zeros. */
union address {
	uint64_t words[2];
	uint32_t ipv4;
};

struct addresses {
	union address source, destination;
	bool ipv6;
};

OH_INLINE bool filter_passes(void *list, uint32_t first_line, bool ipv6, union address key)
{
	const struct oh_filter *filter = lookup(list, first_line);
	probe_source source = {list, first_line + 1};
	uint64_t digest = key.words[0];
	struct line_bits bits;
	const uint64_t *line;
	struct hash hash;

	if (!filter)
		return false;
	if (ipv6)
		digest = digest_word(digest_word(filter->seed, key.words[0]), key.words[1]);
	hash = hash_of(filter, digest, digest >> 32);
	if (filter->kind == OH_FILTER_BLOOM)
		return !bloom_misses(filter, source, hash);
	if (filter->kind == OH_FILTER_CUCKOO)
		return !cuckoo_misses(filter, source, hash);
	if (filter->kind != OH_FILTER_BLOCKED)
		return !xor_misses(filter, source, hash);
	bits = blocked_bits(filter, hash);
	line = lookup(list, source.first_line + bits.line);
	return line && line_holds(line, bits.shifts[0], bits.shifts[1]);
}

/* Without a branch for each cell, which would be mispredicted. */
OH_INLINE bool line_has(const uint64_t *line, bool ipv6, union address key)
{
	uint64_t found = 0;

	if (ipv6) {
#pragma unroll
		for (unsigned i = 0; i < LINE_WORDS; i += 2) {
			uint64_t difference =
				(line[i] ^ key.words[0]) | (line[i + 1] ^ key.words[1]);

			found |= (difference - 1) & ~difference;
		}
	} else {
#pragma unroll
		for (unsigned i = 0; i < 2 * LINE_WORDS; i++)
			found |= (((const uint32_t *)line)[i] ^ key.words[0]) - 1;
	}
	return found >> 63;
}

OH_INLINE bool set_holds(void *list, const struct xdp_hosts *hosts, bool ipv6, union address key)
{
	uint32_t index = addrset_home(&hosts->set, key.words[0], key.words[1]);

	if (!key.words[0] && !key.words[1])
		return hosts->set.has_zero;
	for (unsigned i = 0; i < ADDRSET_REACH; i++) {
		const uint64_t *line =
			lookup(list, hosts->set_line + (index + i) % hosts->set.lines);

		if (!line)
			return false;
		if (line_has(line, ipv6, key))
			return true;
		if (!(ipv6 ? line[LINE_WORDS - 2] | line[LINE_WORDS - 1]
			   : line[LINE_WORDS - 1] >> 32))
			return false;
	}
	return false;
}

OH_INLINE bool trie_holds(const struct xdp_header *header, bool ipv6, enum xdp_mark mark,
			  const union address *address)
{
	struct xdp_trie_key key = {XDP_TRIE_TAG_BITS + (ipv6 ? 128 : 32), ipv6, mark};
	void *trie;

	if (!header->marked[ipv6][mark])
		return false;
	__builtin_memcpy(key.address, address, sizeof(key.address));
	trie = lookup(&tries, header->trie);
	return trie && bpf_map_lookup_elem(trie, &key);
}

/* The list is looked up once, so a reload cannot come between its parts. */
OH_INLINE bool list_matches(uint32_t slot, bool ipv6, const struct addresses *addresses)
{
	struct xdp_counts *count = lookup(&counts, slot);
	void *list = lookup(&lists, slot);
	const struct xdp_header *header = list ? lookup(list, 0) : NULL;
	const union address *address;
	const struct xdp_hosts *hosts;
	union address key;
	bool hit;

	if (!header || !count)
		return false;
	hosts = &header->hosts[ipv6];
	address = header->destination ? &addresses->destination : &addresses->source;
	key = ipv6 ? *address : (union address){{bpf_ntohl(address->ipv4), 0}};

	hit = hosts->filter_line && filter_passes(list, hosts->filter_line, ipv6, key);
	if (hit && hosts->set_line && !set_holds(list, hosts, ipv6, key)) {
		count->false_positives++;
		hit = false;
	}
	hit = (hit && !trie_holds(header, ipv6, XDP_MARK_REMOVED, address)) ||
	      trie_holds(header, ipv6, XDP_MARK_LISTED, address);
	if (hit)
		count->matched++;
	else
		count->unmatched++;
	return hit;
}

/* These two are global, so that the verifier walks each once, and not once for every slot. */

int list_matches4(uint32_t slot, const struct addresses *addresses);
int list_matches6(uint32_t slot, const struct addresses *addresses);

OH_NOINLINE int list_matches4(uint32_t slot, const struct addresses *addresses)
{
	return addresses && list_matches(slot, false, addresses);
}

OH_NOINLINE int list_matches6(uint32_t slot, const struct addresses *addresses)
{
	return addresses && list_matches(slot, true, addresses);
}

OH_INLINE bool any_matches(uint64_t slots, const struct addresses *addresses)
{
	int matches = 0;

	for (uint32_t slot = 0; slot < XDP_SLOTS && slots; slot++, slots >>= 1) {
		if (slots & 1)
			matches |= addresses->ipv6 ? list_matches6(slot, addresses)
						   : list_matches4(slot, addresses);
	}
	return matches;
}

/* RFC 4861: with a hop limit of 255 it cannot have come from beyond the link. */
OH_INLINE bool is_neighbor_discovery(const struct ipv6hdr *ip, const void *end)
{
	const uint8_t *type = (const uint8_t *)(ip + 1);

	return ip->nexthdr == IPPROTO_ICMPV6 && ip->hop_limit == 255 &&
	       (const void *)(type + 1) <= end && *type >= ND_FIRST_TYPE && *type <= ND_LAST_TYPE;
}

OH_INLINE bool is_vlan(uint16_t type)
{
	return type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD) ||
	       type == bpf_htons(ETH_P_QINQ1);
}

/* False for frames that lists do not apply to: ARP, ND, and whatever is not IP. */
OH_INLINE bool read_addresses(const struct xdp_md *frame, struct addresses *addresses)
{
	const void *end = (const void *)(long)frame->data_end;
	const uint16_t *type = (const uint16_t *)(long)frame->data + ETH_ALEN;
	const struct ipv6hdr *ipv6;
	const struct iphdr *ipv4;

	for (unsigned tags = 0;; tags++, type += 2) {
		ipv4 = (const void *)(type + 1);
		ipv6 = (const void *)(type + 1);
		if ((const void *)(ipv4 + 1) > end)
			return false;
		if (tags == VLAN_TAGS_MAX || !is_vlan(*type))
			break;
	}
	if (*type == bpf_htons(ETH_P_IP)) {
		addresses->source.ipv4 = ipv4->saddr;
		addresses->destination.ipv4 = ipv4->daddr;
		return true;
	}
	if (*type != bpf_htons(ETH_P_IPV6) || (const void *)(ipv6 + 1) > end)
		return false;
	__builtin_memcpy(&addresses->source, &ipv6->saddr, sizeof(ipv6->saddr));
	__builtin_memcpy(&addresses->destination, &ipv6->daddr, sizeof(ipv6->daddr));
	addresses->ipv6 = true;
	return !is_neighbor_discovery(ipv6, end);
}

OH_INLINE bool frame_is_blocked(const struct xdp_md *frame)
{
	const struct xdp_roles *role = lookup(&roles, 0);
	struct addresses addresses = {0};

	return role && role->blocking && read_addresses(frame, &addresses) &&
	       any_matches(role->blocking, &addresses) && !any_matches(role->allowing, &addresses);
}
