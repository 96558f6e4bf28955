/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/mss.h"

#include "app/datapath/checksum.h"

/* Where its value lies in a header of `size` bytes, or 0 (RFC 9293 3.1). */
static unsigned find_option(const uint8_t *tcp, unsigned size)
{
	unsigned at = TCP_HEADER;

	while (at + TCPOLEN_MAXSEG <= size && tcp[at] != TCPOPT_EOL) {
		if (tcp[at] == TCPOPT_MAXSEG && tcp[at + 1] == TCPOLEN_MAXSEG)
			return at + 2;
		if (tcp[at] != TCPOPT_NOP && tcp[at + 1] < 2)
			break;
		at += tcp[at] == TCPOPT_NOP ? 1 : tcp[at + 1];
	}
	return 0;
}

void clamp_mss(const struct view *view, iface_id ingress, iface_id egress, uint8_t *ip)
{
	enum oh_family family = ip_family(ip);
	unsigned start = ip_near_transport(ip, family).offset, room = ip_length(ip, family) - start;
	uint8_t *tcp = ip + start;
	uint16_t offered, most;
	unsigned at;

	if (room < TCP_HEADER || !(tcp[TCP_FLAGS] & TH_SYN))
		return;
	at = find_option(tcp, OH_MIN(room, (tcp[TCP_FLAGS - 1] >> 4) * 4U));
	offered = at ? load_be16(tcp + at) : 0;
	most = OH_MIN(dp_iface_mss(&view->ifaces[ingress], family),
		      dp_iface_mss(&view->ifaces[egress], family));
	if (offered <= most)
		return;
	store_be16(tcp + at, most);
	/* At an odd offset, each byte counts in the other half of a word. */
	checksum_mend(tcp + offsetof(struct tcphdr, th_sum),
		      at % 2 ? __builtin_bswap16(offered) : offered,
		      at % 2 ? __builtin_bswap16(most) : most);
}
