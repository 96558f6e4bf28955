/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/interface/link.h"

#include "app/datapath/view.h"
#include "app/host/host.h"
#include "app/host/twins.h"
#include "app/router/address.h"
#include "app/router/route.h"
#include "app/router/router.h"

static const struct {
	const char *noun, *word;
} kinds[] = {
	[IFACE_PORT] = {"port", "port"},
	[IFACE_VLAN] = {"VLAN", "vlan"},
	[IFACE_TUNNEL] = {"tunnel", "tunnel"},
};

int link_refuse_change(const struct iface *iface, const char *what, struct oh_error *error)
{
	return oh_fail(error, EBUSY,
		       "%s cannot change its %s without stopping traffic; run \"%s del %s\", then "
		       "reload",
		       iface->name, what, kinds[iface->kind].word, iface->name);
}

int link_find_kept(struct request *request, enum iface_kind kind, struct iface **kept)
{
	const char *name = command_arg(request->command, "NAME");
	struct oh_error *error = &request->error;

	*kept = iface_find(request->router, name);
	if (!*kept)
		return iface_check_name(request->router, name, error);
	if (request_find_iface(request, name))
		return oh_fail(error, EEXIST, "an interface named %s exists already%s", name,
			       request->session->change ? ": an earlier line already adds it" : "");
	if ((*kept)->kind != kind)
		return link_refuse_change(*kept, "kind", error);
	if ((*kept)->host != (command_arg(request->command, "host") != NULL))
		return link_refuse_change(*kept, "host setting", error);
	return 0;
}

void link_declare(struct request *request, const struct iface *iface)
{
	if (request->session->declared)
		request->session->declared[iface->id] = true;
}

int link_of_kind(struct request *request, const char *key, enum iface_kind kind,
		 struct iface **iface)
{
	int rc = request_iface(request, key, iface);

	if (rc == 0 && *iface && (*iface)->kind != kind)
		return oh_fail(&request->error, EINVAL, "%s is a %s, not a %s", (*iface)->name,
			       kinds[(*iface)->kind].noun, kinds[kind].noun);
	return rc;
}

int link_read_mac(const char *text, struct oh_mac *mac, struct oh_error *error)
{
	int rc = oh_mac_parse(text, mac, error);

	if (rc == 0 && (mac->bytes[0] & 1 || memcmp(mac, &(struct oh_mac){0}, sizeof(*mac)) == 0))
		return oh_fail(error, EINVAL, "%s cannot be a port's MAC: it is multicast or zero",
			       text);
	return rc;
}

int link_check_ipv6(const struct change *change, const struct iface *top, unsigned mtu,
		    unsigned ignored)
{
	if (mtu >= IPV6_MTU_LEAST)
		return 0;
	for (const struct iface *iface = top; iface; iface = iface_next_above(top, iface))
		for (const struct address *address = addresses_first_on(change->router, iface->id);
		     iface->host && address; address = address->next_on_iface)
			if (!(address->origins & ignored) &&
			    address->prefix.addr.family == OH_IPV6 &&
			    (address->origins & ORIGIN_STATIC ||
			     !addr_is_link_local(&address->prefix.addr)))
				return oh_fail(change->error, EINVAL,
					       "with an MTU of %u, Linux would drop %s from %s: "
					       "IPv6 needs %d",
					       mtu, oh_prefix_text(&address->prefix).s, iface->name,
					       IPV6_MTU_LEAST);
	return 0;
}

uint16_t link_outer_vlan(const struct iface *iface)
{
	return iface_depth(iface) == 2 ? iface->parent->tag.id : iface->tag.id;
}

int link_ask_keeper(struct change *change, struct link *link, int (*run)(struct keeper_task *))
{
	struct keeper_task *task = &link->task;

	if (change->router->checking)
		return 0;
	if (task->run != run && (!task->run || task->done)) {
		task->run = run;
		keeper_submit(task);
	}
	if (task->run != run || !task->done)
		return request_nap(change->request);
	if (task->result < 0)
		*change->error = task->error;
	return task->result;
}

int link_check_twin(const struct change *change, const char *name)
{
	const struct iface *iface = iface_find(change->router, name);

	if (change->router->checking || (iface && twin_of_iface(iface->id)) ||
	    iface_is_in_service(iface))
		return 0;
	return twin_check_name(name, change->error);
}

int link_make_twin(struct change *change, struct edit *edit)
{
	struct iface *made = ((struct link *)edit->aside)->made;
	int rc;

	if (!made || !made->host || change->router->checking)
		return 0;
	rc = twin_of_iface(made->id) ? 0 : host_add_twin(made, change->error);
	if (rc < 0)
		return rc;
	if (twin_is_behind(made->id))
		return request_nap(change->request);
	return twin_finish_creating(twin_of_iface(made->id), change->error);
}

void link_put_in_service(struct change *change, struct link *link)
{
	iface_put_in_service(change->router, link->made);
	link->made = NULL;
}

void link_take_out(struct change *change, struct link *link, const char *name)
{
	struct iface *iface = iface_find(change->router, name);

	link->port = iface->port;
	link->vlan = link_outer_vlan(iface);
	router_remove_iface(change->router, iface);
}

int link_await_end(struct change *change)
{
	if (routes_purge(change->router))
		return REQUEST_AGAIN;
	if (!publish_is_retired(change->router, change->epoch) || !twins_are_buried())
		return request_nap(change->request);
	return 0;
}

int link_await_twins(struct change *change, const char *name)
{
	const struct iface *top = iface_find(change->router, name);

	for (const struct iface *iface = top; iface; iface = iface_next_above(top, iface))
		if (twin_is_behind(iface->id))
			return request_nap(change->request);
	return 0;
}

int link_undo_twins(struct change *change, struct link *link)
{
	if (link->made && twin_is_behind(link->made->id))
		return request_nap(change->request);
	if (link->made && twin_of_iface(link->made->id))
		twins_bury_aside();
	return twins_are_buried() ? 0 : request_nap(change->request);
}

void link_discard(struct change *change, struct link *link)
{
	if (link->made)
		router_remove_iface(change->router, link->made);
	link->made = NULL;
}
