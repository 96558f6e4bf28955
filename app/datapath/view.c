/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/datapath/view.h"

#include "app/datapath/multipath.h"
#include "lib/table/lookup.h"

bool addr_is_multicast(const struct oh_addr *addr)
{
	return addr->family == OH_IPV4 ? addr->bytes[0] >> 4 == 0xe : addr->bytes[0] == 0xff;
}

bool addr_is_link_local(const struct oh_addr *addr)
{
	unsigned first = load_be16(addr->bytes);

	/* RFC 3927 2.7 and RFC 4291 2.5.6: a router must not forward to or from these. */
	return addr->family == OH_IPV4 ? first == 0xa9fe : (first & 0xffc0) == 0xfe80;
}

bool addr_is_ipv4_mapped(const struct oh_addr *addr)
{
	return addr->family == OH_IPV6 && load64(addr->bytes) == 0 &&
	       load_be32(addr->bytes + 8) == 0xffff;
}

bool addr_is_martian(const struct oh_addr *addr)
{
	const uint8_t *bytes = addr->bytes;

	if (addr_is_multicast(addr) || addr_is_link_local(addr))
		return true;
	if (addr->family == OH_IPV4) /* RFC 1812 5.3.7 */
		return bytes[0] == 0 || bytes[0] == 127 || bytes[0] >= 240;
	/* RFC 4291 2.5.2 and 2.5.3: unspecified and loopback. RFC 6890 2.2.3: IPv4-mapped. */
	return (load64(bytes) == 0 && be64toh(load64(bytes + 8)) <= 1) || addr_is_ipv4_mapped(addr);
}

bool addr_stays_on_link(const struct oh_addr *addr)
{
	if (addr->family == OH_IPV4) /* RFC 5771 4; RFC 1812 5.3.5.1 */
		return load_be32(addr->bytes) >> 8 == 0xe00000 || load32(addr->bytes) == UINT32_MAX;
	if (addr_is_multicast(addr)) /* RFC 4291 2.7: the scope field */
		return (addr->bytes[1] & 0x0f) <= 2;
	return addr_is_link_local(addr);
}

static uint32_t find(const struct view *view, const oh_segment_id tables[OH_FAMILIES],
		     uint32_t scope, const struct oh_addr *addr)
{
	struct dp_key key = dp_key_of(scope, addr);
	uint32_t value;

	oh_table_lookup(view->image, tables[addr->family], &key, 1, &value);
	return value;
}

enum scope view_scope(const struct view *view, vrf_id vrf, const struct oh_addr *destination)
{
	uint32_t owners = find(view, view->root->locals, vrf, destination);

	if (owners != OH_TABLE_MISS && owners % LOCAL_SUBNET)
		return SCOPE_LOCAL;
	if (owners != OH_TABLE_MISS)
		return destination->family == OH_IPV4 ? SCOPE_BROADCAST : SCOPE_ANYCAST;
	if (addr_stays_on_link(destination))
		return SCOPE_LINK;
	if (addr_is_multicast(destination))
		return SCOPE_MULTICAST;
	return addr_is_martian(destination) ? SCOPE_MARTIAN : SCOPE_TRANSIT;
}

const struct oh_addr *view_address_near(const struct view *view, iface_id iface,
					const struct oh_addr *peer)
{
	const struct dp_address *all = oh_image_segment(view->image, view->root->addresses);
	const struct oh_prefix *best = NULL;

	for (uint32_t at = view->ifaces[iface].first_own; at; at = all[at].next) {
		const struct oh_prefix *own = &all[at].prefix;

		if (oh_prefix_contains(own, peer) && (!best || own->length > best->length))
			best = own;
	}
	return best ? &best->addr : NULL;
}

oh_hop view_lookup(const struct view *view, vrf_id vrf, const struct oh_addr *addr)
{
	const struct dp_root *root = view->root;
	const uint32_t *numbers = oh_image_segment(view->image, root->lpm_numbers);
	uint32_t ipv4 = oh_addr_to_ipv4(addr);
	oh_hop hop;

	if (vrf != VRF_DEFAULT && addr->family == OH_IPV4)
		oh_lpm_pool_lookup4(view->image, root->lpm_pool, &numbers[vrf], &ipv4, 1, &hop);
	else if (vrf != VRF_DEFAULT)
		oh_lpm_pool_lookup6(view->image, root->lpm_pool, &numbers[vrf], &addr->bytes, 1,
				    &hop);
	else if (addr->family == OH_IPV4)
		oh_lpm_lookup4(view->image, root->lpm, &ipv4, 1, &hop);
	else
		oh_lpm_lookup6(view->image, root->lpm, &addr->bytes, 1, &hop);
	return hop;
}

oh_hop view_route(const struct view *view, vrf_id vrf, const struct oh_addr *addr)
{
	oh_hop hop = view_lookup(view, vrf, addr);

	for (unsigned leaks = 0; leaks < LEAKS_MAX && view_is_leak(view, hop); leaks++)
		hop = view_lookup(view, view->hops[hop].vrf, addr);
	return hop;
}

oh_hop view_link_of(const struct view *view, vrf_id vrf, const struct oh_addr *addr)
{
	oh_hop hop = view_lookup(view, vrf, addr);
	enum adjacency_kind kind = view->adjacencies[view->hops[hop].adjacency].kind;

	return kind == ADJ_ON_LINK || kind == ADJ_TUNNEL ? hop : OH_HOP_NONE;
}

bool view_takes_mac(const struct view *view, iface_id iface, const uint8_t *mac)
{
	struct dp_mac_key key = {.iface = iface};
	uint32_t value = OH_TABLE_MISS;

	memcpy(&key.mac, mac, sizeof(key.mac));
	if (view->root->macs)
		oh_table_lookup(view->image, view->root->macs, &key, 1, &value);
	return value != OH_TABLE_MISS;
}

bool view_is_tunnel_peer(const struct view *view, iface_id iface, const struct oh_addr *addr)
{
	return dp_iface_is_tunnel(&view->ifaces[iface]) &&
	       (addr_is_link_local(addr) || view_address_near(view, iface, addr));
}

/* RFC 3704 2.2 and 2.4. A discarding route counts as none, so a blackhole blocks sources too. */
bool view_urpf_passes(const struct view *view, iface_id iface, oh_hop hop)
{
	const struct dp_adjacency *back = &view->adjacencies[view->hops[hop].adjacency];
	const struct dp_multipath *paths;

	if (view->ifaces[iface].urpf != URPF_STRICT)
		return view->ifaces[iface].urpf == URPF_OFF ||
		       (back->kind >= ADJ_FOREIGN && back->kind != ADJ_VRF);
	if (back->kind != ADJ_MULTIPATH)
		return back->iface == iface;
	paths = view_multipath(view, hop);
	for (unsigned i = 0; i < paths->count; i++)
		if (view->adjacencies[paths->adjacencies[i]].iface == iface)
			return true;
	return false;
}

const struct dp_adjacency *view_neighbor(const struct view *view, iface_id iface,
					 const struct oh_addr *addr)
{
	return view_resolved(view, find(view, view->root->neighbors, iface, addr));
}

const struct dp_adjacency *view_path(const struct view *view, oh_hop hop, const uint8_t *ip)
{
	uint32_t index = view->hops[hop].adjacency;

	if (index == ADJ_MULTIPATH)
		index = multipath_choose(view_multipath(view, hop),
					 ip_flow_bucket(view->root->flow_seed, ip, ip_family(ip)),
					 view->adjacencies);
	return &view->adjacencies[index];
}
