/* SPDX-License-Identifier: BSD-3-Clause */
/* port add and port del. The keeper does the slow part, while the change sleeps. */
#include "app/features/interface/port.h"

#include <stdio.h>

#include <rte_ether.h>

#include "app/control/workers.h"
#include "app/datapath/worker.h"
#include "app/exception/thread.h"
#include "app/features/interface/settings.h"
#include "app/features/interface/vlan.h"
#include "app/port/probe.h"

#define QUEUES_MAX 1024

struct port_spec {
	char name[IF_NAMESIZE];
	struct device_config config;
	bool host;
};

static void clear_spec(struct port_spec *spec, const char *name)
{
	memset(spec, 0, sizeof(*spec));
	snprintf(spec->name, sizeof(spec->name), "%s", name);
}

static unsigned mtu_of(const struct device_config *config)
{
	return config->mtu ? config->mtu : RTE_ETHER_MTU;
}

static int read_device_option(struct request *request, const struct command_arg *arg,
			      struct device_config *config)
{
	const char *directory = request->session->directory;
	struct oh_error *error = &request->error;

	if (strcmp(arg->key, "DEVARGS") == 0)
		return devargs_resolve(arg->value, directory, config->devargs, error);
	if (strcmp(arg->key, "member") == 0 && config->member_count == DEVICE_MEMBERS_MAX)
		return oh_fail(error, E2BIG, "a bond has at most %d members", DEVICE_MEMBERS_MAX);
	if (strcmp(arg->key, "member") == 0)
		return devargs_resolve(arg->value, directory,
				       config->members[config->member_count++], error);
	if (strcmp(arg->key, "mtu") == 0)
		return command_arg_number(arg, DEVICE_MTU_MIN, DEVICE_MTU_MAX, &config->mtu, error);
	if (strcmp(arg->key, "queues") == 0)
		return command_arg_number(arg, 1, QUEUES_MAX, &config->queues, error);
	if (strcmp(arg->key, "buffers") == 0)
		return command_arg_number(arg, DEVICE_BUFFERS_MIN, DEVICE_BUFFERS_MAX,
					  &config->buffers, error);
	if (strcmp(arg->key, "mac") == 0) {
		config->has_mac = true;
		return link_read_mac(arg->value, &config->mac, error);
	}
	config->promisc |= strcmp(arg->key, "promisc") == 0;
	return 0;
}

static int read_spec(struct request *request, struct port_spec *spec)
{
	int rc = 0;

	clear_spec(spec, command_arg(request->command, "NAME"));
	spec->host = command_arg(request->command, "host");
	spec->config.workers = request->router->worker_count;
	for (unsigned i = 0; i < request->command->count && rc == 0; i++)
		rc = read_device_option(request, &request->command->args[i], &spec->config);
	return rc;
}

static bool same_interface(const char *a, const char *b)
{
	return strcmp(a, b) == 0 || (if_nametoindex(a) && if_nametoindex(a) == if_nametoindex(b));
}

/* Two af_xdp devices may take different queues of one interface. af_packet gets them all. */
static bool share_interface(const char *a, const char *b, char interface[DEVARGS_MAX])
{
	char other[DEVARGS_MAX];

	if (!devargs_linux_interface(a, interface) || !devargs_linux_interface(b, other) ||
	    !same_interface(interface, other))
		return false;
	devargs_name(a, other);
	if (strstr(other, "af_packet"))
		return true;
	devargs_name(b, other);
	return strstr(other, "af_packet");
}

/* Its own, and then its members'. */
static const char *devargs_at(const struct device_config *config, unsigned index)
{
	return index ? config->members[index - 1] : config->devargs;
}

static int check_differs(const struct port *port, const struct device_config *config,
			 struct oh_error *error)
{
	char name[DEVARGS_MAX], other[DEVARGS_MAX];

	devargs_name(config->devargs, name);
	devargs_name(port->config.devargs, other);
	if (strcmp(name, other) == 0)
		return oh_fail(error, EBUSY, "device %s is port %s already", name,
			       port->iface->name);
	for (unsigned i = 0; i <= config->member_count; i++)
		for (unsigned j = 0; j <= port->config.member_count; j++)
			if (share_interface(devargs_at(config, i), devargs_at(&port->config, j),
					    name))
				return oh_fail(error, EBUSY,
					       "the Linux interface %s is port %s already", name,
					       port->iface->name);
	return 0;
}

