/* SPDX-License-Identifier: BSD-3-Clause */
/* port and vlan: add, del, show. The keeper does the slow part, while the command sleeps. */
#include <stdio.h>
#include <stdlib.h>

#include <rte_ether.h>

#include "app/control/feature.h"
#include "app/control/request.h"
#include "app/datapath/worker.h"
#include "app/exception/exception.h"
#include "app/features/stats/stats.h"
#include "app/port/keeper.h"
#include "app/port/probe.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define ROUTES_PER_STEP 2048
#define QUEUES_MAX 1024

/* One command's progress. `next` is called whenever the keeper is not busy with `task`. */
struct change {
	struct keeper_task task;
	int (*next)(struct request *request, struct change *change);
	struct port *port;
	struct device_config config; /* as modules have edited it */
	uint16_t vlan;
	char name[IF_NAMESIZE];
	bool host;
	int failure; /* to report once all is undone */
	publish_epoch epoch;
	struct oh_route cursor;
	bool has_cursor;
	unsigned stranded;
};

static int look_again_soon(struct request *request)
{
	return request_sleep(request, oh_now() + OH_MILLISECOND);
}

static int step(struct request *request, void *state)
{
	struct change *change = state;

	if (change->task.run && !change->task.done)
		return look_again_soon(request);
	return change->next(request, change);
}

static const struct request_job change_job = {step, free, .must_finish = true};

/* Under --check there is no device, and the task counts as done. */
static int ask_keeper(struct change *change, int (*run)(struct keeper_task *),
		      int (*next)(struct request *, struct change *))
{
	change->next = next;
	if (!router.checking) {
		change->task.run = run;
		keeper_submit(&change->task);
	}
	return REQUEST_AGAIN;
}

static int keeper_result(struct request *request, const struct change *change)
{
	if (change->task.result < 0)
		request->error = change->task.error;
	return change->task.result;
}

static int open_device(struct keeper_task *task)
{
	struct change *change = (struct change *)task;

	return keeper_open(&change->config, &change->port->device, &task->error);
}

static int close_device(struct keeper_task *task)
{
	struct change *change = (struct change *)task;

	exception_drain();
	change->stranded = device_empty_ring(&change->port->device);
	keep_memif_socket(change->port->config.devargs);
	keeper_close(&change->port->device);
	return 0;
}

static int accept_vlan(struct keeper_task *task)
{
	struct change *change = (struct change *)task;

	return device_accept_vlan(&change->port->device, change->vlan, true, &task->error);
}

static int refuse_vlan(struct keeper_task *task)
{
	struct change *change = (struct change *)task;

	/* If the NIC keeps passing the VLAN, workers drop it. */
	device_accept_vlan(&change->port->device, change->vlan, false, NULL);
	return 0;
}

static int conclude(struct request *request OH_UNUSED, struct change *change)
{
	stats_count_stranded(change->stranded);
	if (!change->vlan)
		port_free(change->port);
	return change->failure;
}

static int undo_device(struct change *change)
{
	return ask_keeper(change, change->vlan ? refuse_vlan : close_device, conclude);
}

static int attach(struct request *request, struct change *change)
{
	struct oh_error *error = &request->error;

	change->failure = keeper_result(request, change);
	if (change->failure < 0)
		return conclude(request, change);
	if (change->vlan)
		change->failure =
			vlan_attach(change->port, change->vlan, change->name, change->host, error);
	else
		change->failure = port_attach(change->port, change->name, change->host, error);
	return change->failure < 0 ? undo_device(change) : 0;
}

static int read_mac(const char *text, struct oh_mac *mac, struct oh_error *error)
{
	int rc = oh_mac_parse(text, mac, error);

	if (rc == 0 && (mac->bytes[0] & RTE_ETHER_GROUP_ADDR ||
			memcmp(mac, &(struct oh_mac){0}, sizeof(*mac)) == 0))
		return oh_fail(error, EINVAL, "%s cannot be a port's MAC: it is multicast or zero",
			       text);
	return rc;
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
		return read_mac(arg->value, &config->mac, error);
	}
	config->promisc |= strcmp(arg->key, "promisc") == 0;
	return 0;
}

int port_read_config(struct request *request, struct device_config *config)
{
	int rc = 0;

	memset(config, 0, sizeof(*config));
	config->workers = datapath.worker_count;
	for (unsigned i = 0; i < request->command->count && rc == 0; i++)
		rc = read_device_option(request, &request->command->args[i], config);
	return rc;
}

static int check_device_is_free(const struct device_config *config, struct oh_error *error)
{
	char name[DEVARGS_MAX], other[DEVARGS_MAX];

	devargs_name(config->devargs, name);
	for (unsigned index = 0; index < PORTS_MAX; index++) {
		const struct port *port = port_get(index);

		if (!port)
			continue;
		devargs_name(port->config.devargs, other);
		if (strcmp(name, other) == 0)
			return oh_fail(error, EBUSY, "device %s is port %s already", name,
				       port->iface->name);
	}
	return 0;
}

/* Starts the job of an `add`, with the new interface's name. */
static int begin_adding(struct request *request, struct change **change)
{
	const char *name = command_arg(request->command, "NAME");
	int rc = iface_check_name(name, &request->error);

	if (rc < 0)
		return rc;
	*change = oh_alloc(sizeof(**change));
	if (!*change)
		return oh_fail_memory(&request->error);
	snprintf((*change)->name, sizeof((*change)->name), "%s", name);
	(*change)->host = command_arg(request->command, "host");
	request_continue(request, &change_job, *change);
	return 0;
}

