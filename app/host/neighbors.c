/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Mirrors the kernel's neighbors, and has it resolve them. Linux sees no forwarded packet, so left
 * alone it would neither find a neighbor nor notice that one has gone. We tell it that a neighbor
 * is in use (NTF_USE) when packets wait for it, when it is a gateway without a MAC, and when its
 * entry turns stale. Unlike managed entries, that leaves nothing behind in the kernel.
 *
 * A TAP and its macvlans each have entries of their own, and are one interface here. So one of them
 * vouches for each neighbor: a permanent entry before any other, and else the TAP's.
 */
#include <event2/event.h>
#include <stdlib.h>
#include <unistd.h>

#include "app/exception/thread.h"
#include "app/host/macvlans.h"
#include "app/host/neighbors.h"
#include "app/host/netlink.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/neighbor.h"
#include "lib/base/mem.h"

#define PASS_INTERVAL OH_SECOND
#define SOLICITATIONS_MAX WAITING_NEIGHBORS

enum note {
	NOTE_SEEN = 1 << 0, /* since the last mark */
	NOTE_STALE = 1 << 1,
	NOTE_PERMANENT = 1 << 2,
};

struct notes {
	int ifindex; /* the link that vouches */
	uint8_t flags;
};

static struct {
	struct notes *notes; /* by adjacency */
	size_t room;
	struct event *solicited;
	struct solicitation queue[SOLICITATIONS_MAX];
	unsigned queued;
	uint32_t cursor; /* of the pass over all neighbors; 0 between passes */
	uint64_t pass_at;
	bool warned;
} resolver;

static bool make_room(size_t index)
{
	size_t room = OH_MAX(2 * resolver.room, index + 1);
	struct notes *notes;

	if (index < resolver.room)
		return true;
	notes = oh_realloc_array(resolver.notes, room, sizeof(*notes));
	if (!notes)
		return false;
	memset(notes + resolver.room, 0, (room - resolver.room) * sizeof(*notes));
	resolver.notes = notes;
	resolver.room = room;
	return true;
}

static bool has_note(const struct neighbor *neighbor, enum note note)
{
	return neighbor->adjacency < resolver.room &&
	       resolver.notes[neighbor->adjacency].flags & note;
}

/* Accepts NULL. Returns 0 if the kernel does not have it. */
static int voucher_of(const struct neighbor *neighbor)
{
	return neighbor && neighbor->origins & ORIGIN_KERNEL
		       ? resolver.notes[neighbor->adjacency].ifindex
		       : 0;
}

const char *neighbors_state(const struct neighbor *neighbor)
{
	if (has_note(neighbor, NOTE_PERMANENT))
		return "permanent";
	return has_note(neighbor, NOTE_STALE) ? "stale" : "reachable";
}

static int learn(iface_id iface, const struct kernel_neighbor *neighbor, struct oh_error *error)
{
	int status = neighbor_set(mirror.router, iface, &neighbor->addr, &neighbor->mac,
				  ORIGIN_KERNEL, error);
	uint32_t index;

	if (status < 0)
		return status;
	index = neighbor_find(mirror.router, iface, &neighbor->addr)->adjacency;
	if (!make_room(index)) {
		neighbor_clear(mirror.router, iface, &neighbor->addr, ORIGIN_KERNEL);
		return oh_fail_memory(error);
	}
	resolver.notes[index] = (struct notes){neighbor->ifindex,
					       NOTE_SEEN | (neighbor->stale ? NOTE_STALE : 0) |
						       (neighbor->permanent ? NOTE_PERMANENT : 0)};
	return 0;
}

/* Before a note changes. Linux will not announce again an entry that this one has hidden. */
static void uncover(const struct neighbor *known)
{
	const struct twin *twin = twin_of_iface(known->key.iface);

	if (twin && voucher_of(known) != twin->tap.ifindex && has_note(known, NOTE_PERMANENT))
		watch_want_dump(&mirror.near, 0);
}

static void forget(const struct neighbor *known)
{
	struct neighbor_key key = known->key;

	uncover(known);
	neighbor_clear(mirror.router, key.iface, &key.address, ORIGIN_KERNEL);
}

static bool outranks(const struct twin *twin, const struct kernel_neighbor *neighbor,
		     const struct neighbor *known)
{
	if (neighbor->permanent != has_note(known, NOTE_PERMANENT))
		return neighbor->permanent;
	return neighbor->ifindex == twin->tap.ifindex;
}