static int check_device_is_free(const struct router *router, const struct device_config *config,
				struct oh_error *error)
{
	int rc = 0;

	for (unsigned index = 0; index < PORTS_MAX && rc == 0; index++)
		if (port_at(router, index))
			rc = check_differs(port_at(router, index), config, error);
	return rc;
}

/* The first difference that needs the device opened again, or NULL. */
static const char *fixed_difference(const struct port *port, const struct device_config *wanted)
{
	const struct device_config *open = &port->config;
	bool same_device = strcmp(open->devargs, wanted->devargs) == 0 &&
			   open->member_count == wanted->member_count;

	for (unsigned i = 0; same_device && i < open->member_count; i++)
		same_device = strcmp(open->members[i], wanted->members[i]) == 0;
	if (!same_device)
		return "device";
	if (open->queues != wanted->queues)
		return "queues";
	if (open->buffers != wanted->buffers)
		return "buffers";
	if (open->promisc != wanted->promisc)
		return "promisc setting";
	if (open->has_mac && !wanted->has_mac)
		return "MAC back to the device's own";
	if (wanted->mtu != open->mtu && mtu_of(wanted) > port->device.mtu_limit)
		return "MTU to more than it was opened for";
	return NULL;
}

static int make_aside(struct request *request, const struct port_spec *spec, struct iface **iface)
{
	struct link *link = change_edit(request, &port_kind, spec)->aside;
	int rc = check_device_is_free(request->router, &spec->config, &request->error);

	if (rc == 0)
		rc = iface_create_port(request->router, spec->name, &spec->config, iface,
				       &request->error);
	if (rc < 0)
		return rc;
	(*iface)->host = spec->host;
	link->made = *iface;
	link->port = (*iface)->port;
	return 0;
}

int cmd_port_add(struct request *request)
{
	struct port_spec spec;
	struct iface *iface;
	int rc = link_find_kept(request, IFACE_PORT, &iface);

	if (rc == 0)
		rc = read_spec(request, &spec);
	if (rc == 0)
		rc = change_set(request, &port_kind, &spec);
	if (rc == 0 && !iface)
		rc = make_aside(request, &spec, &iface);
	if (rc < 0)
		return rc;
	link_declare(request, iface);
	return settings_take_vrf(request, iface);
}

int cmd_port_del(struct request *request)
{
	struct port_spec spec;
	struct iface *iface;
	int rc = link_of_kind(request, "NAME", IFACE_PORT, &iface);

	if (rc < 0)
		return rc;
	clear_spec(&spec, iface->name);
	rc = change_remove(request, &port_kind, &spec);
	return rc < 0 ? rc : vlans_remove_above(request, iface);
}

static bool list(const struct router *router, struct listing *listing)
{
	IFACE_FOREACH(iface, router) {
		struct port_spec spec;

		if (iface->kind != IFACE_PORT)
			continue;
		clear_spec(&spec, iface->name);
		memcpy(&spec.config, &iface->port->config, sizeof(spec.config));
		spec.host = iface->host;
		listing->take(listing, &spec);
	}
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct port_spec *spec = object;
	const struct device_config *config = &spec->config;

	config_words(writer, "port add");
	config_name(writer, spec->name);
	config_name(writer, config->devargs);
	for (unsigned i = 0; i < config->member_count; i++) {
		config_words(writer, "member");
		config_name(writer, config->members[i]);
	}
	if (config->has_mac)
		config_words(writer, "mac %s", oh_mac_text(&config->mac).s);
	if (config->mtu)
		config_words(writer, "mtu %u", config->mtu);
	if (config->queues)
		config_words(writer, "queues %u", config->queues);
	if (config->buffers)
		config_words(writer, "buffers %u", config->buffers);
	if (config->promisc)
		config_words(writer, "promisc");
	if (spec->host)
		config_words(writer, "host");
}

unsigned port_planned_mtu(const struct change *change, const struct port *port, unsigned own_mtu)
{
	char name[IF_NAMESIZE] = "";
	const struct port_spec *spec;
	const struct edit *edit;

	snprintf(name, sizeof(name), "%s", port->iface->name);
	edit = change_find(change, &port_kind, name);
	spec = edit ? edit->wanted : NULL;
	if (spec && spec->config.mtu != port->config.mtu && !port->iface->configured.mtu)
		return mtu_of(&spec->config);
	return own_mtu ? own_mtu : mtu_of(&port->config);
}

