/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Fields packed end to end, lowest bit first. A field must lie within 8 bytes: any of up to 57 bits
 * does, and so does one of 64 that starts on a byte.
 */
#pragma once

#include <endian.h>
#include <string.h>

#include "lib/base/util.h"

/* The room for `bits` bits: whole words, and one more, which reading the last field runs into. */
static inline size_t oh_bitfield_bytes(uint64_t bits)
{
	return oh_round_up(bits, 64) / 8 + 8;
}

static inline uint64_t oh_bitfield_mask(unsigned width)
{
	return UINT64_MAX >> (64 - width);
}

static inline uint64_t oh_bitfield_get(const uint8_t *bytes, uint64_t at, unsigned width)
{
	uint64_t word;

	memcpy(&word, bytes + at / 8, 8);
	return le64toh(word) >> at % 8 & oh_bitfield_mask(width);
}

/* Returns the first of the 8 bytes that it wrote. */
static inline uint8_t *oh_bitfield_set(uint8_t *bytes, uint64_t at, unsigned width, uint64_t value)
{
	uint64_t word;

	memcpy(&word, bytes + at / 8, 8);
	word ^= htole64((oh_bitfield_get(bytes, at, width) ^ value) << at % 8);
	return memcpy(bytes + at / 8, &word, 8);
}
