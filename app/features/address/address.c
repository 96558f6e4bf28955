/* SPDX-License-Identifier: BSD-3-Clause */
/* address and neighbor: add, del, show. */
#include "app/router/address.h"

#include <stdlib.h>

#include "app/control/request.h"
#include "app/datapath/decide.h"
#include "app/router/neighbor.h"
#include "lib/base/mem.h"

#define ROWS_PER_STEP 256

static const char *origin_name(unsigned origins)
{
	return origins & ORIGIN_STATIC ? "static" : "kernel";
}

static int check_host_address(const struct oh_addr *addr, struct oh_error *error)
{
	if (addr_is_martian(addr) && !addr_is_link_local(addr))
		return oh_fail(error, EINVAL, "%s is not an address that a host on a link can have",
			       oh_addr_text(addr).s);
	return 0;
}

static int read_address(struct request *request, struct oh_prefix *prefix, struct iface **iface)
{
	int rc = oh_prefix_parse(command_arg(request->command, "PREFIX"), prefix, &request->error);

	return rc < 0 ? rc : request_iface(request, "dev", iface);
}

int cmd_address_add(struct request *request)
{
	struct oh_prefix prefix;
	struct iface *iface;
	int rc = read_address(request, &prefix, &iface);

	if (rc == 0)
		rc = check_host_address(&prefix.addr, &request->error);
	return rc < 0 ? rc : address_add(iface->id, &prefix, ORIGIN_STATIC, &request->error);
}

int cmd_address_del(struct request *request)
{
	struct oh_prefix prefix;
	struct iface *iface;
	int rc = read_address(request, &prefix, &iface);

	return rc < 0 ? rc : address_delete(iface->id, &prefix, ORIGIN_STATIC, &request->error);
}

int cmd_address_show(struct request *request)
{
	const struct address *address;
	struct iface *only;
	int rc = request_iface(request, "dev", &only);

	if (rc < 0)
		return rc;
	for (size_t i = 0; (address = address_at(i)); i++) {
		const struct iface *iface = iface_get(address->iface);

		if (!only || iface == only)
			request_row(request, json_pack("{ssss?ss}", "address",
						       oh_prefix_text(&address->prefix).s, "dev",
						       iface ? iface->name : NULL, "source",
						       origin_name(address->origins)));
	}
	return request_end_rows(request);
}

static int read_neighbor(struct request *request, struct oh_addr *addr, struct iface **iface)
{
	int rc = oh_addr_parse(command_arg(request->command, "ADDRESS"), addr, &request->error);

	return rc < 0 ? rc : request_iface(request, "dev", iface);
}

static bool is_static_neighbor(const struct iface *iface, const struct oh_addr *addr)
{
	const struct neighbor *neighbor = neighbor_find(iface->id, addr);

	return neighbor && neighbor->origins & ORIGIN_STATIC;
}

static int set_neighbor(struct request *request, bool replace)
{
	struct oh_error *error = &request->error;
	struct iface *iface;
	struct oh_addr addr;
	struct oh_mac mac;
	int rc = read_neighbor(request, &addr, &iface);

	if (rc == 0)
		rc = check_host_address(&addr, error);
	if (rc == 0)
		rc = oh_mac_parse(command_arg(request->command, "lladdr"), &mac, error);
	if (rc < 0)
		return rc;
	if (!replace && is_static_neighbor(iface, &addr))
		return oh_fail(error, EEXIST,
			       "%s has the neighbor %s already; use `neighbor replace`",
			       iface->name, oh_addr_text(&addr).s);
	return neighbor_set(iface->id, &addr, &mac, ORIGIN_STATIC, error);
}

int cmd_neighbor_add(struct request *request)
{
	return set_neighbor(request, false);
}

int cmd_neighbor_replace(struct request *request)
{
	return set_neighbor(request, true);
}

int cmd_neighbor_del(struct request *request)
{
	struct iface *only, *found = NULL;
	struct oh_addr addr;
	int rc = read_neighbor(request, &addr, &only);

	if (rc < 0)
		return rc;
	for (struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface)) {
		if ((only && iface != only) || !is_static_neighbor(iface, &addr))
			continue;
		if (found)
			return oh_fail(&request->error, EINVAL,
				       "%s is a neighbor on %s and on %s; add `dev NAME`",
				       oh_addr_text(&addr).s, found->name, iface->name);
		found = iface;
	}
	if (!found)
		return oh_fail(&request->error, ENOENT, "there is no static neighbor %s%s%s",
			       oh_addr_text(&addr).s, only ? " on " : "", only ? only->name : "");
	neighbor_clear(found->id, &addr, ORIGIN_STATIC);
	return 0;
}

struct neighbor_listing {
	uint32_t cursor;
	iface_id only;
};

static int list_neighbors(struct request *request, void *state)
{
	struct neighbor_listing *listing = state;

	for (unsigned i = 0; i < ROWS_PER_STEP; i++) {
		const struct neighbor *neighbor = neighbor_next(&listing->cursor);

		if (!neighbor)
			return request_end_rows(request);
		if (!neighbor->origins || (listing->only && neighbor->key.iface != listing->only))
			continue;
		request_row(request, json_pack("{ssssssss}", "address",
					       oh_addr_text(&neighbor->key.address).s, "lladdr",
					       oh_mac_text(neighbor_mac(neighbor)).s, "dev",
					       iface_get(neighbor->key.iface)->name, "source",
					       origin_name(neighbor->origins)));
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
	listing->only = only ? only->id : IFACE_NONE;
	return request_continue(request, &job, listing);
}
