/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/settings.h"

#include <stdio.h>

#include "app/host/leftovers.h"
#include "app/log.h"

unsigned link_differences(const struct kernel_link *a, const struct kernel_link *b)
{
	return ((a->flags ^ b->flags) & IFF_UP ? LINK_UP : 0) | (a->mtu != b->mtu ? LINK_MTU : 0) |
	       (memcmp(&a->mac, &b->mac, sizeof(a->mac)) != 0 ? LINK_MAC : 0);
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
	else if (port_set_mac(mirror.router, iface->port, mac, &error) < 0)
		log_warning("%s keeps its MAC: %s", iface->name, error.message);
}

void settings_adopt(struct iface *iface, const struct kernel_link *link, unsigned parts)
{
	if (parts & LINK_MTU)
		adopt_mtu(iface, link->mtu);
	if (parts & LINK_MAC)
		adopt_mac(iface, &link->mac);
	if (parts & LINK_UP)
		iface_set_admin(mirror.router, iface, link->flags & IFF_UP);
}

void settings_inherit(struct iface *iface, const struct kernel_link *link)
{
	struct settings_note now = settings_note_of(iface), then = {0};
	unsigned parts = 0;

	/* A user's alias leaves no room for a note. Then only a link that is shut stays as it is.
	 */
	if (leftovers_is_mark(link->alias))
		sscanf(link->alias + LEFTOVERS_MARK_LENGTH, "%7s %7s %19s", then.state, then.mtu,
		       then.mac);
	else if (*link->alias)
		snprintf(then.state, sizeof(then.state), "up");
	if (strcmp(now.state, then.state) == 0)
		parts |= LINK_UP;
	if (strcmp(now.mtu, then.mtu) == 0)
		parts |= LINK_MTU;
	if (strcmp(now.mac, then.mac) == 0 && iface->kind == IFACE_PORT)
		parts |= LINK_MAC;
	settings_adopt(iface, link, parts);
}

struct settings_note settings_note_of(const struct iface *iface)
{
	struct settings_note note;

	snprintf(note.state, sizeof(note.state), "%s", iface->configured.down ? "down" : "up");
	snprintf(note.mtu, sizeof(note.mtu), "%u", configured_mtu(iface));
	snprintf(note.mac, sizeof(note.mac), "%s", oh_mac_text(port_configured_mac(iface->port)).s);
	return note;
}

void settings_write_note(struct mnl_socket *socket, const struct kernel_link *link,
			 const struct settings_note *note)
{
	char alias[sizeof(link->alias)];

	snprintf(alias, sizeof(alias), "%.*s %s %s %s", LEFTOVERS_MARK_LENGTH, link->alias,
		 note->state, note->mtu, note->mac);
	if (leftovers_is_mark(link->alias) && strcmp(alias, link->alias) != 0)
		netlink_set_alias(socket, link->ifindex, alias);
}
