/* SPDX-License-Identifier: BSD-3-Clause */
/* Encodes the entries of the image, for the control lcore. */
#include "app/datapath/state.h"

uint32_t dp_iface_ingress(const struct dp_iface *iface, iface_id id, unsigned vlan_map)
{
	return id | vlan_map * VLAN_MAP_SIZE | (iface->up ? INGRESS_UP : 0) |
	       (iface->host ? INGRESS_HOST : 0) | (iface->urpf != URPF_OFF ? INGRESS_URPF : 0) |
	       (iface->urpf == URPF_STRICT ? INGRESS_STRICT : 0) |
	       (iface->has_address[OH_IPV4] ? INGRESS_HAS_IPV4 : 0) |
	       (iface->has_address[OH_IPV6] ? INGRESS_HAS_IPV6 : 0);
}

static uint32_t verdict_of(const struct dp_adjacency *adjacency, const struct dp_iface *iface)
{
	static const uint8_t discards[ADJ_ON_LINK] = {
		[ADJ_NO_ROUTE] = EXIT_ANSWER + DROP_NO_ROUTE,
		[ADJ_BLACKHOLE] = EXIT_DROP + DROP_BLACKHOLE,
		[ADJ_UNREACHABLE] = EXIT_ANSWER + DROP_UNREACHABLE,
		[ADJ_PROHIBIT] = EXIT_ANSWER + DROP_PROHIBIT,
		[ADJ_LOCAL] = EXIT_HOST,
		[ADJ_FOREIGN] = EXIT_DROP + DROP_FOREIGN_INTERFACE,
		[ADJ_PASS] = EXIT_CLASS + CLASS_FOREIGN,
		[ADJ_VRF] =
			EXIT_DROP + DROP_VRF_LOOP, /* it is still there after LEAKS_MAX lookups */
	};
	uint32_t mtu = (uint32_t)(iface ? iface->mtu : UINT16_MAX) << VERDICT_MTU_SHIFT;

	if (adjacency->kind < ADJ_ON_LINK)
		return discards[adjacency->kind];
	if (iface && !iface->up)
		return EXIT_DROP + DROP_LINK_DOWN;
	if (adjacency->kind ==
	    ADJ_TUNNEL) /* this exit is for a packet that has been wrapped already */
		return mtu | VERDICT_TUNNEL | (EXIT_DROP + DROP_LINK_DOWN);
	if (adjacency->kind == ADJ_RESOLVED)
		return mtu | adjacency->header_size << VERDICT_HEADER_SHIFT |
		       (EXIT_PORT + iface->port);
	return mtu | (adjacency->kind == ADJ_ON_LINK ? VERDICT_ON_LINK : 0) |
	       (iface && iface->host ? EXIT_CLASS + CLASS_UNRESOLVED
				     : EXIT_ANSWER + DROP_NO_NEIGHBOR);
}

void dp_adjacency_init(struct dp_adjacency *adjacency, enum adjacency_kind kind, iface_id id,
		       const struct dp_iface *iface, const struct oh_addr *address,
		       const struct oh_mac *mac)
{
	memset(adjacency, 0, sizeof(*adjacency)); /* the padding too: entries are compared */
	if (iface && dp_iface_is_tunnel(iface))
		kind = ADJ_TUNNEL;
	adjacency->kind = kind;
	adjacency->iface = id;
	adjacency->address = *address;
	if (kind == ADJ_RESOLVED) {
		uint8_t *header;

		adjacency->header_size = ETHER_HEADER + iface->tags_size;
		header = adjacency->header + LINK_HEADER_MAX - adjacency->header_size;
		memcpy(header, mac, sizeof(*mac));
		memcpy(header + sizeof(*mac), &iface->mac, sizeof(*mac));
		memcpy(header + ETHER_TYPE, iface->tags, iface->tags_size);
	}
	adjacency->verdict = verdict_of(adjacency, iface);
}

struct dp_key dp_key_of(uint32_t scope, const struct oh_addr *addr)
{
	struct dp_key key = {.scope = scope};

	memcpy(key.ipv6, addr->bytes, sizeof(key.ipv6));
	if (addr->family == OH_IPV4)
		key.ipv4 = oh_addr_to_ipv4(addr);
	return key;
}
