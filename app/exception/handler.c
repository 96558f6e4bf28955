/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/handler.h"

#include <net/ethernet.h>
#include <rte_mbuf.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#include "app/datapath/decide.h"
#include "app/datapath/tunnel.h"
#include "app/datapath/view.h"
#include "app/exception/fragment.h"
#include "app/exception/icmp.h"
#include "app/exception/way_back.h"

#define FRAME_MAX (LINK_HEADER_MAX + UINT16_MAX)

/* A packet on its way out, still with the TTL that it came with. */
struct outgoing {
	const uint8_t *frame;
	unsigned size;
	const struct exception *exception;
	const struct dp_adjacency *neighbor; /* NULL: that of the exception's next hop */
};

static const struct dp_iface *iface_of(const struct handler *handler, iface_id iface)
{
	return &handler->worker->view.ifaces[iface];
}

/* For a packet that has no buffer. */
static void count_drop(struct handler *handler, iface_id ingress, enum drop_reason reason)
{
	counter_add(&handler->worker->counters.iface_drops[ingress][reason], 1);
	counter_add(&handler->worker->counters.drops[reason], 1);
}

/* A copy in a buffer of the interface's own port; or NULL, with the drop counted. */
static struct rte_mbuf *copy_for(struct handler *handler, iface_id iface, const uint8_t *frame,
				 unsigned size, iface_id ingress)
{
	const struct dp_iface *link = iface_of(handler, iface);
	struct rte_mempool *pool = dp_iface_is_tunnel(link) ? NULL : handler->pools[link->port];
	struct rte_mbuf *packet = pool ? rte_pktmbuf_alloc(pool) : NULL;
	char *data = packet && size <= UINT16_MAX ? rte_pktmbuf_append(packet, size) : NULL;

	if (data) {
		memcpy(data, frame, size);
		return packet;
	}
	count_drop(handler, ingress,
		   packet ? DROP_TOO_BIG
		   : pool ? DROP_NO_BUFFER
			  : DROP_LINK_DOWN);
	rte_pktmbuf_free(packet);
	return NULL;
}

static void send_copy(struct handler *handler, const struct outgoing *out,
		      const struct dp_adjacency *neighbor)
{
	iface_id ingress = out->exception->ingress;
	struct rte_mbuf *packet =
		copy_for(handler, neighbor->iface, out->frame, out->size, ingress);
	uint8_t *frame;

	if (!packet)
		return;
	frame = rte_pktmbuf_mtod(packet, uint8_t *);
	memcpy(frame, adjacency_header(neighbor), ETHER_TYPE);
	if (!out->exception->own)
		ip_decrement_ttl(frame + ETHER_HEADER, ip_family(frame + ETHER_HEADER));
	worker_send(handler->worker, packet, ingress, neighbor->iface);
}

/* NULL if its MAC is not known. */
static const struct dp_adjacency *neighbor_of(const struct handler *handler,
					      const struct outgoing *out)
{
	return out->neighbor ? out->neighbor
			     : view_neighbor(&handler->worker->view, out->exception->egress,
					     &out->exception->next_hop);
}

static uint32_t vrfs_of(const struct handler *handler, const struct exception *exception)
{
	return (uint32_t)iface_of(handler, exception->ingress)->vrf << 16 |
	       iface_of(handler, exception->egress)->vrf;
}

static bool send_on_link(struct handler *handler, const struct outgoing *out)
{
	const struct dp_adjacency *neighbor = neighbor_of(handler, out);
	struct exception exception = *out->exception;

	if (neighbor) {
		send_copy(handler, out, neighbor);
		return true;
	}
	exception.vrfs = vrfs_of(handler, &exception);
	return iface_of(handler, exception.egress)->host &&
	       waiting_add(&handler->waiting, &exception, out->frame, out->size, oh_now());
}

