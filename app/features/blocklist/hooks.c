/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/blocklist/hooks.h"

#include <net/if_arp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "app/features/blocklist/lists.h"
#include "app/features/blocklist/xdp/hook.h"
#include "app/log.h"
#include "app/port/devargs.h"

#define KERNEL_SITES_MAX 64
#define TICKS_A_SECOND 10

/* An af_xdp port, or a Linux interface. */
struct site {
	char name[IF_NAMESIZE]; /* "" if the entry is free */
	unsigned ifindex;
	struct xdp_hook *hook; /* NULL: see `trouble`, which is "" if nothing has been tried */
	struct oh_error trouble;
	bool live; /* the configuration names this Linux interface, and not just a change under way
		    */
};

/* Ports come first, by index. */
static struct site sites[PORTS_MAX + KERNEL_SITES_MAX];
static struct site *const kernel_sites = sites + PORTS_MAX;
static struct site *const sites_end = sites + OH_COUNT(sites);
static struct xdp_shared *shared;
static bool engaged;
static uint64_t past_drops; /* of programs that are gone */

/* Gives the kernel its memory back. `shared` itself stays, since a load may be using it. */
static void stop_mirroring_if_idle(void)
{
	for (const struct site *site = sites; site < sites_end; site++)
		if (site->hook)
			return;
	lists_unmirror();
}

static int check_ethernet(const char *name, struct oh_error *error)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), rc = 0;
	struct ifreq request = {0};

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	if (fd < 0 || ioctl(fd, SIOCGIFHWADDR, &request) < 0)
		rc = oh_fail(error, EIO, "cannot read its type: %s", strerror(errno));
	else if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER &&
		 request.ifr_hwaddr.sa_family != ARPHRD_LOOPBACK)
		rc = oh_fail(error, EINVAL, "it does not carry Ethernet frames");
	if (fd >= 0)
		close(fd);
	return rc;
}

static int attach(struct site *site)
{
	struct oh_error *error = &site->trouble;
	bool is_port = site < kernel_sites;
	int rc = is_port ? 0 : check_ethernet(site->name, error);

	if (rc == 0 && !shared)
		rc = xdp_shared_create(&shared, error);
	if (rc == 0)
		rc = lists_mirror(shared, error);
	if (rc == 0)
		rc = (is_port ? xdp_hook_port : xdp_hook_kernel)(shared, site->ifindex, &site->hook,
								 error);
	if (rc == 0 && (is_port || site->live))
		xdp_hook_arm(site->hook);
	stop_mirroring_if_idle();
	return rc;
}

static void attach_or_warn(struct site *site)
{
	if (attach(site) < 0)
		log_warning("%s: no block lists in XDP: %s", site->name, site->trouble.message);
}

static void detach(struct site *site)
{
	if (!site->hook)
		return;
	past_drops += xdp_hook_drops(site->hook);
	xdp_hook_destroy(site->hook);
	site->hook = NULL;
	stop_mirroring_if_idle();
}

static void forget(struct site *site)
{
	detach(site);
	*site = (struct site){0};
}

void hooks_engage(void)
{
	engaged = true;
	for (struct site *site = sites; site < kernel_sites; site++)
		if (site->name[0] && !site->hook && !site->trouble.message[0])
			attach_or_warn(site);
}

static struct site *find_kernel_site(const char *name)
{
	for (struct site *site = kernel_sites; site < sites_end; site++)
		if (strcmp(site->name, name) == 0)
			return site;
	return NULL;
}

int hooks_port_opening(struct router *router, const struct device_config *config,
		       struct oh_error *error)
{
	char device[DEVARGS_MAX], link[DEVARGS_MAX];
	unsigned ifindex;

	devargs_name(config->devargs, device);
	if (strncmp(device, "net_af_xdp", strlen("net_af_xdp")) != 0 ||
	    !devargs_get(config->devargs, "iface", link) || !link[0])
		return 0;
	if (find_kernel_site(link))
		return oh_fail(error, EBUSY, "%s has the XDP program: run \"blocklist detach %s\"",
			       link, link);
	ifindex = router->checking ? 0 : if_nametoindex(link);
	for (const struct site *site = sites; site < kernel_sites; site++)
		if (site->hook && site->ifindex == ifindex)
			return oh_fail(error, EBUSY, "port %s already uses %s", site->name, link);
	if (ifindex)
		xdp_hook_clear_stale(ifindex);
	return 0;
}

static bool is_af_xdp(const struct port *port)
{
	return port->device.driver && strcmp(port->device.driver, "net_af_xdp") == 0;
}

void hooks_iface_added(struct router *router OH_UNUSED, struct iface *iface)
{
	struct site *site;

	if (iface->kind != IFACE_PORT || !is_af_xdp(iface->port))
		return;
	site = &sites[iface->port->index];
	snprintf(site->name, sizeof(site->name), "%s", iface->name);
	site->ifindex = iface->port->device.ifindex;
	if (engaged)
		attach_or_warn(site);
}

void hooks_iface_removed(struct router *router OH_UNUSED, struct iface *iface)
{
	if (iface->kind == IFACE_PORT)
		forget(&sites[iface->port->index]);
}

/*
 * An interface that is made anew under its name, as a container's or a VM's is, has lost its hook.
 */
void hooks_tick(struct router *router)
{
	static unsigned ticks;

	if (++ticks % TICKS_A_SECOND || router->checking)
		return;
	for (struct site *site = kernel_sites; site < sites_end; site++) {
		unsigned ifindex = site->live ? if_nametoindex(site->name) : site->ifindex;

		/* A lack of descriptors also gives 0, and is no reason to stop filtering. */
		if (ifindex == site->ifindex || (!ifindex && errno != ENODEV))
			continue;
		detach(site);
		site->ifindex = ifindex;
		if (ifindex)
			attach_or_warn(site);
		else
			oh_error_set(&site->trouble, "the interface is gone");
	}
}

