/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/addresses.h"

#include <linux/if_addr.h>

#include "app/datapath/view.h"
#include "app/host/exports.h"
#include "app/host/macvlans.h"
#include "app/host/masters.h"
#include "app/host/netlink.h"
#include "app/log.h"

/* Where an address is in the model. */
struct home {
	iface_id iface;
	vrf_id vrf; /* for IFACE_NONE */
};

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

void addresses_restore(const struct twin *twin)
{
	bool keeps = tap_read_option("ipv6", twin->iface->name, "keep_addr_on_down") > 0;
	struct oh_error error;

	for (struct address *at = addresses_first_on(mirror.router, twin->iface->id); at;
	     at = at->next_on_iface)
		if (at->origins & ORIGIN_STATIC && at->prefix.addr.family == OH_IPV6 &&
		    (goes_with_link(at) || !keeps) && addresses_assert(at, &error) < 0)
			log_warning("%s", error.message);
}

static struct address *find(struct home home, const struct oh_prefix *prefix)
{
	return home.iface ? address_find(mirror.router, home.iface, prefix)
			  : address_find_in(mirror.router, home.vrf, prefix);
}

static void forget(struct home home, const struct oh_prefix *prefix)
{
	struct address *address = find(home, prefix);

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
	forget((struct home){iface}, prefix);
	if (twin->macvlans) /* one may have it too */
		watch_want_dump(&mirror.near, 0);
}

static int learn(struct home home, const struct kernel_address *theirs, struct oh_error *error)
{
	const struct oh_prefix *prefix = &theirs->prefix;
	struct router *router = mirror.router;
	iface_id iface = home.iface;
	struct address *address;

	if (!find(home, prefix) && addresses_in_force(router) >= ADDRESSES_MAX)
		return oh_fail(error, ENOSPC, "there are %d addresses already", ADDRESSES_MAX);
	if ((iface ? address_hold(router, iface, prefix, &address, error)
		   : address_hold_in(router, home.vrf, prefix, &address, error)) < 0)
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

/* Returns false for an address that is not mirrored. */
static bool find_home(const struct kernel_address *address, struct home *home)
{
	const struct netdev *netdev = netdev_find(address->ifindex);
	const struct twin *twin = macvlan_follower(address->ifindex);
	const struct oh_addr *addr = &address->prefix.addr;
	const struct vrf *vrf;

	*home = (struct home){twin ? twin->iface->id : IFACE_NONE, VRF_DEFAULT};
	if (twin)
		return !addr_is_martian(addr) || addr_is_link_local(addr);
	if (addr_is_martian(addr) || !mirror.twins_in_service)
		return false;
	if (!netdev || !netdev->link.table || netdev_twin(address->ifindex))
		return address->ifindex == LOOPBACK_IFINDEX;
	vrf = master_vrf(&netdev->link);
	if (vrf)
		home->vrf = vrf->id;
	return vrf_is_in_service(vrf);
}

/* Whether some link still has it, of those whose addresses have the same home. */
static bool remains(const struct kernel_address *gone, struct home home)
{
	const struct twin *twin = twin_of_iface(home.iface);
	struct kernel_address other = *gone;
	struct home its;

	if (twin && !twin->macvlans)
		return netdev_has_address(twin->tap.ifindex, &gone->prefix);
	for (const struct netdev *each = netdev_next(NULL); each; each = netdev_next(each)) {
		other.ifindex = each->link.ifindex;
		if (netdev_has_address(other.ifindex, &other.prefix) && find_home(&other, &its) &&
		    its.iface == home.iface && its.vrf == home.vrf)
			return true;
	}
	return false;
}

static void withdraw(const struct kernel_address *address, struct netdev *netdev)
{
	struct home home;
	bool is_mirrored = find_home(address, &home);

	/* Linux drops the routes that had it as their source, or needed a last address on a link.
	 */
	if (address->prefix.addr.family == OH_IPV4 &&
	    ((is_mirrored && !home.iface) || address->ifindex == LOOPBACK_IFINDEX ||
	     shadow_uses_link(mirror.shadow, address->ifindex)))
		mirror_doubt_routes();
	if (twin_of_ifindex(address->ifindex))
		exports_doubt();
	if (netdev) {
		netdev_remove_address(netdev, &address->prefix);
		macvlan_review(netdev);
	}
	if (is_mirrored && !remains(address, home))
		forget(home, &address->prefix);
}

static int announce(const struct kernel_address *address, struct netdev *netdev,
		    struct oh_error *error)
{
	struct home home;

	if (netdev && netdev_store_address(netdev, &address->prefix, error) < 0)
		return -ENOMEM;
	if (netdev)
		macvlan_review(netdev);
	if (!find_home(address, &home))
		return 0;
	if (twin_of_ifindex(address->ifindex) && !find(home, &address->prefix))
		exports_doubt();
	return learn(home, address, error);
}

void addresses_handle(const struct kernel_address *address, bool deleted)
{
	struct netdev *netdev = netdev_find(address->ifindex);
	struct oh_error error;

	if (deleted)
		withdraw(address, netdev);
	else if (announce(address, netdev, &error) < 0)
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