static bool send_in_tunnel(struct handler *handler, const struct outgoing *out)
{
	static uint8_t room[TUNNEL_HEADER_MAX + FRAME_MAX];
	const struct view *view = &handler->worker->view;
	const struct dp_tunnel *tunnel = &view->ifaces[out->exception->egress].tunnel;
	uint8_t *frame = room, *outer = frame + ETHER_HEADER, *ip = outer + tunnel->size;
	enum oh_family family = ip_family(out->frame + ETHER_HEADER);
	unsigned length = ip_length(out->frame + ETHER_HEADER, family);
	unsigned size = ETHER_HEADER + tunnel->size + length;
	const struct dp_adjacency *path;
	struct exception way;

	memcpy(ip, out->frame + ETHER_HEADER, length);
	if (!out->exception->own)
		ip_decrement_ttl(ip, family);
	tunnel_wrap(tunnel, ip, family, length);
	store_be16(frame + ETHER_TYPE, ip_family(outer) == OH_IPV4 ? TYPE_IPV4 : TYPE_IPV6);
	path = view_path(view, tunnel->hop, ip);
	way = (struct exception){.own = true,
				 .ingress = out->exception->ingress,
				 .egress = path->iface,
				 .next_hop = path->address};
	if ((path->kind != ADJ_RESOLVED && path->kind != ADJ_UNRESOLVED) ||
	    !send_on_link(handler, &(struct outgoing){frame, size, &way}))
		return false;
	traffic_add(&handler->worker->counters.iface_tx[out->exception->egress], 1,
		    size + iface_of(handler, path->iface)->tags_size);
	return true;
}

/* Sends or queues a packet that fits its link. Returns false, with nothing counted, if neither. */
static bool send_or_hold(struct handler *handler, const struct outgoing *out)
{
	return dp_iface_is_tunnel(iface_of(handler, out->exception->egress))
		       ? send_in_tunnel(handler, out)
		       : send_on_link(handler, out);
}

static unsigned mtu_of(const struct handler *handler, const struct exception *exception,
		       enum oh_family family)
{
	unsigned mtu = dp_iface_mtu(iface_of(handler, exception->egress), family);

	return exception->mtu ? OH_MIN(mtu, exception->mtu) : mtu;
}

static struct outgoing outgoing_by(const struct way_back *way, const uint8_t *frame, unsigned size)
{
	return (struct outgoing){frame, size, &way->exception, way->direct ? &way->sender : NULL};
}

/* An error that has no way out is never made, so it adds to no counter. */
static void answer(struct handler *handler, const uint8_t *frame, const struct exception *exception,
		   enum icmp_error error)
{
	const uint8_t *ip = frame + ETHER_HEADER;
	uint8_t reply[ETHER_HEADER + ICMP_ERROR_MAX] = {0};
	struct icmp_request request = {error};
	struct outgoing out;
	struct way_back way;

	if (!icmp_may_answer(frame) ||
	    !find_way_back(&handler->worker->view, frame, exception->ingress, &way))
		return;
	out = outgoing_by(&way, reply, ETHER_HEADER);
	request.source = way.source;
	request.next_mtu = mtu_of(handler, exception, ip_family(ip));
	request.own_mtu = iface_of(handler, way.exception.egress)->mtu;
	request.id = handler->next_id++;
	if (request.own_mtu < IPV4_HEADER_MAX) /* the interface has just gone */
		return;
	memcpy(reply + ETHER_TYPE, frame + ETHER_TYPE, 2);
	out.size += icmp_build(reply + ETHER_HEADER, ip, &request);
	if (send_or_hold(handler, &out))
		counter_add(&handler->worker->counters.generated, 1);
}

static void send_in_pieces(struct handler *handler, const struct outgoing *out,
			   struct fragmenter *fragmenter)
{
	static uint8_t piece[FRAME_MAX];
	unsigned size;

	memcpy(piece, out->frame, ETHER_HEADER);
	for (unsigned i = 0; (size = fragmenter_next(fragmenter, piece + ETHER_HEADER)); i++) {
		counter_add(&handler->worker->counters.generated, i > 0);
		if (!send_or_hold(handler, &(struct outgoing){piece, ETHER_HEADER + size,
							      out->exception, out->neighbor}))
			count_drop(handler, out->exception->ingress, DROP_NO_NEIGHBOR);
	}
}

/* For a packet that has an egress. Returns why it must be dropped, or DROP_REASONS. */
static enum drop_reason forward(struct handler *handler, const struct outgoing *out)
{
	const struct exception *exception = out->exception;
	const struct dp_iface *egress = iface_of(handler, exception->egress);
	const uint8_t *ip = out->frame + ETHER_HEADER;
	unsigned mtu = mtu_of(handler, exception, ip_family(ip));
	bool fits = ip_length(ip, ip_family(ip)) <= mtu;
	struct fragmenter fragmenter;

