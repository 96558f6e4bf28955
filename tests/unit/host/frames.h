/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames to test with, and a checksum that shares no code with the router's. */
#pragma once

#include "app/datapath/transport.h"
#include "tests/unit/unit.h"

struct frame {
	uint8_t bytes[ETHER_HEADER + 9000];
};

static inline uint8_t *ip_of(struct frame *frame)
{
	return frame->bytes + ETHER_HEADER;
}

static inline struct oh_addr addr_of(const char *text)
{
	struct oh_addr addr;

	assert_int_equal(oh_addr_parse(text, &addr, NULL), 0);
	return addr;
}

/* The one's complement sum, a byte at a time: 0xffff over data with a right checksum. */
static inline unsigned naive_sum(unsigned sum, const uint8_t *data, unsigned size)
{
	for (unsigned i = 0; i < size; i++) {
		sum += i % 2 ? data[i] : data[i] * 256;
		if (sum > 0xffff)
			sum -= 0xffff;
	}
	return sum;
}

/* An IP packet of `length` bytes in all, whose payload counts up. IPv4's checksum is left 0. */
static inline struct frame make_frame(const char *from, const char *to, uint8_t protocol,
				      unsigned length)
{
	struct oh_addr source = addr_of(from), destination = addr_of(to);
	bool ipv4 = source.family == OH_IPV4;
	struct frame frame = {{2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2}};
	uint8_t *ip = ip_of(&frame);

	store_be16(frame.bytes + ETHER_TYPE, ipv4 ? 0x0800 : 0x86dd);
	ip[0] = ipv4 ? 0x45 : 0x60;
	store_be16(ip + (ipv4 ? 2 : 4), ipv4 ? length : length - 40);
	ip[ipv4 ? 8 : 7] = 255;
	ip[ipv4 ? 9 : 6] = protocol;
	memcpy(ip + (ipv4 ? 12 : 8), source.bytes, ipv4 ? 4 : 16);
	memcpy(ip + (ipv4 ? 16 : 24), destination.bytes, ipv4 ? 4 : 16);
	for (unsigned i = ipv4 ? 20 : 40; i < length; i++)
		ip[i] = i % 251;
	return frame;
}

static inline struct frame make_ipv4(uint8_t protocol, unsigned length)
{
	return make_frame("192.0.2.1", "198.51.100.1", protocol, length);
}

static inline struct frame make_ipv6(uint8_t protocol, unsigned length)
{
	return make_frame("2001:db8:a::1", "2001:db8:b::1", protocol, length);
}
