/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * is_plain_ipv4() of input.c, for eight frames at a time. Their headers are transposed, so that
 * each vector holds one 32-bit word of all eight; every check is then an instruction or two.
 */
#include "app/datapath/input.h"

#ifdef __x86_64__

#include <immintrin.h>

#include <rte_ether.h>
#include <rte_mbuf.h>

#include "lib/base/cpu.h"

#define STEP OH_TARGET_AVX2 OH_INLINE
#define LANES 8

/* Signed, for AVX2's comparisons. No word is used as a number beyond 2^20. */
typedef int32_t lanes __attribute__((vector_size(4 * LANES)));

/* A frame's lengths, as they lie in its buffer's header. */
struct lengths {
	uint32_t all;
	uint16_t first_segment, unused;
};

_Static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4,
	       "one load takes both lengths");

STEP lanes low_half(lanes word)
{
	return word & 0xffff;
}

STEP lanes high_half(lanes word)
{
	return (lanes)_mm256_srli_epi32((__m256i)word, 16);
}

STEP lanes swap_bytes(lanes word)
{
	const __m128i reverse = _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);

	return (lanes)_mm256_shuffle_epi8((__m256i)word, _mm256_broadcastsi128_si256(reverse));
}

/* The four words at `offset` from each IP header. A buffer is long, however short its frame. */
STEP void transpose(uint8_t *const *ips, int offset, lanes words[4])
{
	__m256i rows[4], low[2], high[2];

#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		rows[i] = _mm256_loadu2_m128i((const void *)(ips[i + 4] + offset),
					      (const void *)(ips[i] + offset));
#pragma GCC unroll 2
	for (unsigned i = 0; i < 2; i++) {
		low[i] = _mm256_unpacklo_epi32(rows[2 * i], rows[2 * i + 1]);
		high[i] = _mm256_unpackhi_epi32(rows[2 * i], rows[2 * i + 1]);
	}
	words[0] = (lanes)_mm256_unpacklo_epi64(low[0], low[1]);
	words[1] = (lanes)_mm256_unpackhi_epi64(low[0], low[1]);
	words[2] = (lanes)_mm256_unpacklo_epi64(high[0], high[1]);
	words[3] = (lanes)_mm256_unpackhi_epi64(high[0], high[1]);
}

/* RFC 1071. A multiple of 65535, from 1 to 10 times, folds to it in one step. */
STEP lanes checksum_is_good(lanes first_word, const lanes rest[4])
{
	lanes sum = low_half(first_word) + high_half(first_word);

#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		sum += low_half(rest[i]) + high_half(rest[i]);
	return low_half(sum) + high_half(sum) == 0xffff;
}

/*
 * Returns a bit for each of the eight packets from `at` that is plain, and takes their addresses.
 */
STEP unsigned check_eight(const struct dp_port *port, const struct lengths *lengths,
			  struct batch *batch, unsigned at)
{
	__m256 a = _mm256_loadu2_m128((const void *)(lengths + 4), (const void *)lengths);
	__m256 b = _mm256_loadu2_m128((const void *)(lengths + 6), (const void *)(lengths + 2));
	lanes size = low_half((lanes)_mm256_shuffle_ps(a, b, 0xdd));
	lanes link[4], ip[4], start = {0}, datagram, wrong;

	transpose(batch->ip + at, -ETHER_HEADER, link);
	transpose(batch->ip + at, 4, ip);
#pragma GCC unroll 8
	for (unsigned i = 0; i < LANES; i++)
		start[i] = load32(batch->ip[at + i]);
	datagram = low_half(swap_bytes(start));

	wrong = (link[0] & (int32_t)port->mac_mask) ^ (int32_t)port->mac_bits;
	wrong |= (link[1] & (int32_t)(port->mac_mask >> 32)) ^ (int32_t)(port->mac_bits >> 32);
	wrong |= (link[3] & IPV4_START_MASK) ^ IPV4_START;
	wrong |= (lanes)_mm256_shuffle_ps(a, b, 0x88) ^ size; /* more than one segment */
	wrong |= (datagram < IPV4_HEADER) | (datagram + ETHER_HEADER > size);

	_mm256_store_si256((void *)(batch->sources.ipv4 + at), (__m256i)swap_bytes(ip[2]));
	_mm256_store_si256((void *)(batch->destinations.ipv4 + at), (__m256i)swap_bytes(ip[3]));
	return _mm256_movemask_ps((__m256)((wrong == 0) & checksum_is_good(start, ip)));
}

OH_TARGET_AVX2 int input_take_ipv4_avx2(const struct dp_port *port, struct rte_mbuf *const *packets,
					unsigned count, struct batch *restrict batch,
					struct rte_mbuf **restrict others)
{
	struct lengths lengths[OH_BURST];
	uint64_t plain = 0;
	size_t taken = 0;

	/* Without a branch, which a mix of families would mispredict. */
#pragma GCC unroll 2
	for (size_t i = 0; i < count; i++) {
		struct rte_mbuf *packet = packets[i];
		uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);

		others[i - taken] = batch->packets[taken] = packet;
		batch->ip[taken] = frame + ETHER_HEADER;
		memcpy(&lengths[taken], &packet->pkt_len, sizeof(*lengths));
		taken += load16(frame + ETHER_TYPE) != htobe16(RTE_ETHER_TYPE_IPV6);
	}
	for (size_t i = taken; i % LANES; i++) {
		batch->ip[i] = batch->ip[0];
		lengths[i] = (struct lengths){0}; /* so never plain */
	}
	for (unsigned at = 0; at < taken; at += LANES)
		plain |= (uint64_t)check_eight(port, lengths + at, batch, at) << at;
	if ((size_t)__builtin_popcountll(plain) < taken)
		return -1;
	for (unsigned i = 0; i < OH_BURST; i++)
		batch->ifaces[i] = port->iface;
	batch->count = taken;
	return count - taken;
}

#endif
