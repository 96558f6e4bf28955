/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The addresses of the TAPs and of lo. Those of other interfaces are left out, so that a management
 * address is not reachable from the ports.
 */
#include <search.h>
#include <stdlib.h>

#include "app/datapath/decide.h"
#include "app/host/host.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "lib/base/mem.h"

/* No padding. */
struct key {
	iface_id iface;
	struct oh_prefix prefix;
};

static void *seen;	/* a tree of the keys that Linux has shown since the last mark */
static bool seen_short; /* memory ran out, so it cannot guide a sweep */

static int compare_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct key));
}

static void see(const struct key *key)
{
	struct key *copy;

	if (host.near.state == WATCH_FOLLOW || tfind(key, &seen, compare_keys))
		return;
	copy = oh_alloc(sizeof(*copy));
	if (copy)
		*copy = *key;
	if (!copy || !tsearch(copy, &seen, compare_keys)) {
		free(copy);
		seen_short = true;
	}
}

void addresses_forget(void)
{
	tdestroy(seen, free);
	seen = NULL;
	seen_short = false;
}

int addresses_push(const struct address *address, struct oh_error *error)
{
	const struct twin *twin = twin_of_iface(address->iface);
	int status;

	if (!twin)
		return 0;
	status = netlink_add_address(host.socket,
				     &(struct kernel_address){twin->tap.ifindex, address->prefix});
	if (status < 0)
		return oh_fail(error, -status, "Linux refuses %s on %s: %s",
			       oh_prefix_text(&address->prefix).s, twin->iface->name,
			       status == -EACCES ? "IPv6 is disabled there" : strerror(-status));
	see(&(struct key){address->iface, address->prefix});
	return 0;
}

void addresses_withdraw(const struct address *address)
{
	const struct twin *twin = twin_of_iface(address->iface);

	if (twin)
		netlink_delete_address(
			host.socket, &(struct kernel_address){twin->tap.ifindex, address->prefix});
}

static unsigned origins_of(const struct key *key)
{
	const struct address *address;

	for (size_t i = 0; (address = address_at(i)); i++)
		if (address->iface == key->iface && oh_prefix_equal(&address->prefix, &key->prefix))
			return address->origins;
	return 0;
}

static bool key_of(const struct kernel_address *address, struct key *key)
{
	const struct twin *twin = twin_of_ifindex(address->ifindex);
	const struct oh_addr *addr = &address->prefix.addr;

	*key = (struct key){twin ? twin->iface->id : IFACE_NONE, address->prefix};
	if (twin)
		return !addr_is_martian(addr) || addr_is_link_local(addr);
	return address->ifindex == LOOPBACK_IFINDEX && !addr_is_martian(addr) &&
	       !LIST_EMPTY(&host.twins);
}

void addresses_handle(const struct kernel_address *address, bool deleted)
{
	struct oh_error error;
	struct key key;
	int status;

	/*
	 * Linux drops the routes that had it as their source, or needed a last address on a link.
	 */
	if (deleted && address->prefix.addr.family == OH_IPV4 &&
	    (address->ifindex == LOOPBACK_IFINDEX ||
	     shadow_uses_link(host.shadow, address->ifindex)))
		kernel_routes_doubt();
	if (!key_of(address, &key))
		return;
	if (deleted) {
		status = address_delete(key.iface, &key.prefix, ORIGIN_KERNEL, &error);
		/*
		 * `ip address del`, or the echo of our own before we added it again? A dump tells.
		 */
		if (origins_of(&key) & ORIGIN_STATIC)
			watch_want_dump(&host.near, 0);
	} else {
		status = address_add(key.iface, &key.prefix, ORIGIN_KERNEL, &error);
		see(&key);
	}
	if (status < 0 && status != -EEXIST && status != -ENOENT)
		host_refuse(&host.near, &error);
}

static void drop_unseen(struct address address)
{
	const struct twin *twin = twin_of_iface(address.iface);

	if (tfind(&(struct key){address.iface, address.prefix}, &seen, compare_keys))
		return;
	if (address.origins & ORIGIN_KERNEL)
		address_delete(address.iface, &address.prefix, ORIGIN_KERNEL, NULL);
	if (address.origins & ORIGIN_STATIC && twin && twin->tap.fd >= 0) {
		log_info("Linux has dropped %s from %s", oh_prefix_text(&address.prefix).s,
			 twin->iface->name);
		address_delete(address.iface, &address.prefix, ORIGIN_STATIC, NULL);
	}
}

void addresses_sweep(void)
{
	size_t count = 0;

	while (address_at(count))
		count++;
	while (!seen_short && count-- > 0)
		drop_unseen(*address_at(count));
	addresses_forget();
}
