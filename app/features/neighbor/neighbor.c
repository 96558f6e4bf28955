/* SPDX-License-Identifier: BSD-3-Clause */
/* neighbor add, replace, del and show. */
#include "app/router/neighbor.h"

#include <stdlib.h>

#include "app/control/change.h"
#include "app/host/neighbors.h"
#include "app/router/address.h"
#include "app/router/hop.h"
#include "lib/base/mem.h"

#define ROWS_PER_STEP 256

struct neighbor_spec {
	iface_id iface;
	struct oh_addr addr;

	struct oh_mac mac;
};

static const struct kind neighbor_kind;

static void set_key(struct neighbor_spec *spec, iface_id iface, const struct oh_addr *addr)
{
	memset(spec, 0, sizeof(*spec));
	spec->iface = iface;
	spec->addr = *addr;
}

static int read_neighbor(struct request *request, struct oh_addr *addr, struct iface **iface)
{
	int rc = oh_addr_parse(command_arg(request->command, "ADDRESS"), addr, &request->error);

	return rc < 0 ? rc : request_iface(request, "dev", iface);
}

static int set_neighbor(struct request *request, bool replace)
{
	struct oh_error *error = &request->error;
	struct neighbor_spec spec;
	struct iface *iface;
	struct oh_addr addr;
	struct oh_mac mac;
	int rc = read_neighbor(request, &addr, &iface);

	if (rc == 0)
		rc = address_check_host(&addr, error);
	if (rc == 0)
		rc = oh_mac_parse(command_arg(request->command, "lladdr"), &mac, error);
	if (rc < 0)
		return rc;
	if (iface->tunnel)
		return oh_fail(error, EINVAL, "%s is a tunnel, which needs no neighbors",
			       iface->name);
	set_key(&spec, iface->id, &addr);
	if (!replace && change_get(request, &neighbor_kind, &spec))
		return oh_fail(error, EEXIST,
			       "%s has the neighbor %s already; use `neighbor replace`",
			       iface->name, oh_addr_text(&addr).s);
	spec.mac = mac;
	return change_set(request, &neighbor_kind, &spec);
}

int cmd_neighbor_add(struct request *request)
{
	return set_neighbor(request, false);
}

int cmd_neighbor_replace(struct request *request)
{
	return set_neighbor(request, true);
}

static bool has_static(struct request *request, const struct iface *iface,
		       const struct oh_addr *addr)
{
	struct neighbor_spec spec;

	set_key(&spec, iface->id, addr);
	return change_get(request, &neighbor_kind, &spec);
}

/* The one interface that has this static neighbor, or NULL. */
static int search(struct request *request, const struct oh_addr *addr, struct iface **found)
{
	IFACE_FOREACH(iface, request->router) {
		if (!has_static(request, iface, addr))
			continue;
		if (*found)
			return oh_fail(&request->error, EINVAL,
				       "%s is a neighbor on %s and on %s; add `dev NAME`",
				       oh_addr_text(addr).s, (*found)->name, iface->name);
		*found = iface;
	}
	return 0;
}

/* On this interface, or with NULL on any. */
static bool is_kernels(const struct router *router, const struct iface *only,
		       const struct oh_addr *addr)
{
	IFACE_FOREACH(iface, router) {
		const struct neighbor *neighbor = neighbor_find(router, iface->id, addr);

		if (neighbor && neighbor->origins & ORIGIN_KERNEL && (!only || iface == only))
			return true;
	}
	return false;
}

int cmd_neighbor_del(struct request *request)
{
	struct neighbor_spec spec;
	struct iface *iface;
	struct oh_addr addr;
	int rc = read_neighbor(request, &addr, &iface);

	if (rc == 0 && !iface)
		rc = search(request, &addr, &iface);
	if (rc < 0)
		return rc;
	if (!iface || !has_static(request, iface, &addr))
		return oh_fail(&request->error, ENOENT, "there is no static neighbor %s%s%s%s",
			       oh_addr_text(&addr).s, iface ? " on " : "", iface ? iface->name : "",
			       is_kernels(request->router, iface, &addr)
				       ? ": it is the kernel's; use `ip neighbor del`"
				       : "");
	set_key(&spec, iface->id, &addr);
	return change_remove(request, &neighbor_kind, &spec);
}

struct neighbor_listing {
	uint32_t cursor;
	iface_id only;
};

/* A gateway that some routes name with `dev`, and others without, has two entries. */
static bool is_listed(const struct router *router, const struct neighbor *neighbor)
{
	const struct iface *egress = iface_get(router, neighbor->egress);

	if (neighbor->origins)
		return true;
	if (neighbor_is_on_link(neighbor) || !iface_is_in_service(egress) || egress->tunnel)
		return false;
	return neighbor->key.iface != IFACE_NONE ||
	       !neighbor_find(router, neighbor->egress, &neighbor->key.address);
}