int cmd_port_add(struct request *request)
{
	struct change *change;
	struct device *device;
	int rc = begin_adding(request, &change);

	if (rc == 0)
		rc = port_read_config(request, &change->config);
	if (rc == 0)
		rc = check_device_is_free(&change->config, &request->error);
	if (rc == 0)
		rc = port_create(&change->port, &request->error);
	if (rc < 0)
		return rc;
	change->port->config = change->config;
	change->failure = modules_port_opening(&change->config, &request->error);
	if (change->failure < 0)
		return conclude(request, change);
	device = &change->port->device;
	device->mac = change->config.mac;
	device->mtu = device->mtu_limit = change->config.mtu ? change->config.mtu : RTE_ETHER_MTU;
	return ask_keeper(change, open_device, attach);
}

static int find_kind(struct request *request, const char *key, bool vlan, struct iface **iface)
{
	int rc = request_iface(request, key, iface);

	if (rc == 0 && *iface && ((*iface)->vlan != 0) != vlan)
		return oh_fail(&request->error, EINVAL, "%s is %s", (*iface)->name,
			       vlan ? "a port, not a VLAN" : "a VLAN, not a port");
	return rc;
}

int cmd_vlan_add(struct request *request)
{
	struct iface *link, *holder;
	struct change *change;
	uint32_t vlan = 0;
	int rc = begin_adding(request, &change);

	if (rc == 0)
		rc = find_kind(request, "link", false, &link);
	if (rc == 0)
		rc = command_number(request->command, "id", 1, VLAN_IDS - 2, &vlan,
				    &request->error);
	if (rc < 0)
		return rc;
	holder = vlan_find(link->port, vlan);
	if (holder)
		return oh_fail(&request->error, EEXIST, "VLAN %u of %s is %s already", vlan,
			       link->name, holder->name);
	change->port = link->port;
	change->vlan = vlan;
	return ask_keeper(change, accept_vlan, attach);
}

static int await_retirement(struct request *request, struct change *change)
{
	return publish_is_retired(change->epoch) ? undo_device(change) : look_again_soon(request);
}

/* As in Linux, static routes that name an interface go with it. Until then they drop. */
static int remove_routes(struct request *request OH_UNUSED, struct change *change)
{
	struct oh_route routes[ROUTES_PER_STEP];
	unsigned count = 0;

	hops_sweep();
	if (ifaces_have_removed())
		count = oh_lpm_list(router.lpm, change->has_cursor ? &change->cursor : NULL, routes,
				    ROUTES_PER_STEP);
	for (unsigned i = 0; i < count; i++)
		if (routes[i].source == SOURCE_STATIC && hop_names_removed_iface(routes[i].hop))
			route_delete(&routes[i], NULL);
	change->epoch = publish_soon();
	change->has_cursor = true;
	if (count)
		change->cursor = routes[count - 1];
	else
		change->next = await_retirement;
	return REQUEST_AGAIN;
}

static int remove_iface(struct request *request, bool vlan)
{
	struct change *change;
	struct iface *iface;
	int rc = find_kind(request, "NAME", vlan, &iface);

	if (rc < 0)
		return rc;
	change = oh_alloc(sizeof(*change));
	if (!change)
		return oh_fail_memory(&request->error);
	change->port = iface->port;
	change->vlan = iface->vlan;
	change->next = remove_routes;
	if (vlan)
		iface_detach(iface, true);
	else
		port_detach(iface->port, true);
	return request_continue(request, &change_job, change);
}

int cmd_port_del(struct request *request)
{
	return remove_iface(request, false);
}

int cmd_vlan_del(struct request *request)
{
	return remove_iface(request, true);
}

static json_t *describe(const struct iface *iface)
{
	static const char *const urpf_names[] = {"off", "loose", "strict"};
	const struct port *port = iface->port;
	json_t *row = json_pack("{ss}", "name", iface->name);

	if (iface->vlan)
		json_object_update_new(
			row, json_pack("{sssi}", "port", port->iface->name, "id", iface->vlan));
	json_object_update_new(
		row, json_pack("{sssssisbss}", "link", iface_has_link(iface) ? "up" : "down", "mac",
			       oh_mac_text(iface_mac(iface)).s, "mtu", iface->mtu, "host",
			       iface->host, "urpf", urpf_names[iface->urpf]));
	if (!iface->vlan)
		json_object_update_new(
			row, json_pack("{sbsisissso}", "promisc", port->config.promisc, "queues",
				       port->device.rx_queues, "mbps", (int)port->device.link_mbps,
				       "driver", port->device.driver, "devargs",
				       json_text(port->config.devargs)));
	return row;
}

static int show(struct request *request, bool vlan)
{
	struct iface *only;
	int rc = find_kind(request, "NAME", vlan, &only);

	if (rc < 0)
		return rc;
	for (const struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface))
		if ((iface->vlan != 0) == vlan && (!only || iface == only))
			request_row(request, describe(iface));
	return request_end_rows(request);
}

int cmd_port_show(struct request *request)
{
	return show(request, false);
}

int cmd_vlan_show(struct request *request)
{
	return show(request, true);
}
