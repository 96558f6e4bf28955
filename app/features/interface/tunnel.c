/* SPDX-License-Identifier: BSD-3-Clause */
/* tunnel add, del and show. */
#include "app/features/interface/tunnel.h"

#include <stdio.h>

#include "app/command/words.h"
#include "app/datapath/view.h"
#include "app/datapath/worker.h"
#include "app/features/interface/settings.h"
#include "app/router/tunnel.h"

/* RFC 2003 3.1. A TTL that is inherited would let nobody see, or talk BGP, through the tunnel. */
#define TTL_USUAL 64

struct tunnel_spec {
	char name[IF_NAMESIZE];
	struct tunnel_config config;
	bool host;
};

static void clear_spec(struct tunnel_spec *spec, const char *name)
{
	memset(spec, 0, sizeof(*spec));
	snprintf(spec->name, sizeof(spec->name), "%s", name);
}

static const char *mode_name(const struct tunnel_ends *ends)
{
	return ends->form == TUNNEL_IPIP ? "ipip" : "gre";
}

static int read_end(struct request *request, const char *key, struct oh_addr *addr)
{
	const char *text = command_arg(request->command, key);
	int rc = oh_addr_parse(text, addr, &request->error);

	if (rc == 0 && addr_is_martian(addr))
		return oh_fail(&request->error, EINVAL,
			       "%s cannot be a tunnel's %s end: it is not routed", text, key);
	return rc;
}

/* iproute2 takes a key in the form of an IPv4 address too, and prints it so. */
static int read_key(struct request *request, struct tunnel_ends *ends)
{
	const char *text = command_arg(request->command, "key");
	struct oh_addr dotted;

	if (!text)
		return 0;
	if (ends->form == TUNNEL_IPIP)
		return oh_fail(&request->error, EINVAL, "only mode gre has a key");
	ends->form = TUNNEL_KEYED_GRE;
	if (!strchr(text, '.') || oh_addr_parse(text, &dotted, NULL) < 0 ||
	    dotted.family != OH_IPV4)
		return command_number(request->command, "key", 0, UINT32_MAX, &ends->key,
				      &request->error);
	ends->key = oh_addr_to_ipv4(&dotted);
	return 0;
}

static int read_ends(struct request *request, struct tunnel_ends *ends)
{
	int rc = read_end(request, "local", &ends->local);

	if (rc == 0)
		rc = read_end(request, "remote", &ends->remote);
	if (rc < 0)
		return rc;
	if (ends->local.family != ends->remote.family)
		return oh_fail(&request->error, EINVAL,
			       "local and remote are of different families");
	if (oh_addr_equal(&ends->local, &ends->remote))
		return oh_fail(&request->error, EINVAL, "local and remote are the same address");
	ends->form = strcmp(command_arg(request->command, "mode"), "gre") == 0 ? TUNNEL_GRE
									       : TUNNEL_IPIP;
	return read_key(request, ends);
}

static int read_spec(struct request *request, struct tunnel_spec *spec)
{
	const struct command *command = request->command;
	uint32_t ttl = TTL_USUAL, mtu = 0;
	int rc;

	clear_spec(spec, command_arg(command, "NAME"));
	rc = read_ends(request, &spec->config.ends);
	if (rc == 0)
		rc = command_number(command, "ttl", 1, UINT8_MAX, &ttl, &request->error);
	if (rc == 0)
		rc = command_number(command, "mtu", DEVICE_MTU_MIN, DEVICE_MTU_MAX, &mtu,
				    &request->error);
	spec->config.ttl = ttl;
	spec->config.mtu = mtu;
	spec->host = command_arg(command, "host");
	return rc;
}

/* Even for a line that changes nothing, so that another line with the same ends is refused. */
static int make_aside(struct request *request, const struct tunnel_spec *spec, struct iface **iface)
{
	struct link *link = change_edit(request, &tunnel_kind, spec)->aside;
	struct router *router = request->router;
	int rc = 0;

	if (!*iface && (rc = iface_create_tunnel(router, spec->name, iface, &request->error)) == 0)
		link->made = *iface;
	if (rc == 0)
		rc = tunnel_create(router, *iface, &spec->config, request->session->change,
				   &link->tunnel, &request->error);
	if (rc < 0 || !link->made)
		return rc;
	link->made->host = spec->host;
	tunnel_install(router, link->made, link->tunnel);
	link->tunnel = NULL;
	return 0;
}

int cmd_tunnel_add(struct request *request)
{
	struct tunnel_spec spec;
	struct iface *iface;
	int rc = link_find_kept(request, IFACE_TUNNEL, &iface);

	if (rc == 0)
		rc = read_spec(request, &spec);
	if (rc == 0)
		rc = change_set(request, &tunnel_kind, &spec);
	if (rc == 0)
		rc = make_aside(request, &spec, &iface);
	if (rc < 0)
		return rc;
	link_declare(request, iface);
	return settings_take_vrf(request, iface);
}

int cmd_tunnel_del(struct request *request)
{
	struct tunnel_spec spec;
	struct iface *iface;
	int rc = link_of_kind(request, "NAME", IFACE_TUNNEL, &iface);

	if (rc < 0)
		return rc;
	clear_spec(&spec, iface->name);
	return change_remove(request, &tunnel_kind, &spec);
}

