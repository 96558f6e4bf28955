/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/addresses.h"

#include <linux/if_addr.h>

#include "app/datapath/view.h"
#include "app/host/exports.h"
#include "app/host/netlink.h"
#include "app/log.h"

static int push(const struct twin *twin, struct address *address, bool replace,
		struct oh_error *error)
{
	struct kernel_address ours = {twin->tap.ifindex, address->prefix, ADDRESS_PROTOCOL};
	int status = netlink_add_address(mirror.socket, &ours, replace);

	if (status < 0)
		return oh_fail(error, -status, "Linux refuses %s on %s: %s",
			       oh_prefix_text(&address->prefix).s, twin->iface->name,
			       status == -EACCES ? "IPv6 is disabled there" : strerror(-status));
	address->stale = false;
	return 0;
}

int addresses_offer(struct address *address, struct oh_error *error)
{
	const struct twin *twin = twin_of_iface(address->iface);
	int status;

	if (!twin || (address->prefix.addr.family == OH_IPV6 && twin->agreed.mtu < IPV6_MTU_LEAST))
		return 0;
	status = push(twin, address, false, error);
	if (status == -EEXIST)
		return 0;
	return status < 0 ? status : 1;
}

int addresses_assert(struct address *address, struct oh_error *error)
{
	const struct twin *twin = twin_of_iface(address->iface);

	return twin ? push(twin, address, true, error) : 0;
}

static bool goes_with_link(const struct address *address)
{
	return address->prefix.addr.family == OH_IPV6 && addr_is_link_local(&address->prefix.addr);
}

void addresses_restore(iface_id iface)
{
	struct oh_error error;

	for (struct address *at = addresses_first_on(mirror.router, iface); at;
	     at = at->next_on_iface)
		if (at->origins & ORIGIN_STATIC && goes_with_link(at) &&
		    addresses_assert(at, &error) < 0)
			log_warning("%s", error.message);
}

static void forget(iface_id iface, const struct oh_prefix *prefix)
{
	struct address *address = address_find(mirror.router, iface, prefix);

	if (!address)
		return;
	/* `ip address del`, or the echo of our own before we added it again? A dump tells. */
	if (address->origins & ORIGIN_STATIC)
		watch_want_dump(&mirror.near, 0);
	address_disown(mirror.router, address, ORIGIN_KERNEL);
}

void addresses_withdraw(iface_id iface, const struct oh_prefix *prefix)
{
	const struct twin *twin = twin_of_iface(iface);

	if (!twin)
		return;
	if (prefix->addr.family == OH_IPV4)
		tap_promote_secondaries(&twin->tap, twin->iface->name, mirror.socket);
	netlink_delete_address(mirror.socket, &(struct kernel_address){twin->tap.ifindex, *prefix});
	forget(iface, prefix);
}

static int learn(iface_id iface, const struct kernel_address *theirs, struct oh_error *error)
{
	const struct oh_prefix *prefix = &theirs->prefix;
	struct router *router = mirror.router;
	struct address *address;

	if (!address_find(router, iface, prefix) && addresses_in_force(router) >= ADDRESSES_MAX)
		return oh_fail(error, ENOSPC, "there are %d addresses already", ADDRESSES_MAX);
	if (address_hold(router, iface, prefix, &address, error) < 0)
		return -ENOMEM;
	if (theirs->flags & IFA_F_DADFAILED && address->check != CHECK_FAILED && iface)
		log_warning("%s on %s does not work: another node on the link has it",
			    oh_prefix_text(prefix).s, iface_get(router, iface)->name);
	address->check = theirs->flags & IFA_F_DADFAILED   ? CHECK_FAILED
			 : theirs->flags & IFA_F_TENTATIVE ? CHECK_PENDING
							   : CHECK_PASSED;
	address_claim(router, address, ORIGIN_KERNEL);
	address_release(router, address);
	return 0;
}

static bool is_mirrored(const struct kernel_address *address)
{
	const struct oh_addr *addr = &address->prefix.addr;

	if (twin_of_ifindex(address->ifindex))
		return !addr_is_martian(addr) || addr_is_link_local(addr);
	return address->ifindex == LOOPBACK_IFINDEX && !addr_is_martian(addr) &&
	       mirror.twins_in_service;
}

void addresses_handle(const struct kernel_address *address, bool deleted)
{
	const struct twin *twin = twin_of_ifindex(address->ifindex);
	iface_id iface = twin ? twin->iface->id : IFACE_NONE;
	struct oh_error error;

	/* Linux drops the routes that had it as their source, or needed a last address on a link.
	 */
	if (deleted && address->prefix.addr.family == OH_IPV4 &&
	    (address->ifindex == LOOPBACK_IFINDEX ||
	     shadow_uses_link(mirror.shadow, address->ifindex)))
		mirror_doubt_routes();
	if (twin && (deleted || !address_find(mirror.router, iface, &address->prefix)))
		exports_doubt();
	if (!is_mirrored(address))
		return;
	if (deleted)
		forget(iface, &address->prefix);
	else if (learn(iface, address, &error) < 0)
		mirror_refuse(&mirror.near, &error);
}

void addresses_mark(void)
{
	for (struct address *at = addresses_first(mirror.router); at; at = at->next)
		at->stale = true;
}

static void drop(struct address *address)
{
	const struct twin *twin = twin_of_iface(address->iface);
	unsigned origins = ORIGIN_KERNEL;
	/* One that is held is still on its way to Linux. */
	bool is_lost = address->origins & ORIGIN_STATIC && twin && twin->tap.fd >= 0 &&
		       !address->holds && !(goes_with_link(address) && twin->was_down);

	if (is_lost && twin->busy) { /* the visit may find that the TAP is down, or gone */
		watch_want_dump(&mirror.near, 20 * OH_MILLISECOND);
	} else if (is_lost) {
		log_info("Linux has dropped %s from %s", oh_prefix_text(&address->prefix).s,
			 twin->iface->name);
		origins |= ORIGIN_STATIC;
	}
	address_disown(mirror.router, address, origins);
}

void addresses_sweep(void)
{
	for (struct address *at = addresses_first(mirror.router), *next; at; at = next) {
		next = at->next;
		if (at->stale)
			drop(at);
	}
}
