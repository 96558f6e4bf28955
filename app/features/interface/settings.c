/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * interface set: up or down, MTU, MAC, VRF and MSS.
 *
 * `ip link` changes the same things on a host interface. Like its addresses, they are then no part
 * of the configuration, and a reload that says nothing of them leaves them. But they are saved.
 */
#include "app/features/interface/settings.h"

#include <rte_ether.h>

#include "app/features/interface/interface.h"
#include "app/features/interface/link.h"
#include "app/features/vrf/vrf.h"
#include "app/router/router.h"

#define MSS_LEAST 88 /* Linux offers no less */
#define MSS_MOST (UINT16_MAX - 40)

enum item {
	ITEM_ADMIN = 1 << 0,
	ITEM_MTU = 1 << 1,
	ITEM_MAC = 1 << 2,
	ITEM_VRF = 1 << 3,
	ITEM_MSS = 1 << 4,
};

struct settings_spec {
	iface_id iface;

	uint16_t overruled; /* the items that a line names, and that are otherwise at present */
	struct iface_settings settings;
};

static bool same_mac(const struct oh_mac *a, const struct oh_mac *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static unsigned differences(const struct iface_settings *a, const struct iface_settings *b)
{
	return (a->down != b->down ? ITEM_ADMIN : 0) | (a->mtu != b->mtu ? ITEM_MTU : 0) |
	       (same_mac(&a->mac, &b->mac) ? 0 : ITEM_MAC) | (a->vrf != b->vrf ? ITEM_VRF : 0) |
	       (a->mss != b->mss ? ITEM_MSS : 0);
}

/* What would have to be set, to get what it has now. */
static struct iface_settings in_force(const struct iface *iface)
{
	struct iface_settings settings = {.mtu = iface->own_mtu,
					  .mss = iface->mss,
					  .vrf = iface->vrf->id,
					  .down = !iface->admin_up};

	settings.has_mac = iface->kind == IFACE_PORT &&
			   (iface->configured.has_mac ||
			    !same_mac(iface_mac(iface), port_configured_mac(iface->port)));
	if (settings.has_mac)
		settings.mac = *iface_mac(iface);
	return settings;
}

static bool find(const struct router *router, void *object)
{
	static const struct iface_settings defaults;
	struct settings_spec *spec = object;
	const struct iface *iface = iface_get(router, spec->iface);
	struct iface_settings actual;

	if (!iface_is_in_service(iface))
		return false;
	actual = in_force(iface);
	*spec = (struct settings_spec){iface->id, 0, iface->configured};
	return differences(&iface->configured, &defaults) || differences(&actual, &defaults);
}

static bool list(const struct router *router, struct listing *listing)
{
	IFACE_FOREACH(iface, router) {
		struct settings_spec spec = {iface->id};

		if (find(router, &spec))
			listing->take(listing, &spec);
	}
	return false;
}

static void spell(const struct router *router, const void *object, struct config_writer *writer)
{
	const struct iface *iface =
		iface_get(router, ((const struct settings_spec *)object)->iface);
	unsigned limit_at_start =
		iface->port ? OH_MAX(iface->port->config.mtu, RTE_ETHER_MTU) : UINT16_MAX;
	struct iface_settings actual = in_force(iface);

	config_words(writer, "interface set");
	config_name(writer, iface->name);
	if (actual.down || (!actual.mtu && !actual.has_mac && !actual.vrf && !actual.mss))
		config_words(writer, "%s", actual.down ? "down" : "up");
	if (actual.mtu)
		config_words(writer, "mtu %u", OH_MIN(actual.mtu, limit_at_start));
	if (actual.has_mac)
		config_words(writer, "mac %s", oh_mac_text(&actual.mac).s);
	if (actual.vrf) {
		config_words(writer, "vrf");
		config_name(writer, iface->vrf->name);
	}
	if (actual.mss == MSS_AUTO)
		config_words(writer, "mss auto");
	else if (actual.mss)
		config_words(writer, "mss %u", actual.mss);
}

/* An edit's wish; and in `items`, those that it puts in force. */
static struct iface_settings wish_of(const struct edit *edit, const struct iface *iface,
				     unsigned *items)
{
	static const struct settings_spec defaults;
	const struct settings_spec *spec = edit && edit->wanted ? edit->wanted : &defaults;

	*items = spec->overruled | differences(&spec->settings, &iface->configured);
	return spec->settings;
}

unsigned settings_planned_mtu(const struct change *change, const struct iface *iface)
{
	const struct edit *edit = change_find(change, &settings_kind, &iface->id);
	unsigned items;
	struct iface_settings wish = wish_of(edit, iface, &items);

	return (edit || change->whole) && items & ITEM_MTU ? wish.mtu : iface->own_mtu;
}

vrf_id interface_planned_vrf(const struct change *change, const struct iface *iface)
{
	unsigned items;
	struct iface_settings wish =
		wish_of(change_find(change, &settings_kind, &iface->id), iface, &items);

	return items & ITEM_VRF ? wish.vrf : iface->vrf->id;
}

static int check(struct change *change, const struct edit *edit)
{
	const struct settings_spec *spec = edit->wanted;
	const struct iface *iface = iface_get(change->router, spec->iface);
	const struct vrf *vrf = vrf_get(change->router, spec->settings.vrf);
	unsigned mtu = spec->settings.mtu;
	int rc;

	if (!vrf || vrf->state == VRF_REMOVED)
		return oh_fail(change->error, ENODEV, "the VRF of %s has just been removed",
			       iface->name);
	if (!(spec->overruled & ITEM_MTU))
		return 0;
	rc = iface_check_mtu(iface, mtu, change->whole, change->error);
	return rc < 0 ? rc : link_check_ipv6(change, iface, mtu, 0);
}

/* A file has all the routes that it wants, so there a route that names the interface is a leak. */
static void move(struct change *change, struct iface *iface, struct vrf *vrf)
{
	size_t lost;

	if (change->whole) {
		iface_set_vrf(change->router, iface, vrf);
		return;
	}
	lost = router_move_iface(change->router, iface, vrf);
	if (lost)
		request_warn(change->request,
			     "%zu static %s in its former VRF lost the path through %s", lost,
			     lost == 1 ? "route" : "routes", iface->name);
}

/* Returns whether there was anything to do. */
static bool apply(struct change *change, const struct edit *edit, struct iface *iface)
{
	struct router *router = change->router;
	struct oh_error error;
	unsigned items;

	iface->configured = wish_of(edit, iface, &items);
	if (items & ITEM_MTU)
		iface_set_mtu(router, iface, iface->configured.mtu);
	if (items & ITEM_MAC &&
	    port_set_mac(router, iface->port, port_configured_mac(iface->port), &error) < 0)
		request_warn(change->request, "%s keeps its MAC: %s", iface->name, error.message);
	if (items & ITEM_VRF)
		move(change, iface, vrf_get(router, iface->configured.vrf));
	if (items & ITEM_MSS)
		iface_set_mss(router, iface, iface->configured.mss);
	if (items & ITEM_ADMIN)
		iface_set_admin(router, iface, !iface->configured.down);
	return items;
}

/* A new interface has its settings before its TAP is made. `aside` says that this is done. */
static int prepare(struct change *change, struct edit *edit)
{
	const struct settings_spec *spec = edit->object;
	struct iface *iface = iface_get(change->router, spec->iface);
	bool *applied = edit->aside;
	int rc;

	if (*applied || iface->state != IFACE_ASIDE)
		return 0;
	rc = check(change, edit); /* its device is open only now */
	if (rc == 0)
		apply(change, edit, iface);
	*applied = true;
	return rc;
}

static void commit(struct change *change, struct edit *edit)
{
	const struct settings_spec *spec = edit->object;
	struct iface *iface = iface_get(change->router, spec->iface);
	const bool *applied = edit->aside;

	if (!*applied && iface_is_in_service(iface) && apply(change, edit, iface) && change->whole)
		change_tally(change, LINK_TALLY, 0, 1, 0);
}

static int clean_up(struct change *change, struct edit *edit)
{
	const struct settings_spec *spec = edit->object;
	const struct iface *iface = iface_get(change->router, spec->iface);

	return iface_is_in_service(iface) ? link_await_twins(change, iface->name) : 0;
}

const struct kind settings_kind = {
	.size = sizeof(struct settings_spec),
	.key_size = sizeof(iface_id),
	.aside_size = sizeof(bool),
	.list = list,
	.find = find,
	.spell = spell,
	.check = check,
	.prepare = prepare,
	.commit = commit,
	.clean_up = clean_up,
};

/* Linux has taken these interfaces out of it. The others are moved by the change that removes it.
 */
void settings_forget_vrf(struct router *router, struct vrf *vrf)
{
	IFACE_FOREACH(iface, router)
		if (iface->configured.vrf == vrf->id && iface->vrf != vrf)
			iface->configured.vrf = VRF_DEFAULT;
}

/* Each of these three returns its item if the command names it, or 0, or a negative errno. */
static int read_vrf(struct request *request, struct iface_settings *settings)
{
	struct vrf *vrf;
	int rc = request_vrf(request, &vrf);

	if (rc < 0 || !command_arg(request->command, "vrf"))
		return rc;
	settings->vrf = vrf->id;
	return ITEM_VRF;
}

static int read_mss(struct request *request, struct iface_settings *settings)
{
	const char *text = command_arg(request->command, "mss");
	uint32_t mss = MSS_AUTO;

	if (!text)
		return 0;
	if (strcmp(text, "off") == 0)
		mss = 0;
	else if (strcmp(text, "auto") != 0 && command_number(request->command, "mss", MSS_LEAST,
							     MSS_MOST, &mss, &request->error) < 0)
		return -EINVAL;
	settings->mss = mss;
	return ITEM_MSS;
}

static int read_mac(struct request *request, const struct iface *iface,
		    struct iface_settings *settings)
{
	const char *text = command_arg(request->command, "mac");
	struct oh_error *error = &request->error;

	if (!text)
		return 0;
	if (iface->kind == IFACE_TUNNEL)
		return oh_fail(error, EINVAL, "%s is a tunnel, and has no MAC", iface->name);
	if (iface->kind == IFACE_VLAN)
		return oh_fail(error, EINVAL, "%s is a VLAN, and has the MAC of its port %s",
			       iface->name, iface->port->iface->name);
	settings->has_mac = true;
	return link_read_mac(text, &settings->mac, error) < 0 ? -EINVAL : ITEM_MAC;
}

/* Returns the items that the command names, or a negative errno. */
static int read_items(struct request *request, const struct iface *iface,
		      struct iface_settings *settings)
{
	const struct command *command = request->command;
	struct oh_error *error = &request->error;
	int mac, vrf, mss, items;
	uint32_t mtu = 0;

	if ((mac = read_mac(request, iface, settings)) < 0 ||
	    (mss = read_mss(request, settings)) < 0 ||
	    command_number(command, "mtu", DEVICE_MTU_MIN, DEVICE_MTU_MAX, &mtu, error) < 0)
		return -EINVAL;
	if ((vrf = read_vrf(request, settings)) < 0)
		return vrf;
	items = mac | vrf | mss;
	if (command_arg(command, "up") || command_arg(command, "down")) {
		settings->down = command_arg(command, "down");
		items |= ITEM_ADMIN;
	}
	if (mtu) {
		settings->mtu = mtu;
		items |= ITEM_MTU;
	}
	return items ? items
		     : oh_fail(error, EINVAL, "say what to set: up, down, mtu, mac, vrf or mss");
}

static int set_items(struct request *request, const struct iface *iface, struct settings_spec *spec,
		     int items)
{
	struct iface_settings actual = in_force(iface);

	if (items < 0)
		return items;
	spec->overruled |= items & differences(&spec->settings, &actual);
	return change_set(request, &settings_kind, spec);
}

int settings_take_vrf(struct request *request, const struct iface *iface)
{
	struct settings_spec spec = {iface->id};
	int item = read_vrf(request, &spec.settings);

	return item ? set_items(request, iface, &spec, item) : 0;
}

int cmd_interface_set(struct request *request)
{
	struct settings_spec spec = {0};
	struct iface *iface;
	int rc = request_iface(request, "NAME", &iface);

	if (rc < 0)
		return rc;
	spec.iface = iface->id;
	change_get(request, &settings_kind, &spec);
	return set_items(request, iface, &spec, read_items(request, iface, &spec.settings));
}