	if (!egress->up)
		return DROP_LINK_DOWN;
	if (!fits && !ip_may_fragment(ip)) { /* RFC 1812 5.2.6; RFC 8200 4.5 */
		if (!exception->own)
			answer(handler, out->frame, exception, ICMP_ERROR_TOO_BIG);
		return DROP_TOO_BIG;
	}
	if (fits || (!dp_iface_is_tunnel(egress) && !neighbor_of(handler, out)))
		return send_or_hold(handler, out) ? DROP_REASONS : DROP_NO_NEIGHBOR;
	if (!fragmenter_start(&fragmenter, ip, mtu))
		return DROP_BAD_HEADER;
	send_in_pieces(handler, out, &fragmenter);
	return DROP_REASONS;
}

static enum drop_reason punt(struct handler *handler, const uint8_t *frame, unsigned size,
			     iface_id ingress)
{
	const struct dp_iface *link = iface_of(handler, ingress);
	/* What comes out of a tunnel was sent to the MAC of the port beneath. */
	const struct iovec parts[] = {
		{(void *)(dp_iface_is_tunnel(link) ? link->mac.bytes : frame), ETH_ALEN},
		{(void *)(frame + ETH_ALEN), size - ETH_ALEN},
	};

	/*
	 * An af_packet port also gets what Linux sends on the interface beneath, under the same
	 * MAC. The TAP would take that one's duplicate check for a rival, and give up its
	 * link-local address.
	 */
	if (frame[0] & 1 && memcmp(frame + ETH_ALEN, &link->mac, ETH_ALEN) == 0)
		return DROP_NOT_FOR_US;
	if (!handler->taps[ingress].fd ||
	    writev(handler->taps[ingress].fd, parts, OH_COUNT(parts)) < 0)
		return DROP_PUNT_FAILED;
	counter_add(&handler->worker->counters.punted, 1);
	return DROP_REASONS;
}

static enum scope scope_on(const struct handler *handler, iface_id iface,
			   const struct oh_addr *addr)
{
	return view_scope(&handler->worker->view, iface_of(handler, iface)->vrf, addr);
}

/* The reply is counted in the request's place, here and in advertise(). */
static enum drop_reason echo(struct handler *handler, const uint8_t *frame, iface_id ingress)
{
	static uint8_t reply[ETHER_HEADER + IPV6_HEADER + UINT16_MAX];
	struct outgoing out;
	struct way_back way;
	struct oh_addr asked;
	unsigned size;

	if (!icmp_is_ping(frame) || !find_way_back(&handler->worker->view, frame, ingress, &way))
		return DROP_NO_HOST;
	asked = ip_destination(frame + ETHER_HEADER, way.source.family);
	if (scope_on(handler, ingress, &asked) == SCOPE_TRANSIT) /* it is ours in another VRF */
		way.source = asked;
	memcpy(reply, frame, ETHER_HEADER);
	size = icmp_build_echo(reply + ETHER_HEADER, frame + ETHER_HEADER, &way.source,
			       handler->next_id++);
	out = outgoing_by(&way, reply, ETHER_HEADER + size);
	return size ? forward(handler, &out) : DROP_BAD_CHECKSUM;
}

static enum drop_reason advertise(struct handler *handler, const uint8_t *frame, iface_id ingress,
				  const struct oh_addr *source)
{
	uint8_t reply[ETHER_HEADER + ICMP_ADVERTISEMENT_SIZE];
	struct outgoing out;
	struct way_back way;

	way_to_sender(&handler->worker->view, frame, ingress, &way);
	memcpy(reply, frame, ETHER_HEADER);
	icmp_build_advertisement(reply + ETHER_HEADER, frame + ETHER_HEADER, source,
				 &iface_of(handler, ingress)->mac);
	out = outgoing_by(&way, reply, sizeof(reply));
	return forward(handler, &out);
}

