/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/locals.h"

#include "app/datapath/view.h"
#include "app/router/address_table.h"

int locals_create(struct router *router)
{
	return address_table_create(router, &router->locals, router_root(router)->locals);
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

static int count_owner(struct address_table *locals, const struct oh_addr *addr, uint32_t change)
{
	uint32_t owners = address_table_get(locals, 0, addr);

	owners = (owners == OH_TABLE_MISS ? 0 : owners) + change;
	return address_table_set(locals, 0, addr, owners ? owners : OH_TABLE_MISS);
}

/* `sign` is 1 or -1. */
static int count(struct address_table *locals, const struct oh_prefix *address, bool on_link,
		 int sign)
{
	struct oh_addr shared;
	int rc;

	if (!is_reachable(address))
		return 0;
	rc = count_owner(locals, &address->addr, sign * LOCAL_ADDRESS);
	if (rc < 0 || !on_link || !find_subnet_address(address, &shared))
		return rc;
	rc = count_owner(locals, &shared, sign * LOCAL_SUBNET);
	if (rc < 0)
		count_owner(locals, &address->addr, -LOCAL_ADDRESS);
	return rc;
}

int locals_add(struct router *router, const struct oh_prefix *address, bool on_link)
{
	return count(&router->locals, address, on_link, 1);
}

void locals_remove(struct router *router, const struct oh_prefix *address, bool on_link)
{
	count(&router->locals, address, on_link, -1);
}

static int add_word(uint32_t *filter, uint32_t word)
{
	uint32_t hash = LOCAL_FILTER_HASH(word);

	filter[LOCAL_FILTER_INDEX(hash)] |= LOCAL_FILTER_MASK(hash, UINT32_C(1));
	return 0;
}

static int add_ipv4(void *filter, const void *key, uint32_t owners OH_UNUSED)
{
	return add_word(filter, load32((const uint8_t *)key + offsetof(struct dp_key, ipv4)));
}

static int add_ipv6(void *filter, const void *key, uint32_t owners OH_UNUSED)
{
	return add_word(filter,
			addr_word((const uint8_t *)key + offsetof(struct dp_key, ipv6), OH_IPV6));
}

void locals_write_filter(struct router *router)
{
	struct dp_root *root = router_root(router);

	memset(root->local_filter, 0, sizeof(root->local_filter));
	oh_table_walk(router->locals.of[OH_IPV4], add_ipv4, root->local_filter);
	oh_table_walk(router->locals.of[OH_IPV6], add_ipv6, root->local_filter);
}