void hooks_stats(json_t *reply)
{
	json_t *interfaces = json_array();
	uint64_t total = past_drops;

	for (const struct site *site = sites; site < sites_end; site++) {
		uint64_t drops;

		if (!site->hook)
			continue;
		drops = xdp_hook_drops(site->hook);
		total += drops;
		json_array_append_new(
			interfaces, json_pack("{so ss sI}", "name", json_text(site->name), "mode",
					      xdp_hook_is_native(site->hook) ? "native" : "generic",
					      "drops", (json_int_t)drops));
	}
	json_object_set_new(
		reply, "xdp",
		json_pack("{sI so}", "drops", (json_int_t)total, "interfaces", interfaces));
}

bool hooks_describe(char *text, size_t size)
{
	size_t length = 0;
	bool anywhere = false;

	for (const struct site *site = sites; site < sites_end && length < size; site++) {
		const char *comma = length ? "; " : "";

		if (site->hook)
			length += snprintf(text + length, size - length, "%son %s", comma,
					   site->name);
		else if (site->trouble.message[0])
			length += snprintf(text + length, size - length, "%snot on %s: %s", comma,
					   site->name, site->trouble.message);
		anywhere |= site->hook != NULL;
	}
	if (!anywhere && length < size)
		snprintf(text + length, size - length, "%s; the workers filter alone",
			 length ? "" : "no af_xdp port or attached interface");
	return anywhere;
}

void hooks_detach_all(void)
{
	for (struct site *site = sites; site < sites_end; site++)
		forget(site);
}

void hooks_stop(void)
{
	xdp_shared_destroy(shared);
	shared = NULL;
	engaged = false;
}

struct attachment {
	char name[IF_NAMESIZE];

	bool lapsed; /* it has lost its hook, so asking for it again is a change */
};

static bool list(const struct router *router, struct listing *listing)
{
	for (const struct site *site = kernel_sites; site < sites_end; site++) {
		struct attachment attachment = {.lapsed = !site->hook && !router->checking};

		snprintf(attachment.name, sizeof(attachment.name), "%s", site->name);
		if (site->live)
			listing->take(listing, &attachment);
	}
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *name,
		  struct config_writer *writer)
{
	config_words(writer, "blocklist attach");
	config_name(writer, name);
}

/* By now the ports of this change are open, and Linux is still untouched. */
static int prepare(struct change *change, struct edit *edit)
{
	const char *name = edit->object;
	unsigned ifindex = if_nametoindex(name);
	int rc;

	if (!edit->wanted || change->router->checking)
		return 0;
	if (!ifindex)
		return oh_fail(change->error, ENODEV, "Linux has no interface \"%s\"", name);
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		const struct port *port = port_at(change->router, index);

		if (port && is_af_xdp(port) && port->device.ifindex == ifindex)
			return oh_fail(change->error, EBUSY,
				       "%s belongs to port %s, which needs no attaching", name,
				       port->iface->name);
	}
	rc = check_ethernet(name, change->error);
	if (rc < 0)
		oh_error_prefix(change->error, "%s", name);
	return rc;
}

/* The program passes everything until it is armed. */
static int prepare_linux(struct change *change, struct edit *edit)
{
	const char *name = edit->object;
	struct site *site = find_kernel_site(name) ? find_kernel_site(name) : find_kernel_site("");
	int rc;

	if (!edit->wanted)
		return 0;
	if (!site)
		return oh_fail(change->error, ENOSPC, "at most %u interfaces can be attached",
			       KERNEL_SITES_MAX);
	snprintf(site->name, sizeof(site->name), "%s", name);
	if (site->hook || change->router->checking)
		return 0;
	site->ifindex = if_nametoindex(name);
	rc = attach(site);
	return rc < 0 ? oh_fail(change->error, -rc, "%s: %s", name, site->trouble.message) : 0;
}

static void commit(struct change *change OH_UNUSED, struct edit *edit)
{
	struct site *site = find_kernel_site(edit->object);

	site->live = edit->wanted;
	if (!site->live)
		forget(site);
	else if (site->hook)
		xdp_hook_arm(site->hook);
}

static int undo(struct change *change OH_UNUSED, struct edit *edit)
{
	struct site *site = find_kernel_site(edit->object);

	if (site && !site->live)
		forget(site);
	return 0;
}

const struct kind attachment_kind = {
	.size = sizeof(struct attachment),
	.key_size = IF_NAMESIZE,
	.tally = "settings",
	.list = list,
	.spell = spell,
	.prepare = prepare,
	.prepare_linux = prepare_linux,
	.commit = commit,
	.undo = undo,
};

static bool read_attachment(const char *name, struct attachment *attachment)
{
	*attachment = (struct attachment){0};
	return snprintf(attachment->name, sizeof(attachment->name), "%s", name) < IF_NAMESIZE &&
	       *name;
}

int cmd_blocklist_attach(struct request *request)
{
	const char *name = command_arg(request->command, "INTERFACE");
	struct attachment attachment;

	if (!read_attachment(name, &attachment))
		return oh_fail(&request->error, EINVAL, "\"%s\" cannot name a Linux interface",
			       name);
	return change_set(request, &attachment_kind, &attachment);
}

int cmd_blocklist_detach(struct request *request)
{
	const char *name = command_arg(request->command, "INTERFACE");
	struct attachment attachment;

	if (!read_attachment(name, &attachment) ||
	    !change_get(request, &attachment_kind, &attachment))
		return oh_fail(&request->error, ENOENT, "\"%s\" is not attached", name);
	return change_remove(request, &attachment_kind, &attachment);
}
