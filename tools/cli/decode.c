/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/cli/decode.h"

#include <net/ethernet.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <stdio.h>

#include "lib/base/addr.h"

#define TYPE_802_1AD 0x88a8
#define ARP_SIZE 28

static unsigned read16(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

/* `ports` is NULL where the packet shows none. */
static void print_flow(enum oh_family family, const uint8_t *addresses, uint8_t protocol,
		       const uint8_t *ports)
{
	static const char *const names[256] = {
		[IPPROTO_ICMP] = "icmp",    [IPPROTO_TCP] = "tcp",   [IPPROTO_UDP] = "udp",
		[IPPROTO_ICMPV6] = "icmp6", [IPPROTO_SCTP] = "sctp",
	};
	bool has_ports =
		protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;

	for (int end = 0; end < 2; end++) {
		struct oh_addr addr =
			oh_addr_from_bytes(family, addresses + end * oh_family_bits(family) / 8);

		printf("%s%s", end ? " > " : "", oh_addr_text(&addr).s);
		if (has_ports && ports)
			printf(".%u", read16(ports + 2 * end));
	}
	if (names[protocol])
		printf(" %s", names[protocol]);
	else
		printf(" proto %u", protocol);
}

static void print_mac(const char *before, const uint8_t *bytes)
{
	struct oh_mac mac;

	memcpy(&mac, bytes, sizeof(mac));
	printf("%s%s", before, oh_mac_text(&mac).s);
}

static void print_address(const char *before, enum oh_family family, const uint8_t *bytes)
{
	struct oh_addr addr = oh_addr_from_bytes(family, bytes);

	printf("%s%s", before, oh_addr_text(&addr).s);
}

static bool print_arp(const uint8_t *arp, int size)
{
	const uint8_t *sender_mac = arp + 8, *sender = arp + 14, *target = arp + 24;

	if (size < ARP_SIZE || read16(arp + 2) != ETHERTYPE_IP || arp[4] != ETHER_ADDR_LEN ||
	    arp[5] != 4)
		return false;
	if (read16(arp + 6) == ARPOP_REQUEST) {
		print_address("arp who-has ", OH_IPV4, target);
		print_address(" tell ", OH_IPV4, sender);
	} else if (read16(arp + 6) == ARPOP_REPLY) {
		print_address("arp reply ", OH_IPV4, sender);
		print_mac(" is-at ", sender_mac);
	} else {
		printf("arp operation %u", read16(arp + 6));
	}
	return true;
}

static void print_discovery(const uint8_t *icmp, int size)
{
	static const char *const names[] = {"router solicitation", "router advertisement",
					    "neighbor solicitation", "neighbor advertisement",
					    "redirect"};
	const int options = sizeof(struct nd_neighbor_solicit);

	if (size < 1 || icmp[0] < ND_ROUTER_SOLICIT || icmp[0] > ND_REDIRECT)
		return;
	printf(" %s", names[icmp[0] - ND_ROUTER_SOLICIT]);
	if (icmp[0] < ND_NEIGHBOR_SOLICIT || size < options)
		return;
	print_address(icmp[0] == ND_NEIGHBOR_SOLICIT ? " who-has " : " target ", OH_IPV6, icmp + 8);
	if (icmp[0] == ND_NEIGHBOR_ADVERT && size >= options + 8 &&
	    icmp[options] == ND_OPT_TARGET_LINKADDR)
		print_mac(" is-at ", icmp + options + 2);
}

void decode_frame(const uint8_t *frame, int size, bool with_macs)
{
	unsigned type = size >= ETHER_HDR_LEN ? read16(frame + ETHER_HDR_LEN - 2) : 0;
	const uint8_t *ip = frame + ETHER_HDR_LEN;
	int left = size - ETHER_HDR_LEN;

	if (with_macs && left >= 0) {
		print_mac("", frame + ETHER_ADDR_LEN);
		print_mac(" > ", frame);
		putchar(' ');
	}
	for (; (type == ETHERTYPE_VLAN || type == TYPE_802_1AD) && left >= 4; ip += 4, left -= 4) {
		printf("vlan %u ", read16(ip) & 0xfff);
		type = read16(ip + 2);
	}
	if (type == ETHERTYPE_IP && left >= 20) {
		int length = 4 * (ip[0] & 15);
		bool is_first = (read16(ip + 6) & 0x1fff) == 0;

		print_flow(OH_IPV4, ip + 12, ip[9],
			   is_first && left >= length + 4 ? ip + length : NULL);
	} else if (type == ETHERTYPE_IPV6 && left >= 40) {
		print_flow(OH_IPV6, ip + 8, ip[6], left >= 44 ? ip + 40 : NULL);
		if (ip[6] == IPPROTO_ICMPV6)
			print_discovery(ip + 40, left - 40);
	} else if (type != ETHERTYPE_ARP || !print_arp(ip, left)) {
		printf("ethertype 0x%04x", type);
	}
}
