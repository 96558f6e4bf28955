/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A TAP's alias is "onehop ROUTER/DEVICE": hashes of the identity, and of its port's device. An
 * earlier run was this router if it had the same identity, or any TAP or device that we have now.
 */
#include "app/host/leftovers.h"

#include <linux/rtnetlink.h>
#include <stdio.h>
#include <stdlib.h>
#include <utlist.h>
#include <xxhash.h>

#include "app/host/addresses.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "lib/base/mem.h"

#define MARK "onehop "
#define ROUTER_END (sizeof(MARK "01234567") - 1)
#define MARK_SIZE sizeof(MARK "01234567/01234567")

struct leftover {
	struct leftover *next;
	struct message message;
};

/* An earlier run, or this one. */
struct run {
	struct map_node node;
	char mark[ROUTER_END];
};

static uint32_t identity_hash;

static uint32_t hash_of(const char *text)
{
	return XXH32(text, strlen(text), 0);
}

void leftovers_set_identity(const char *identity)
{
	identity_hash = hash_of(identity);
}

static void write_mark(char mark[MARK_SIZE], const char *devargs)
{
	snprintf(mark, MARK_SIZE, MARK "%08x/%08x", identity_hash, hash_of(devargs));
}

static bool is_mark(const char *alias)
{
	return strlen(alias) == MARK_SIZE - 1 && strncmp(alias, MARK, strlen(MARK)) == 0 &&
	       alias[ROUTER_END] == '/';
}

void leftovers_mark(struct twin *twin)
{
	struct kernel_link link;
	char mark[MARK_SIZE];

	if (netlink_get_link(mirror.socket, twin->tap.ifindex, &link) < 0 ||
	    (*link.alias && !is_mark(link.alias)))
		return;
	memcpy(twin->former_alias, link.alias, sizeof(link.alias));
	write_mark(mark, twin->iface->port->config.devargs);
	netlink_set_alias(mirror.socket, twin->tap.ifindex, mark);
}

static bool is_stray(const struct message *message)
{
	const struct address *address;
	const struct twin *twin;

	if (message->kind == MESSAGE_LINK)
		return message->link.is_tap && is_mark(message->link.alias) &&
		       !twin_of_ifindex(message->link.ifindex);
	if (message->kind != MESSAGE_ADDRESS || message->address.protocol != ADDRESS_PROTOCOL)
		return false;
	twin = twin_of_ifindex(message->address.ifindex);
	if (!twin)
		return false;
	address = address_find(mirror.router, twin->iface->id, &message->address.prefix);
	return !address || !(address->origins & ORIGIN_STATIC);
}

/* Here and below, what memory is short for stays until the next reload. */
static void collect(void *context, const struct message *message)
{
	struct leftover **list = context, *leftover;

	if (!is_stray(message) || !(leftover = oh_alloc(sizeof(*leftover))))
		return;
	leftover->message = *message;
	LL_PREPEND(*list, leftover);
}

static void add_run(struct map *runs, const char *mark)
{
	struct run *run;

	if (!is_mark(mark) || map_find(runs, mark, ROUTER_END) || !(run = oh_alloc(sizeof(*run))))
		return;
	memcpy(run->mark, mark, ROUTER_END);
	if (map_add(runs, &run->node, run->mark, ROUTER_END) < 0)
		free(run);
}

static void find_our_runs(struct map *runs, const struct leftover *list)
{
	char ours[MARK_SIZE];

	write_mark(ours, "");
	add_run(runs, ours);
	IFACE_FOREACH(iface, mirror.router) {
		if (twin_of_iface(iface->id))
			add_run(runs, twin_of_iface(iface->id)->former_alias);
		if (iface->kind != IFACE_PORT)
			continue;
		write_mark(ours, iface->port->config.devargs);
		for (const struct leftover *each = list; each; each = each->next)
			if (each->message.kind == MESSAGE_LINK &&
			    strcmp(each->message.link.alias + ROUTER_END, ours + ROUTER_END) == 0)
				add_run(runs, each->message.link.alias);
	}
}

/* One that another process holds does not open, and stays. */
static void remove_tap(int ifindex)
{
	char name[IF_NAMESIZE];
	struct tap tap;

	if (!if_indextoname(ifindex, name) || tap_open(name, &tap, NULL) < 0)
		return;
	tap_close(&tap, true);
	log_info("removed the TAP %s, which the configuration no longer has", name);
}

static void remove_address(const struct kernel_address *address)
{
	const struct iface *iface = twin_of_ifindex(address->ifindex)->iface;

	addresses_withdraw(iface->id, &address->prefix);
	log_info("removed %s from %s, which the configuration no longer has",
		 oh_prefix_text(&address->prefix).s, iface->name);
}

void leftovers_remove(void)
{
	struct mnl_socket *socket = netlink_open(0);
	struct leftover *list = NULL;
	struct map runs = {0};

	if (socket && netlink_dump(socket, RTM_GETLINK, collect, &list) == 0 &&
	    mirror.twins_in_service)
		netlink_dump(socket, RTM_GETADDR, collect, &list);
	netlink_close(socket);
	if (list)
		find_our_runs(&runs, list);
	for (struct leftover *each = list, *next; each; each = next) {
		const struct message *message = &each->message;

		if (message->kind == MESSAGE_ADDRESS)
			remove_address(&message->address);
		else if (map_find(&runs, message->link.alias, ROUTER_END))
			remove_tap(message->link.ifindex);
		next = each->next;
		free(each);
	}
	map_free_items(&runs);
}
