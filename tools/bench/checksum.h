/* SPDX-License-Identifier: BSD-3-Clause */
/* The Internet checksum (RFC 1071). The tools judge the router's sums, so they have their own. */
#pragma once

#include <stdint.h>
#include <string.h>

/* Adds `size` bytes, an even number, to `sum`. Sums stay in the byte order of the wire. */
static inline uint64_t checksum_add(uint64_t sum, const void *data, size_t size)
{
	for (size_t i = 0; i < size; i += 2) {
		uint16_t word;

		memcpy(&word, (const uint8_t *)data + i, sizeof(word));
		sum += word;
	}
	return sum;
}

/* The field's value, for a sum below 2^48. It is 0 for data that holds its own right checksum. */
static inline uint16_t checksum_finish(uint64_t sum)
{
	sum = (sum & 0xffff) + (sum >> 16 & 0xffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	return ~(sum + (sum >> 16));
}
