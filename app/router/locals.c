/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/locals.h"

#include "app/datapath/decide.h"

int locals_create(struct router *router)
{
	struct oh_table_params params = {.key_size = sizeof(struct oh_addr)};
	int rc = oh_table_create(router->store, &params, &router->locals, NULL);

	if (rc == 0)
		ROOT_SET(router, locals, oh_table_id(router->locals));
	return rc;
}

/* 127.0.0.1 is one of the kernel's addresses, but no packet from a wire may reach it. */
static bool is_reachable(const struct oh_prefix *address)
{
	return !addr_is_martian(&address->addr) || addr_is_link_local(&address->addr);
}

/* RFC 3021: a /31 has none. */
static bool has_broadcast(const struct oh_prefix *address)
{
	return address->addr.family == OH_IPV4 && address->length < 31;
}

static int count_owner(struct oh_table *locals, const struct oh_addr *addr, uint32_t change)
{
	uint32_t owners = oh_table_get(locals, addr);

	owners = (owners == OH_TABLE_MISS ? 0 : owners) + change;
	return owners ? oh_table_set(locals, addr, owners) : oh_table_delete(locals, addr);
}

/* `sign` is 1 or -1. */
static int count(struct oh_table *locals, const struct oh_prefix *address, bool on_link, int sign)
{
	struct oh_addr broadcast = oh_prefix_last(address);
	int rc;

	if (!is_reachable(address))
		return 0;
	rc = count_owner(locals, &address->addr, sign * LOCAL_ADDRESS);
	if (rc < 0 || !on_link || !has_broadcast(address))
		return rc;
	rc = count_owner(locals, &broadcast, sign * LOCAL_BROADCAST);
	if (rc < 0)
		count_owner(locals, &address->addr, -LOCAL_ADDRESS);
	return rc;
}

int locals_add(struct router *router, const struct oh_prefix *address, bool on_link)
{
	return count(router->locals, address, on_link, 1);
}

void locals_remove(struct router *router, const struct oh_prefix *address, bool on_link)
{
	count(router->locals, address, on_link, -1);
}

static int add_to_filter(void *filter, const void *key, uint32_t owners OH_UNUSED)
{
	const struct oh_addr *addr = key;
	uint32_t bit = local_filter_bit(local_filter_word(addr->bytes, addr->family));

	((uint32_t *)filter)[bit / 32] |= UINT32_C(1) << bit % 32;
	return 0;
}

void locals_write_filter(struct router *router)
{
	struct dp_root *root = router_root(router);

	memset(root->local_filter, 0, sizeof(root->local_filter));
	oh_table_walk(router->locals, add_to_filter, root->local_filter);
}