static int check(struct change *change, const struct edit *edit)
{
	const struct port_spec *spec = edit->wanted;
	const struct iface *iface = iface_find(change->router, spec->name);
	const char *difference;

	if (!edit->present)
		return spec->host ? link_check_twin(change, spec->name) : 0;
	difference = fixed_difference(iface->port, &spec->config);
	if (difference)
		return link_refuse_change(iface, difference, change->error);
	/* The file's own addresses are checked by their lines. */
	if (spec->config.mtu != iface->port->config.mtu)
		return link_check_ipv6(change, iface, mtu_of(&spec->config), ORIGIN_STATIC);
	return 0;
}

static int open_device(struct keeper_task *task)
{
	struct port *port = ((struct link *)task)->port;
	int rc = keeper_open(&port->config, &port->device, &task->error);

	port->open = rc == 0;
	port->own_mac = port->device.mac;
	return rc;
}

static int close_device(struct keeper_task *task)
{
	struct link *link = (struct link *)task;
	struct port *port = link->port;

	if (!port->open)
		return 0;
	exception_drain();
	link->stranded = device_empty_ring(&port->device);
	keep_memif_socket(port->config.devargs);
	keeper_close(&port->device);
	port->open = false;
	return 0;
}

static int prepare(struct change *change, struct edit *edit)
{
	struct link *link = edit->aside;
	int rc = 0;

	if (!link->made)
		return 0;
	if (!link->task.run)
		rc = features_port_opening(change->router, &link->port->config, change->error);
	if (rc == 0)
		rc = link_ask_keeper(change, link, open_device);
	if (rc == 0)
		iface_set_mtu(change->router, link->made, link->made->own_mtu);
	return rc;
}

/* What the line changes takes effect, unless `interface set` has a word on it. */
static void tune(struct change *change, struct iface *top, const struct device_config *wanted)
{
	struct port *port = top->port;
	bool new_mtu = wanted->mtu != port->config.mtu;
	struct oh_error error;

	if (wanted->has_mac && !top->configured.has_mac &&
	    memcmp(&wanted->mac, &port->config.mac, sizeof(wanted->mac)) != 0 &&
	    port_set_mac(change->router, port, &wanted->mac, &error) < 0) {
		request_warn(change->request, "%s is unchanged: %s", top->name, error.message);
		return;
	}
	port->config.has_mac = wanted->has_mac;
	port->config.mac = wanted->mac;
	port->config.mtu = wanted->mtu;
	if (new_mtu)
		iface_set_mtu(change->router, top, top->configured.mtu);
}

static void put_in_service(struct change *change, struct link *link)
{
	struct totals totals = workers_totals();
	struct port *port = link->port;

	port->rx_before = totals.port_rx[port->index];
	port->tx_before = totals.port_tx[port->index];
	datapath.rings[port->index] = port->device.ring;
	link_put_in_service(change, link);
	link->port = NULL;
}

static void commit(struct change *change, struct edit *edit)
{
	const struct port_spec *spec = edit->object;

	if (!edit->wanted)
		link_take_out(change, edit->aside, spec->name);
	else if (edit->present)
		tune(change, iface_find(change->router, spec->name), &spec->config);
	else
		put_in_service(change, edit->aside);
}

static int undo(struct change *change, struct edit *edit)
{
	struct link *link = edit->aside;
	int rc = link_undo_twins(change, link);

	return rc == 0 && link->task.run ? link_ask_keeper(change, link, close_device) : rc;
}

static int clean_up(struct change *change, struct edit *edit)
{
	const struct port_spec *spec = edit->wanted;
	int rc;

	if (spec)
		return link_await_twins(change, spec->name);
	rc = link_await_end(change);
	return rc != 0 ? rc : link_ask_keeper(change, edit->aside, close_device);
}

static void release(struct change *change, struct edit *edit)
{
	struct link *link = edit->aside;

	workers_count_stranded(link->stranded);
	link_discard(change, link);
	if (link->port)
		port_free(change->router, link->port);
}

const struct kind port_kind = {
	.size = sizeof(struct port_spec),
	.key_size = IF_NAMESIZE,
	.aside_size = sizeof(struct link),
	.tally = LINK_TALLY,
	.list = list,
	.spell = spell,
	.check = check,
	.prepare = prepare,
	.prepare_linux = link_make_twin,
	.commit = commit,
	.clean_up = clean_up,
	.undo = undo,
	.release = release,
};
