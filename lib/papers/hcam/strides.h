/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * How prefix collapse and prefix expansion group lengths into *levels*. A stride of s bits spans
 * s + 1 lengths. One level ends at /24 (IPv6: /48), where most prefixes are: with stride 5, IPv4's
 * levels are /0, /1-6, /7-12, /13-18, /19-24, /25-30 and /31-32, as in Yu's chapter IX.
 */
#pragma once

#include "lib/base/addr.h"

/* A stride's bitmap has 2^(s + 1) - 1 bits, and must fit in a word. */
#define OH_STRIDE_MAX 5
#define OH_STRIDE_LEVELS_MAX 65

/* An address of either family, from the top bit down. */
typedef unsigned __int128 oh_wide;

struct oh_strides {
	uint8_t bits; /* in an address */
	uint8_t stride;
	uint8_t missing; /* lengths by which the first level falls short */
	uint8_t levels;
};

/* A prefix as a hash key: its length, then 4 or 16 bytes. */
struct oh_stride_key {
	uint8_t bytes[17];
};

static inline unsigned oh_stride_level(struct oh_strides strides, unsigned length)
{
	return (length + strides.missing) / (strides.stride + 1);
}

static inline int oh_strides_init(struct oh_strides *strides, enum oh_family family,
				  unsigned stride, struct oh_error *error)
{
	unsigned commonest = family == OH_IPV4 ? 24 : 48;

	if (stride < 1 || stride > OH_STRIDE_MAX)
		return oh_fail(error, EINVAL, "the stride must be from 1 to %u, not %u",
			       OH_STRIDE_MAX, stride);
	*strides = (struct oh_strides){oh_family_bits(family), stride,
				       stride - commonest % (stride + 1)};
	strides->levels = oh_stride_level(*strides, strides->bits) + 1;
	return 0;
}

/* The length that a level's prefixes collapse to. */
static inline unsigned oh_stride_shortest(struct oh_strides strides, unsigned level)
{
	return level ? level * (strides.stride + 1) - strides.missing : 0;
}

/* The length that they expand to. */
static inline unsigned oh_stride_longest(struct oh_strides strides, unsigned level)
{
	return OH_MIN(oh_stride_shortest(strides, level + 1) - 1, strides.bits);
}

static inline oh_wide oh_wide_from(const struct oh_addr *addr)
{
	uint64_t halves[2];

	memcpy(halves, addr->bytes, sizeof(halves));
	return (oh_wide)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static inline unsigned oh_stride_key_size(struct oh_strides strides)
{
	return 1 + strides.bits / 8;
}

static inline struct oh_stride_key oh_stride_key(oh_wide addr, unsigned length)
{
	oh_wide kept = length ? addr >> (128 - length) << (128 - length) : 0;
	uint64_t halves[2] = {htobe64(kept >> 64), htobe64(kept)};
	struct oh_stride_key key = {{length}};

	memcpy(key.bytes + 1, halves, sizeof(halves));
	return key;
}

/* Of the right family, not too long, and without host bits. */
static inline bool oh_strides_take(struct oh_strides strides, const struct oh_prefix *prefix)
{
	return oh_family_bits(prefix->addr.family) == strides.bits &&
	       prefix->length <= strides.bits &&
	       (prefix->length == 128 || !(oh_wide_from(&prefix->addr) << prefix->length));
}
