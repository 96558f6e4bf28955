/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/config/links.h"

#include <stdio.h>
#include <stdlib.h>

#include <rte_ether.h>

#include "app/command/words.h"
#include "lib/base/mem.h"

int links_check_use(const struct links *links, const struct command *command,
		    struct oh_error *error)
{
	for (const struct command_arg *arg = command->args; arg < command->args + command->count;
	     arg++) {
		const struct iface *iface;

		if (strcmp(arg->key, "dev") != 0 && strcmp(arg->key, "link") != 0)
			continue;
		iface = iface_find(arg->value);
		if (iface && links->fates[iface->id] == LINK_UNNAMED)
			return oh_fail(error, ENODEV,
				       "no earlier line adds a port or VLAN named %s",
				       words_show(arg->value).s);
	}
	return 0;
}

static int refuse_change(const struct iface *iface, const char *what, struct oh_error *error)
{
	return oh_fail(error, EBUSY,
		       "%s cannot change its %s without stopping traffic; run \"%s del %s\", then "
		       "reload",
		       iface->name, what, iface->vlan ? "vlan" : "port", iface->name);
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
	if (wanted->mtu != open->mtu &&
	    (wanted->mtu ? wanted->mtu : RTE_ETHER_MTU) > port->device.mtu_limit)
		return "MTU to more than it was opened for";
	return NULL;
}

static int compare_port(struct links *links, const struct iface *iface,
			const struct command *command, const char *directory,
			struct oh_error *error)
{
	static struct session session;
	static struct device_config wanted;
	struct request request = {.session = &session, .command = command};
	const struct device_config *open = &iface->port->config;
	const char *difference;

	snprintf(session.directory, sizeof(session.directory), "%s", directory);
	if (port_read_config(&request, &wanted) < 0)
		return oh_fail(error, EINVAL, "%s", request.error.message);
	difference = fixed_difference(iface->port, &wanted);
	if (difference)
		return refuse_change(iface, difference, error);
	links->tunings[iface->port->index] = (struct link_tuning){
		.changed = wanted.mtu != open->mtu || wanted.has_mac != open->has_mac ||
			   memcmp(&wanted.mac, &open->mac, sizeof(wanted.mac)) != 0,
		.has_mac = wanted.has_mac,
		.mac = wanted.mac,
		.mtu = wanted.mtu,
	};
	return 0;
}

static int compare_vlan(const struct iface *iface, const struct command *command,
			struct oh_error *error)
{
	uint32_t id = 0;

	if (command_number(command, "id", 1, VLAN_IDS - 2, &id, error) < 0)
		return -EINVAL;
	if (id != iface->vlan || iface_find(command_arg(command, "link")) != iface->port->iface)
		return refuse_change(iface, "port or id", error);
	return 0;
}

int links_want(struct links *links, const struct command *command, const char *directory,
	       struct oh_error *error)
{
	const char *name = command_arg(command, "NAME");
	const struct iface *iface = iface_find(name);

	if (!iface) {
		snprintf(links->opening, sizeof(links->opening), "%s", name);
		return 1;
	}
	if (links->fates[iface->id] != LINK_UNNAMED)
		return oh_fail(error, EEXIST, "an earlier line already adds %s", name);
	links->fates[iface->id] = LINK_KEPT;
	if ((command->id == COMMAND_ID_vlan_add) != (iface->vlan != 0))
		return refuse_change(iface, "kind", error);
	if ((command_arg(command, "host") != NULL) != iface->host)
		return refuse_change(iface, "host setting", error);
	return iface->vlan ? compare_vlan(iface, command, error)
			   : compare_port(links, iface, command, directory, error);
}

void links_opened(struct links *links)
{
	links->fates[iface_find(links->opening)->id] = LINK_NEW;
}

static void tune(struct port *port, const struct link_tuning *tuning, struct request *request)
{
	struct oh_error error;

	if (tuning->has_mac && memcmp(&tuning->mac, &port->device.mac, sizeof(tuning->mac)) != 0 &&
	    port_set_mac(port, &tuning->mac, &error) < 0) {
		request_warn(request, "%s is unchanged: %s", port->iface->name, error.message);
		return;
	}
	for (struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface))
		if (iface->port == port && tuning->mtu != port->config.mtu)
			iface_set_mtu(iface, tuning->mtu ? tuning->mtu : RTE_ETHER_MTU, NULL);
	port->config.has_mac = tuning->has_mac;
	port->config.mac = tuning->mac;
	port->config.mtu = tuning->mtu;
}

unsigned links_tune(struct links *links, struct request *request)
{
	unsigned count = 0;

	for (unsigned index = 0; index < PORTS_MAX; index++) {
		if (links->tunings[index].changed)
			tune(port_get(index), &links->tunings[index], request);
		count += links->tunings[index].changed;
	}
	return count;
}

static int start_closer(struct links *links, const struct iface *iface, struct request *request)
{
	static struct command command = {.count = 1};
	char name[IF_NAMESIZE];

	if (!links->closers)
		return -ENOMEM;
	memcpy(name, iface->name, sizeof(name));
	command.id = iface->vlan ? COMMAND_ID_vlan_del : COMMAND_ID_port_del;
	command.args[0] = (struct command_arg){"NAME", name};
	return task_begin(&links->closers[links->closer_count++], request, &command, "/");
}

unsigned links_remove(struct links *links, enum link_fate fate, struct request *request)
{
	struct request ignored = {0}; /* the caller's may hold the error that it will report */
	unsigned count = 0;

	for (struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface))
		count += links->fates[iface->id] == fate;
	links->closers = count ? oh_alloc_array(count, sizeof(*links->closers)) : NULL;
	for (iface_id id = 0; count && id < IFACES_MAX; id++) {
		const struct iface *iface = iface_get(id);

		if (!iface || !iface->port || links->fates[id] != fate)
			continue;
		if (iface->vlan && links->fates[iface->port->iface->id] == fate)
			continue; /* it goes with its port */
		if (start_closer(links, iface, &ignored) < 0)
			request_warn(request, "%s is still there: out of memory", iface->name);
	}
	return count;
}

int links_close(struct links *links, struct request *request)
{
	struct request ignored = {0};

	while (links->closer_count) {
		struct task *closer = &links->closers[links->closer_count - 1];

		if (closer->running && task_step(closer, &ignored) == REQUEST_AGAIN)
			return request_sleep(request, ignored.wake_at);
		links->closer_count--;
	}
	free(links->closers);
	links->closers = NULL;
	return 0;
}