void neighbors_handle(const struct kernel_neighbor *neighbor, bool deleted)
{
	const struct twin *twin = macvlan_follower(neighbor->ifindex);
	const struct neighbor *known;
	struct oh_error error;
	int voucher;

	if (!twin || twin->iface->tunnel || oh_addr_equal(&neighbor->addr, &(struct oh_addr){0}))
		return;
	known = neighbor_find(mirror.router, twin->iface->id, &neighbor->addr);
	voucher = voucher_of(known);
	if (deleted || !neighbor->usable) {
		if (voucher == neighbor->ifindex)
			forget(known);
		return;
	}
	if (voucher == neighbor->ifindex && !neighbor->permanent)
		uncover(known);
	if (voucher != neighbor->ifindex && macvlan_follower(voucher) == twin &&
	    !outranks(twin, neighbor, known))
		return;
	if (learn(twin->iface->id, neighbor, &error) < 0)
		mirror_refuse(&mirror.near, &error);
}

void neighbors_mark(void)
{
	for (size_t i = 0; i < resolver.room; i++)
		resolver.notes[i].flags &= ~NOTE_SEEN;
}

void neighbors_sweep(void)
{
	const struct neighbor *neighbor;

	for (uint32_t cursor = 0; (neighbor = neighbor_next(mirror.router, &cursor));)
		if (neighbor->origins & ORIGIN_KERNEL && !has_note(neighbor, NOTE_SEEN))
			forget(neighbor);
}

/*
 * NTF_USE turns a permanent entry into an ordinary one, so it is sent only while the mirror is
 * level with the kernel, and only for what the mirror shows as missing or stale.
 */
static void ask(iface_id iface, const struct oh_addr *addr)
{
	const struct neighbor *known = neighbor_find(mirror.router, iface, addr);
	const struct twin *twin;
	int status, ifindex = voucher_of(known);

	if (known && known->origins &&
	    (known->origins & ORIGIN_STATIC || !has_note(known, NOTE_STALE)))
		return;
	twin = twin_of_iface(iface);
	if (!twin || twin->tap.fd < 0 || twin->iface->tunnel || !iface_has_link(twin->iface))
		return;
	if (macvlan_follower(ifindex) != twin)
		ifindex = macvlan_link_to(twin, addr);
	status = netlink_use_neighbor(mirror.socket, ifindex, addr);
	if (status < 0 && !resolver.warned) {
		resolver.warned = true;
		log_warning("Linux will not resolve %s on %s: %s", oh_addr_text(addr).s,
			    twin->iface->name,
			    status == -ENOBUFS ? "its neighbor table is full; raise gc_thresh3"
					       : strerror(-status));
	}
}

/* Those that come while the mirror is behind wait for the next tick. */
static void answer_solicitations(void)
{
	for (unsigned i = 0; i < resolver.queued; i++)
		ask(resolver.queue[i].iface, &resolver.queue[i].addr);
	resolver.queued = 0;
}

static void on_solicited(evutil_socket_t fd, short what OH_UNUSED, void *context OH_UNUSED)
{
	struct solicitation solicitation;

	while (read(fd, &solicitation, sizeof(solicitation)) == sizeof(solicitation))
		if (resolver.queued < SOLICITATIONS_MAX)
			resolver.queue[resolver.queued++] = solicitation;
	if (watch_run(&mirror.near))
		answer_solicitations();
}

static void continue_pass(void)
{
	uint64_t deadline = oh_now() + 2 * OH_MILLISECOND;
	const struct neighbor *neighbor;

	if (!resolver.cursor)
		resolver.pass_at = oh_now() + PASS_INTERVAL;
	while ((neighbor = neighbor_next(mirror.router, &resolver.cursor))) {
		if (neighbor->egress != IFACE_NONE && !neighbor_is_on_link(neighbor) &&
		    (neighbor->users || has_note(neighbor, NOTE_STALE)))
			ask(neighbor->egress, &neighbor->key.address);
		if (oh_now() > deadline)
			return;
	}
	resolver.cursor = 0;
}

void resolver_tick(void)
{
	bool pass_due = resolver.cursor || oh_now() >= resolver.pass_at;

	if ((!pass_due && !resolver.queued) || !watch_run(&mirror.near))
		return;
	answer_solicitations();
	if (pass_due)
		continue_pass();
}

void resolver_hurry(void)
{
	resolver.pass_at = 0;
}

int resolver_start(struct oh_error *error)
{
	resolver.solicited = event_new(loop_events(), exception_solicitations(),
				       EV_READ | EV_PERSIST, on_solicited, NULL);
	return resolver.solicited && event_add(resolver.solicited, NULL) == 0
		       ? 0
		       : oh_fail_memory(error);
}

void resolver_stop(void)
{
	if (resolver.solicited)
		event_free(resolver.solicited);
	free(resolver.notes);
	memset(&resolver, 0, sizeof(resolver));
}