static bool is_anycast_ping(const struct handler *handler, const uint8_t *frame, iface_id ingress)
{
	struct oh_addr destination;

	if (load_be16(frame + ETHER_TYPE) != TYPE_IPV6 || !icmp_is_ping(frame))
		return false;
	destination = ip_destination(frame + ETHER_HEADER, OH_IPV6);
	return scope_on(handler, ingress, &destination) == SCOPE_ANYCAST;
}

/* Linux has its subnets' anycast addresses only while it forwards, so we answer for those. */
static enum drop_reason deliver(struct handler *handler, const uint8_t *frame, unsigned size,
				iface_id ingress)
{
	const struct view *view = &handler->worker->view;
	const struct oh_addr *own;
	struct oh_addr target;

	if (!iface_of(handler, ingress)->host || is_anycast_ping(handler, frame, ingress))
		return echo(handler, frame, ingress);
	/* Linux's reply might go to a host of the same address in another VRF. */
	if (iface_of(handler, ingress)->astray && icmp_is_ping(frame))
		return echo(handler, frame, ingress);
	if (icmp_is_solicitation(frame, &target) &&
	    scope_on(handler, ingress, &target) == SCOPE_ANYCAST &&
	    (own = view_address_near(view, ingress, &target)))
		return advertise(handler, frame, ingress, own);
	return punt(handler, frame, size, ingress);
}

static enum icmp_error error_for(enum drop_reason reason)
{
	switch (reason) {
	case DROP_NO_ROUTE:
		return ICMP_ERROR_NO_ROUTE;
	case DROP_UNREACHABLE:
		return ICMP_ERROR_UNREACHABLE;
	case DROP_TTL_EXPIRED:
		return ICMP_ERROR_TIME_EXCEEDED;
	case DROP_NO_NEIGHBOR:
		return ICMP_ERROR_NO_NEIGHBOR;
	case DROP_NO_HOST:
		return ICMP_ERROR_NO_PORT;
	case DROP_MARTIAN:
		return ICMP_ERROR_BEYOND_SCOPE;
	default: /* by a route, or by a feature */
		return ICMP_ERROR_PROHIBITED;
	}
}

static enum drop_reason decide(struct handler *handler, const uint8_t *frame, unsigned size,
			       const struct exception *exception)
{
	enum drop_reason reason = exit_reason(exception->exit);
	iface_id ingress = exception->ingress;

	if (exit_is_to_host(exception->exit))
		return deliver(handler, frame, size, ingress);
	if (exception->exit == EXIT_CLASS + CLASS_FOREIGN)
		return iface_of(handler, ingress)->host ? punt(handler, frame, size, ingress)
							: DROP_FOREIGN_INTERFACE;
	if (exit_has_path(exception->exit))
		return forward(handler, &(struct outgoing){frame, size, exception});
	answer(handler, frame, exception, error_for(reason));
	return reason;
}

void handle_exception(struct handler *handler, struct rte_mbuf *packet,
		      const struct exception *exception)
{
	enum drop_reason reason = decide(handler, rte_pktmbuf_mtod(packet, const uint8_t *),
					 packet->data_len, exception);

	if (reason == DROP_REASONS) /* a copy went on, and is counted in its place */
		rte_pktmbuf_free(packet);
	else
		worker_drop(handler->worker, &packet, &exception->ingress, 1, reason);
}

/* A TAP exists a little before the image that has its interface. */
static bool is_published(const struct handler *handler, iface_id iface)
{
	const struct view *view = &handler->worker->view;

	return iface < view->root->iface_end && view->ifaces[iface].ingress &&
	       view->ifaces[iface].port == handler->taps[iface].port &&
	       dp_iface_vlan(&view->ifaces[iface]) == handler->taps[iface].vlan;
}

/* A tunnel carries IP alone. */
static void send_from_twin(struct handler *handler, iface_id tunnel, const uint8_t *frame,
			   unsigned size)
{
	const struct exception way = {.own = true, .egress = tunnel};
	unsigned type = load_be16(frame + ETHER_TYPE);
	enum drop_reason reason = DROP_BAD_HEADER;

	if ((type == TYPE_IPV4 || type == TYPE_IPV6) &&
	    !check_header(frame + ETHER_HEADER, size - ETHER_HEADER,
			  type == TYPE_IPV4 ? OH_IPV4 : OH_IPV6))
		reason = forward(handler, &(struct outgoing){frame, size, &way});
	if (reason != DROP_REASONS)
		count_drop(handler, IFACE_NONE, reason);
}

