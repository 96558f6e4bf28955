/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/fragment.h"

#include <netinet/ip.h>

#include "app/datapath/checksum.h"

static unsigned header_length(const uint8_t *ip)
{
	return (ip[0] & 0xf) * 4;
}

/* RFC 791 3.1: later pieces carry only the options that have the "copied" bit. */
static bool copy_header(uint8_t *header, const uint8_t *ip)
{
	unsigned end = header_length(ip), kept = IPV4_HEADER;

	memcpy(header, ip, IPV4_HEADER);
	for (unsigned at = IPV4_HEADER, size; at < end && ip[at] != IPOPT_END; at += size) {
		size = 1;
		if (ip[at] == IPOPT_NOP)
			continue;
		if (at + 1 == end || ip[at + 1] < 2 || ip[at + 1] > end - at)
			return false;
		size = ip[at + 1];
		if (IPOPT_COPIED(ip[at])) {
			memcpy(header + kept, ip + at, size);
			kept += size;
		}
	}
	header[0] = 0x40 | (kept + 3) / 4;
	return true;
}

bool fragmenter_start(struct fragmenter *fragmenter, const uint8_t *ip, unsigned mtu)
{
	unsigned offset = (load_be16(ip + IPV4_FRAGMENT) & IP_OFFMASK) * 8;

	*fragmenter = (struct fragmenter){.ip = ip, .mtu = mtu};
	return offset + ip_length(ip, OH_IPV4) <= IP_MAXPACKET &&
	       copy_header(fragmenter->header, ip);
}

unsigned fragmenter_next(struct fragmenter *fragmenter, uint8_t *out)
{
	const uint8_t *ip = fragmenter->ip;
	const uint8_t *header = fragmenter->done ? fragmenter->header : ip;
	unsigned size = ip_length(ip, OH_IPV4) - header_length(ip) - fragmenter->done;
	unsigned room = fragmenter->mtu - header_length(header);
	/* The packet may be a fragment already: offsets add up, and the last piece keeps its MF. */
	unsigned field = load_be16(ip + IPV4_FRAGMENT) + fragmenter->done / 8;

	if (!size)
		return 0;
	if (size > room) {
		size = room / 8 * 8;
		field |= IP_MF;
	}
	memcpy(out, header, header_length(header));
	memcpy(out + header_length(header), ip + header_length(ip) + fragmenter->done, size);
	store_be16(out + IPV4_LENGTH, header_length(header) + size);
	store_be16(out + IPV4_FRAGMENT, field);
	ipv4_set_checksum(out);
	fragmenter->done += size;
	return header_length(header) + size;
}