static json_t *describe_row(const struct iface *iface)
{
	const struct tunnel *tunnel = iface->tunnel;
	const struct tunnel_ends *ends = &tunnel->config.ends;
	json_t *row = json_pack(
		"{ss ss ss ss so si si ss sb ss}", "name", iface->name, "mode", mode_name(ends),
		"local", oh_addr_text(&ends->local).s, "remote", oh_addr_text(&ends->remote).s,
		"key", ends->form == TUNNEL_KEYED_GRE ? json_integer(ends->key) : json_null(),
		"ttl", tunnel->config.ttl, "mtu", iface->mtu, "vrf", iface->vrf->name, "host",
		iface->host, "link", iface_has_link(iface) ? "up" : "down");

	if (!iface_has_link(iface))
		json_set_text(row, "reason",
			      iface_is_up(iface) ? tunnel_fault_name(tunnel->fault) : "shut");
	if (tunnel->path_mtu)
		json_set_count(row, "path_mtu", tunnel->path_mtu);
	return row;
}

int cmd_tunnel_show(struct request *request)
{
	struct iface *only;
	int rc = link_of_kind(request, "NAME", IFACE_TUNNEL, &only);

	if (rc < 0)
		return rc;
	IFACE_FOREACH(iface, request->router)
		if (iface->tunnel && (!only || iface == only))
			request_row(request, describe_row(iface));
	return request_end_rows(request);
}

void tunnels_hear_workers(struct router *router)
{
	if (router->checking ||
	    !(router_root(router)->tunnels[OH_IPV4] | router_root(router)->tunnels[OH_IPV6]))
		return;
	IFACE_FOREACH(iface, router) {
		for (unsigned id = 0; iface->tunnel && id < datapath.worker_count; id++) {
			_Atomic uint16_t *heard = &datapath.workers[id].path_mtus[iface->id];

			if (atomic_load_explicit(heard, memory_order_relaxed))
				tunnel_learn_mtu(router, iface, atomic_exchange(heard, 0));
		}
	}
}

unsigned tunnel_planned_mtu(const struct change *change, const struct iface *iface,
			    unsigned own_mtu)
{
	const struct tunnel_spec *wanted;
	const struct edit *edit;
	struct tunnel_spec key;

	clear_spec(&key, iface->name);
	edit = change_find(change, &tunnel_kind, &key);
	wanted = edit ? edit->wanted : NULL;
	if (!own_mtu)
		own_mtu = wanted ? wanted->config.mtu : iface->tunnel->config.mtu;
	return own_mtu ? own_mtu : iface->tunnel->room;
}

static void describe(const struct iface *iface, struct tunnel_spec *spec)
{
	clear_spec(spec, iface->name);
	spec->config = iface->tunnel->config;
	spec->host = iface->host;
}

static bool find(const struct router *router, void *object)
{
	const struct iface *iface = iface_find(router, object);

	if (!iface_is_in_service(iface) || !iface->tunnel)
		return false;
	describe(iface, object);
	return true;
}

static bool list(const struct router *router, struct listing *listing)
{
	IFACE_FOREACH(iface, router) {
		struct tunnel_spec spec;

		if (!iface->tunnel)
			continue;
		describe(iface, &spec);
		listing->take(listing, &spec);
	}
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct tunnel_spec *spec = object;
	const struct tunnel_ends *ends = &spec->config.ends;

	config_words(writer, "tunnel add");
	config_name(writer, spec->name);
	config_words(writer, "mode %s local %s remote %s", mode_name(ends),
		     oh_addr_text(&ends->local).s, oh_addr_text(&ends->remote).s);
	if (ends->form == TUNNEL_KEYED_GRE)
		config_words(writer, "key %u", ends->key);
	if (spec->config.ttl != TTL_USUAL)
		config_words(writer, "ttl %u", spec->config.ttl);
	if (spec->config.mtu)
		config_words(writer, "mtu %u", spec->config.mtu);
	if (spec->host)
		config_words(writer, "host");
}

static int check(struct change *change, const struct edit *edit)
{
	const struct tunnel_spec *spec = edit->wanted;

	return spec->host ? link_check_twin(change, spec->name) : 0;
}

static void commit(struct change *change, struct edit *edit)
{
	struct iface *iface = iface_find(change->router, edit->object);
	struct link *link = edit->aside;

	if (!edit->wanted) {
		link_take_out(change, link, edit->object);
		return;
	}
	if (link->made)
		link_put_in_service(change, link);
	else
		tunnel_install(change->router, iface, link->tunnel);
	link->tunnel = NULL;
	tunnel_open(change->router, iface);
}

static int clean_up(struct change *change, struct edit *edit)
{
	if (!edit->wanted)
		return link_await_end(change);
	/* That publish finds its path, and so its carrier and its MTU. */
	if (change->router->running && !publish_is_visible(change->router, change->epoch))
		return request_nap(change->request);
	return link_await_twins(change, edit->object);
}

static int undo(struct change *change, struct edit *edit)
{
	return link_undo_twins(change, edit->aside);
}

static void release(struct change *change, struct edit *edit)
{
	struct link *link = edit->aside;

	tunnel_destroy(change->router, link->tunnel);
	link_discard(change, link);
}

const struct kind tunnel_kind = {
	.size = sizeof(struct tunnel_spec),
	.key_size = IF_NAMESIZE,
	.aside_size = sizeof(struct link),
	.tally = LINK_TALLY,
	.list = list,
	.find = find,
	.spell = spell,
	.check = check,
	.prepare_linux = link_make_twin,
	.commit = commit,
	.clean_up = clean_up,
	.undo = undo,
	.release = release,
};