static json_t *describe(const struct router *router, const struct neighbor *neighbor)
{
	const struct oh_mac *mac = neighbor_mac(neighbor);
	const char *state = neighbor->origins & ORIGIN_STATIC ? "permanent"
			    : mac			      ? neighbors_state(neighbor)
							      : "unresolved";

	return json_pack("{ss ss? ss ss ss}", "address", oh_addr_text(&neighbor->key.address).s,
			 "lladdr", mac ? oh_mac_text(mac).s : NULL, "dev",
			 iface_get(router, neighbor->egress)->name, "source",
			 mac ? origin_name(neighbor->origins) : "route", "state", state);
}

static int list_neighbors(struct request *request, void *state)
{
	struct neighbor_listing *listing = state;

	for (unsigned i = 0; i < ROWS_PER_STEP; i++) {
		const struct neighbor *neighbor = neighbor_next(request->router, &listing->cursor);

		if (!neighbor)
			return request_end_rows(request);
		if (is_listed(request->router, neighbor) &&
		    (!listing->only || neighbor->egress == listing->only))
			request_row(request, describe(request->router, neighbor));
	}
	return REQUEST_AGAIN;
}

int cmd_neighbor_show(struct request *request)
{
	static const struct request_job job = {list_neighbors, free};
	struct neighbor_listing *listing;
	struct iface *only;
	int rc = request_iface(request, "dev", &only);

	if (rc < 0)
		return rc;
	listing = oh_alloc(sizeof(*listing));
	if (!listing)
		return oh_fail_memory(&request->error);
	hops_sweep(request->router); /* or the gateways of deleted routes would linger */
	listing->only = only ? only->id : IFACE_NONE;
	return request_continue(request, &job, listing);
}

static bool find(const struct router *router, void *object)
{
	struct neighbor_spec *spec = object;
	const struct neighbor *neighbor = neighbor_find(router, spec->iface, &spec->addr);

	if (!neighbor || !(neighbor->origins & ORIGIN_STATIC))
		return false;
	spec->mac = neighbor->static_mac;
	return true;
}

static bool list(const struct router *router, struct listing *listing)
{
	uint32_t position = listing->cursor.position;

	for (unsigned i = 0; i < 2 * ROWS_PER_STEP; i++) {
		const struct neighbor *neighbor = neighbor_next(router, &position);
		struct neighbor_spec spec;

		if (!neighbor)
			return false;
		set_key(&spec, neighbor->key.iface, &neighbor->key.address);
		spec.mac = neighbor->static_mac;
		if (neighbor->origins & ORIGIN_STATIC)
			listing->take(listing, &spec);
	}
	listing->cursor.position = position;
	return true;
}

static void spell(const struct router *router, const void *object, struct config_writer *writer)
{
	const struct neighbor_spec *spec = object;

	config_words(writer, "neighbor add %s lladdr %s dev", oh_addr_text(&spec->addr).s,
		     oh_mac_text(&spec->mac).s);
	config_name(writer, iface_get(router, spec->iface)->name);
}

/* Its `aside` is the adjacency of the entry that it holds, or 0. */
static int prepare(struct change *change, struct edit *edit)
{
	const struct neighbor_spec *spec = edit->wanted;
	uint32_t *held = edit->aside;

	if (!spec || *held)
		return 0;
	return neighbor_acquire(change->router, spec->iface, &spec->addr, held, change->error);
}

static void commit(struct change *change, struct edit *edit)
{
	const struct neighbor_spec *spec = edit->object;

	if (edit->wanted)
		neighbor_set(change->router, spec->iface, &spec->addr, &spec->mac, ORIGIN_STATIC,
			     NULL);
	else
		neighbor_clear(change->router, spec->iface, &spec->addr, ORIGIN_STATIC);
}

static void release(struct change *change, struct edit *edit)
{
	const uint32_t *held = edit->aside;

	if (*held)
		neighbor_release(change->router, *held);
}

static const struct kind neighbor_kind = {
	.size = sizeof(struct neighbor_spec),
	.key_size = offsetof(struct neighbor_spec, mac),
	.aside_size = sizeof(uint32_t),
	.tally = "neighbors",
	.list = list,
	.find = find,
	.spell = spell,
	.prepare = prepare,
	.commit = commit,
	.release = release,
};

static void tables(const struct router *router, oh_lpm_table_visitor *visit, void *context)
{
	struct oh_table_stats stats = address_table_stats(neighbors_table(router));

	visit(context, "neighbors", &stats);
}

const struct feature neighbor_feature = {.kinds = {&neighbor_kind}, .tables = tables};
