/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/packet.h"

void ip_decrement_ttl(uint8_t *ip, enum oh_family family)
{
	uint32_t sum;
	uint16_t checksum;

	if (family == OH_IPV6) {
		ip[IPV6_HOP_LIMIT]--;
		return;
	}
	/* RFC 1624: carrying at 0xffff, not past it, gives what a full computation would. */
	sum = load16(ip + IPV4_CHECKSUM) + htobe16(0x0100);
	checksum = sum + (sum >= 0xffff);
	memcpy(ip + IPV4_CHECKSUM, &checksum, sizeof(checksum));
	ip[IPV4_TTL]--;
}