int handle_tap(struct handler *handler, iface_id iface)
{
	static uint8_t frame[FRAME_MAX];
	int count = 0;

	if (!handler->taps[iface].fd || !is_published(handler, iface))
		return 0;
	for (; count < OH_BURST; count++) {
		ssize_t size = read(handler->taps[iface].fd, frame, sizeof(frame));
		struct rte_mbuf *packet;

		if (size < 0)
			return errno == EBADFD ? -1 : count;
		counter_add(&handler->worker->counters.generated, 1);
		if (size < ETHER_HEADER)
			count_drop(handler, IFACE_NONE, DROP_BAD_HEADER);
		else if (dp_iface_is_tunnel(iface_of(handler, iface)))
			send_from_twin(handler, iface, frame, size);
		else if ((packet = copy_for(handler, iface, frame, size, IFACE_NONE)))
			worker_send(handler->worker, packet, IFACE_NONE, iface);
	}
	return count;
}

/* Goes through worker_drop() where it can, so that a capture of drops sees the packet. */
static void drop_held(struct handler *handler, const struct held *held, enum drop_reason reason)
{
	const struct exception *exception = &held->exception;
	bool has_port =
		!exception->own && !dp_iface_is_tunnel(iface_of(handler, exception->ingress));
	struct rte_mbuf *packet =
		copy_for(handler, has_port ? exception->ingress : exception->egress, held->frame,
			 held->size, exception->ingress);

	if (packet)
		worker_drop(handler->worker, &packet, &exception->ingress, 1, reason);
}

static bool may_send_error(const struct worker *worker)
{
	return mailbox_admit(worker, CLASS_UNREACHABLE, set_of(0), NULL).taken;
}

static void release(struct handler *handler, struct held *held, bool resolved)
{
	for (struct held *next; held; held = next) {
		struct outgoing out = {held->frame, held->size, &held->exception};
		/* Neither it nor its error may follow an interface into another VRF. */
		bool stayed = held->exception.vrfs == vrfs_of(handler, &held->exception);
		enum drop_reason reason =
			resolved && stayed ? forward(handler, &out) : DROP_NO_NEIGHBOR;

		/* RFC 1812 5.2.7.1; RFC 4861 7.2.2. */
		if (!resolved && stayed && !held->exception.own && may_send_error(handler->worker))
			answer(handler, held->frame, &held->exception, ICMP_ERROR_NO_NEIGHBOR);
		if (reason != DROP_REASONS)
			drop_held(handler, held, reason);
		next = held->next;
		free(held);
	}
}

static void solicit(const struct handler *handler, struct waiter *waiter, uint64_t now)
{
	struct solicitation solicitation;

	memset(&solicitation, 0, sizeof(solicitation));
	solicitation.iface = waiter->iface;
	solicitation.addr = waiter->addr;
	if (write(handler->solicitations, &solicitation, sizeof(solicitation)) > 0)
		waiter->ask_at = now + WAITING_RETRY;
}

void handle_waiting(struct handler *handler, uint64_t now)
{
	for (unsigned i = 0; i < handler->waiting.count;) {
		struct waiter *waiter = &handler->waiting.waiters[i];
		bool resolved = view_neighbor(&handler->worker->view, waiter->iface, &waiter->addr);

		if (resolved || now >= waiter->since + WAITING_TIME) {
			release(handler, waiting_take(&handler->waiting, i), resolved);
			continue;
		}
		if (now >= waiter->ask_at)
			solicit(handler, waiter, now);
		i++;
	}
}

void handle_abandon(struct handler *handler, iface_id iface)
{
	for (unsigned i = handler->waiting.count; i-- > 0;) {
		if (iface != IFACE_NONE && handler->waiting.waiters[i].iface != iface)
			continue;
		for (struct held *held = waiting_take(&handler->waiting, i), *next; held;
		     held = next) {
			next = held->next;
			count_drop(handler, held->exception.ingress, DROP_NO_NEIGHBOR);
			free(held);
		}
	}
}
