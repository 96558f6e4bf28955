/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/settings.h"

#include <stdio.h>
#include <xxhash.h>

#include "app/host/leftovers.h"
#include "app/host/masters.h"
#include "app/log.h"
#include "app/router/router.h"

/*
 * A note's VRF is a hash, or empty for the default one. Where a TAP may differ from its note by
 * itself, a sign after the word says that `ip link` has done it: a TAP has no master while its VRF
 * has no device, and a tunnel's MTU follows its path.
 */
#define OVERRULED "!"

unsigned link_differences(const struct kernel_link *a, const struct kernel_link *b)
{
	return ((a->flags ^ b->flags) & IFF_UP ? LINK_UP : 0) | (a->mtu != b->mtu ? LINK_MTU : 0) |
	       (memcmp(&a->mac, &b->mac, sizeof(a->mac)) != 0 ? LINK_MAC : 0) |
	       (a->table != b->table ? LINK_VRF : 0);
}

static unsigned configured_mtu(const struct iface *iface)
{
	return iface_mtu_with(iface, iface->configured.mtu);
}

static void adopt_mtu(struct iface *iface, unsigned mtu)
{
	struct oh_error error;

	if (iface_check_mtu(iface, mtu, false, &error) < 0)
		log_warning("%s keeps its MTU: %s", iface->name, error.message);
	else
		iface_set_mtu(mirror.router, iface,
			      mtu == configured_mtu(iface) ? iface->configured.mtu : mtu);
}

static void adopt_mac(struct iface *iface, const struct oh_mac *mac)
{
	struct oh_error error;

	if (iface->kind == IFACE_VLAN)
		log_warning("%s keeps its MAC: a VLAN has that of its port", iface->name);
	else if (iface->tunnel)
		log_warning("%s keeps its MAC: a tunnel has no use for another", iface->name);
	else if (port_set_mac(mirror.router, iface->port, mac, &error) < 0)
		log_warning("%s keeps its MAC: %s", iface->name, error.message);
}

static void adopt_vrf(struct iface *iface, struct vrf *vrf)
{
	size_t routes;

	if (!vrf) {
		log_warning("%s stays in the VRF %s: Linux's is not followed", iface->name,
			    iface->vrf->name);
	} else if (!iface_is_in_service(iface)) {
		iface_set_vrf(mirror.router, iface, vrf);
	} else if (vrf != iface->vrf) {
		routes = router_move_iface(mirror.router, iface, vrf);
		log_info("%s is now in the VRF %s; static routes that lost a path by it: %zu",
			 iface->name, vrf->name, routes);
	}
}

void settings_adopt(struct iface *iface, const struct kernel_link *link, unsigned parts)
{
	if (parts & LINK_MTU)
		adopt_mtu(iface, link->mtu);
	if (parts & LINK_MAC)
		adopt_mac(iface, &link->mac);
	if (parts & LINK_VRF)
		adopt_vrf(iface, master_vrf(link));
	if (parts & LINK_UP)
		iface_set_admin(mirror.router, iface, link->flags & IFF_UP);
}

static bool is_overruled(const char *then, const char *now)
{
	return strncmp(then, now, strlen(now)) == 0 && strcmp(then + strlen(now), OVERRULED) == 0;
}

void settings_inherit(struct iface *iface, const struct kernel_link *link)
{
	struct settings_note now = settings_note_of(iface), then = {0};
	unsigned parts = 0;

	/* A user's alias leaves no room for a note. Then only a link that is shut stays as it is.
	 */
	if (leftovers_is_mark(link->alias))
		sscanf(link->alias + LEFTOVERS_MARK_LENGTH, "%7s %7s %19s %11s", then.state,
		       then.mtu, then.mac, then.vrf);
	else if (*link->alias)
		snprintf(then.state, sizeof(then.state), "up");
	if (strcmp(now.state, then.state) == 0)
		parts |= LINK_UP;
	if (iface->tunnel ? is_overruled(then.mtu, now.mtu) : strcmp(now.mtu, then.mtu) == 0)
		parts |= LINK_MTU;
	if (strcmp(now.mac, then.mac) == 0 && iface->kind == IFACE_PORT)
		parts |= LINK_MAC;
	if (is_overruled(then.vrf, now.vrf) || (link->table && strcmp(now.vrf, then.vrf) == 0))
		parts |= LINK_VRF;
	settings_adopt(iface, link, parts);
}

/* One that is aside has its configured table, and no other. */
static uint32_t digest_of(const struct vrf *vrf)
{
	return XXH32(vrf->name, strlen(vrf->name),
		     vrf_is_in_service(vrf) ? vrf->configured_table : vrf->table);
}

struct settings_note settings_note_of(const struct iface *iface)
{
	const struct vrf *vrf = vrf_get(mirror.router, iface->configured.vrf);
	unsigned own_mtu = iface->configured.mtu;
	struct settings_note note = {0};

	snprintf(note.state, sizeof(note.state), "%s", iface->configured.down ? "down" : "up");
	if (iface->tunnel)
		snprintf(note.mtu, sizeof(note.mtu), "%u%s",
			 own_mtu ? own_mtu : iface->tunnel->config.mtu,
			 iface->own_mtu != own_mtu ? OVERRULED : "");
	else
		snprintf(note.mtu, sizeof(note.mtu), "%u", configured_mtu(iface));
	snprintf(note.mac, sizeof(note.mac), "%s",
		 oh_mac_text(iface->port ? port_configured_mac(iface->port) : iface_mac(iface)).s);
	if (vrf && vrf->id != VRF_DEFAULT)
		snprintf(note.vrf, sizeof(note.vrf), "%08x%s", digest_of(vrf),
			 iface->vrf->id == VRF_DEFAULT ? OVERRULED : "");
	return note;
}

void settings_write_note(struct mnl_socket *socket, const struct kernel_link *link,
			 const struct settings_note *note)
{
	char alias[sizeof(link->alias)];

	snprintf(alias, sizeof(alias), "%.*s %s %s %s%s%s", LEFTOVERS_MARK_LENGTH, link->alias,
		 note->state, note->mtu, note->mac, *note->vrf ? " " : "", note->vrf);
	if (leftovers_is_mark(link->alias) && strcmp(alias, link->alias) != 0)
		netlink_set_alias(socket, link->ifindex, alias);
}
