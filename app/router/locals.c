/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/locals.h"

#include "app/datapath/view.h"
#include "app/router/address_table.h"

int locals_create(struct router *router)
{
	return address_table_create(router, &router->locals, router_root(router)->locals);
}

int locals_expect(struct router *router, const struct oh_prefix *address, size_t count)
{
	struct oh_table *table = router->locals.of[address->addr.family];

	return oh_table_reserve(table, oh_table_count(table) + 2 * count) < 0 ? -ENOMEM : 0;
}

/* 127.0.0.1 is one of the kernel's addresses, but no packet from a wire may reach it. */
static bool is_reachable(const struct oh_prefix *address)
{
	return !addr_is_martian(&address->addr) || addr_is_link_local(&address->addr);
}

/* IPv4's broadcast address, or IPv6's anycast one. A /31 and a /127 have none (RFC 3021, 6164). */
static bool find_subnet_address(const struct oh_prefix *address, struct oh_addr *found)
{
	struct oh_prefix subnet = *address;

	oh_prefix_mask(&subnet);
	*found = address->addr.family == OH_IPV4 ? oh_prefix_last(address) : subnet.addr;
	return address->length + 1U < oh_family_bits(address->addr.family) &&
	       (address->addr.family == OH_IPV4 || address->length > 0);
}

/* `sign` is 1 for a new key, and -1 for one that has gone. */
static void count_in_filter(struct router *router, const struct oh_addr *addr, int sign)
{
	uint32_t hash = LOCAL_FILTER_HASH(addr_word(addr->bytes, addr->family));
	uint32_t index = LOCAL_FILTER_INDEX(hash), word = router_root(router)->local_filter[index];

	for (uint32_t bits = LOCAL_FILTER_MASK(hash, UINT32_C(1)); bits; bits &= bits - 1) {
		uint32_t *users = &router->local_bit_users[index * 32 + __builtin_ctz(bits)];

		*users += sign;
		word = *users ? word | (bits & -bits) : word & ~(bits & -bits);
	}
	ROOT_SET(router, local_filter[index], word);
}

static int count_owner(struct router *router, vrf_id vrf, const struct oh_addr *addr,
		       uint32_t change)
{
	uint32_t before = address_table_get(&router->locals, vrf, addr);
	uint32_t owners = (before == OH_TABLE_MISS ? 0 : before) + change;
	int rc = address_table_set(&router->locals, vrf, addr, owners ? owners : OH_TABLE_MISS);

	if (rc == 0 && (before == OH_TABLE_MISS || !owners))
		count_in_filter(router, addr, owners ? 1 : -1);
	return rc;
}

/* `sign` is 1 or -1. */
static int count(struct router *router, vrf_id vrf, const struct oh_prefix *address, bool on_link,
		 int sign)
{
	struct oh_addr shared;
	int rc;

	if (!is_reachable(address))
		return 0;
	rc = count_owner(router, vrf, &address->addr, sign * LOCAL_ADDRESS);
	if (rc < 0 || !on_link || !find_subnet_address(address, &shared))
		return rc;
	rc = count_owner(router, vrf, &shared, sign * LOCAL_SUBNET);
	if (rc < 0)
		count_owner(router, vrf, &address->addr, -LOCAL_ADDRESS);
	return rc;
}

int locals_add(struct router *router, vrf_id vrf, const struct oh_prefix *address, bool on_link)
{
	return count(router, vrf, address, on_link, 1);
}

void locals_remove(struct router *router, vrf_id vrf, const struct oh_prefix *address, bool on_link)
{
	count(router, vrf, address, on_link, -1);
}
