/* SPDX-License-Identifier: BSD-3-Clause */
/* The Internet checksum (RFC 1071), for packets at any alignment. */
#pragma once

#include "app/datapath/packet.h"

/* Only the last piece of a sum may have an odd size. */
static inline uint32_t checksum_add(uint32_t sum, const uint8_t *data, unsigned size)
{
	for (unsigned i = 0; i + 1 < size; i += 2)
		sum += load_be16(data + i);
	return size % 2 ? sum + (data[size - 1] << 8) : sum;
}

/* In host order. */
static inline uint16_t checksum_finish(uint32_t sum)
{
	sum = (sum & 0xffff) + (sum >> 16);
	return ~(sum + (sum >> 16));
}

/* RFC 1624, equation 3: mends the checksum at `at`, after one word has changed. */
static inline void checksum_mend(uint8_t *at, uint16_t before, uint16_t after)
{
	store_be16(at, checksum_finish((uint16_t)~load_be16(at) + (uint16_t)~before + after));
}

static inline void ipv4_set_checksum(uint8_t *ip)
{
	store_be16(ip + IPV4_CHECKSUM, 0);
	store_be16(ip + IPV4_CHECKSUM, checksum_finish(checksum_add(0, ip, (ip[0] & 0xf) * 4)));
}
