/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A TAP's alias is "onehop ROUTER/DEVICE": hashes of the identity, and of its port's device. An
 * earlier run was this router if it had the same identity, or any TAP or device that we have now.
 * settings.c adds further words.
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
#define MARK_SIZE (LEFTOVERS_MARK_LENGTH + 1)

_Static_assert(MARK_SIZE == sizeof(MARK "01234567/01234567"), "as write_mark() has it");

struct leftover {
	struct leftover *next;
	bool is_tap, ours;
	union {
		struct kernel_link link;
		struct kernel_address address;
	};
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

bool leftovers_is_mark(const char *alias)
{
	return strlen(alias) >= LEFTOVERS_MARK_LENGTH && strncmp(alias, MARK, strlen(MARK)) == 0 &&
	       alias[ROUTER_END] == '/';
}

void leftovers_mark_of(const struct iface *iface, char mark[LEFTOVERS_MARK_LENGTH + 1])
{
	write_mark(mark, iface->port ? iface->port->config.devargs : "");
}

void leftovers_mark(struct mnl_socket *socket, struct twin *twin, const struct iface *iface)
{
	struct kernel_link link;
	char mark[MARK_SIZE];

	if (netlink_get_link(socket, twin->tap.ifindex, &link) < 0 ||
	    (*link.alias && !leftovers_is_mark(link.alias)))
		return;
	memcpy(twin->former_alias, link.alias, sizeof(link.alias));
	leftovers_mark_of(iface, mark);
	if (memcmp(link.alias, mark, LEFTOVERS_MARK_LENGTH) != 0)
		netlink_set_alias(socket, twin->tap.ifindex, mark);
}

/* Here and below, what memory is short for stays until the next reload. */
static void collect(void *context, const struct message *message)
{
	bool is_tap = message->kind == MESSAGE_LINK && message->link.is_tap &&
		      leftovers_is_mark(message->link.alias);
	bool is_address =
		message->kind == MESSAGE_ADDRESS && message->address.protocol == ADDRESS_PROTOCOL;
	struct leftovers *all = context;
	struct leftover *leftover;

	if ((!is_tap && !is_address) || !(leftover = oh_alloc(sizeof(*leftover))))
		return;
	leftover->is_tap = is_tap;
	if (is_tap)
		leftover->link = message->link;
	else
		leftover->address = message->address;
	LL_PREPEND(all->suspects, leftover);
}

int leftovers_survey(void *leftovers, struct oh_error *error OH_UNUSED)
{
	struct mnl_socket *socket = netlink_open(0);

	if (socket && netlink_dump(socket, RTM_GETLINK, collect, leftovers) == 0)
		netlink_dump(socket, RTM_GETADDR, collect, leftovers);
	netlink_close(socket);
	return 0;
}

static void add_run(struct map *runs, const char *mark)
{
	struct run *run;

	if (!leftovers_is_mark(mark) || map_find(runs, mark, ROUTER_END) ||
	    !(run = oh_alloc(sizeof(*run))))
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
			if (memcmp(each->link.alias + ROUTER_END, ours + ROUTER_END,
				   LEFTOVERS_MARK_LENGTH - ROUTER_END) == 0)
				add_run(runs, each->link.alias);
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

static void remove_if_stray(const struct kernel_address *found)
{
	const struct twin *twin = twin_of_ifindex(found->ifindex);
	const struct address *address =
		twin ? address_find(mirror.router, twin->iface->id, &found->prefix) : NULL;

	if (!twin || (address && address->origins & ORIGIN_STATIC))
		return;
	addresses_withdraw(twin->iface->id, &found->prefix);
	log_info("removed %s from %s, which the configuration no longer has",
		 oh_prefix_text(&found->prefix).s, twin->iface->name);
}

bool leftovers_judge(struct leftovers *all)
{
	uint64_t end = oh_now() + OH_MILLISECOND;
	struct map runs = {0};

	while (all->suspects) {
		struct leftover *each = all->suspects;

		all->suspects = each->next;
		if (!each->is_tap)
			remove_if_stray(&each->address);
		if (each->is_tap && !twin_of_ifindex(each->link.ifindex))
			LL_PREPEND(all->taps, each);
		else
			free(each);
		if (oh_now() > end)
			return true;
	}
	if (all->taps)
		find_our_runs(&runs, all->taps);
	for (struct leftover *each = all->taps; each; each = each->next)
		each->ours = map_find(&runs, each->link.alias, ROUTER_END);
	map_free_items(&runs);
	return false;
}

int leftovers_remove_taps(void *leftovers, struct oh_error *error OH_UNUSED)
{
	struct leftovers *all = leftovers;

	for (const struct leftover *each = all->taps; each; each = each->next)
		if (each->ours)
			remove_tap(each->link.ifindex);
	return 0;
}

static void free_list(struct leftover *list)
{
	for (struct leftover *next; list; list = next) {
		next = list->next;
		free(list);
	}
}

void leftovers_free(struct leftovers *all)
{
	free_list(all->suspects);
	free_list(all->taps);
}
