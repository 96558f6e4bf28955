/* SPDX-License-Identifier: BSD-3-Clause */
/* Workers police before they queue: a flood ends where it arrives, and fills no ring. */
#include "app/exception/lanes.h"

#include <rte_mbuf.h>
#include <rte_ring.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "app/datapath/decide.h"
#include "app/datapath/packet.h"
#include "app/exception/fragment.h"
#include "app/exception/icmp.h"
#include "lib/base/mem.h"

/* One worker's, for one class. */
struct lane {
	struct rte_ring *ring;
	struct policer policer;
	counter passed, refused;
} OH_ALIGNED;

static struct lane lanes[WORKERS_MAX + 1][CLASS_COUNT];
static _Atomic uint32_t rates[CLASS_COUNT];
static atomic_bool dozing OH_ALIGNED;
static int bell = -1;
static _Thread_local bool unflushed;

static size_t ring_bytes(enum exception_class id)
{
	return rte_ring_get_memsize_elem(sizeof(struct letter), class_specs[id].ring);
}

int lanes_create(struct oh_error *error)
{
	bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (bell < 0)
		return oh_fail(error, errno, "cannot make an eventfd: %s", strerror(errno));
	for (unsigned worker = 0; worker < datapath.worker_count; worker++) {
		for (unsigned id = 0; id < CLASS_COUNT; id++) {
			struct rte_ring *ring = oh_pages_alloc(ring_bytes(id), OH_PAGES_COLD);

			if (!ring) {
				lanes_destroy();
				return oh_fail_memory(error);
			}
			rte_ring_init(ring, class_specs[id].name, class_specs[id].ring,
				      RING_F_SP_ENQ | RING_F_SC_DEQ);
			lanes[worker][id].ring = ring;
		}
	}
	return 0;
}

void lanes_destroy(void)
{
	for (unsigned worker = 0; worker < datapath.worker_count; worker++)
		for (unsigned id = 0; id < CLASS_COUNT; id++)
			if (lanes[worker][id].ring)
				oh_pages_free(lanes[worker][id].ring, ring_bytes(id),
					      OH_PAGES_COLD);
	memset(lanes, 0, sizeof(lanes));
	if (bell >= 0)
		close(bell);
	bell = -1;
}

enum drop_reason exception_drop_reason(enum exception_kind kind)
{
	static const enum drop_reason reasons[] = {
		[EXCEPTION_HOST] = DROP_PUNT_POLICED,	    [EXCEPTION_NO_ROUTE] = DROP_NO_ROUTE,
		[EXCEPTION_UNREACHABLE] = DROP_UNREACHABLE, [EXCEPTION_PROHIBIT] = DROP_PROHIBIT,
		[EXCEPTION_TTL_EXPIRED] = DROP_TTL_EXPIRED, [EXCEPTION_TOO_BIG] = DROP_TOO_BIG,
		[EXCEPTION_NO_NEIGHBOR] = DROP_NO_NEIGHBOR,
	};

	return reasons[kind];
}

static bool is_from_neighbor(const struct view *view, iface_id iface, const uint8_t *frame)
{
	const uint8_t *ip = frame + ETHER_HEADER;
	struct oh_addr source;

	if (!frame_is_ip(frame))
		return false;
	source = ip_source(ip, ip_family(ip));
	return view_neighbor(view, iface, &source);
}

static enum exception_class classify(const struct view *view, const uint8_t *frame, unsigned size,
				     const struct exception *exception)
{
	enum exception_class id;

	switch (exception->kind) {
	case EXCEPTION_HOST:
		id = class_of_punt(frame, size);
		return id == CLASS_BGP && !is_from_neighbor(view, exception->ingress, frame)
			       ? CLASS_BGP_OTHER
			       : id;
	case EXCEPTION_TTL_EXPIRED:
		return CLASS_TIME_EXCEEDED;
	case EXCEPTION_TOO_BIG:
		return may_fragment(frame + ETHER_HEADER) ? CLASS_FRAGMENT : CLASS_TOO_BIG;
	case EXCEPTION_NO_NEIGHBOR:
		return view->ifaces[exception->egress].host ? CLASS_UNRESOLVED : CLASS_UNREACHABLE;
	default:
		return CLASS_UNREACHABLE;
	}
}

/* Whether all that can come of the packet is an ICMP error, and none may be sent. */
static bool is_pointless(const struct view *view, const uint8_t *frame, enum exception_class id,
			 iface_id ingress)
{
	return id >= CLASS_UNREACHABLE && id <= CLASS_TOO_BIG &&
	       !(view->ifaces[ingress].has_address[ip_family(frame + ETHER_HEADER)] &&
		 icmp_may_answer(frame));
}

static bool police(struct lane *lane, enum exception_class id)
{
	struct timespec now;

	/* The coarse clock costs a few nanoseconds, and a flood reads it for every packet. */
	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	return policer_admit(&lane->policer, lanes_rate(id), class_specs[id].burst_ms,
			     now.tv_sec * OH_SECOND + now.tv_nsec);
}

bool lanes_admit(const struct worker *worker, enum exception_class id)
{
	struct lane *lane = &lanes[worker->id][id];
	bool admitted = police(lane, id);

	counter_add(admitted ? &lane->passed : &lane->refused, 1);
	return admitted;
}

void exception_submit(struct worker *worker, struct rte_mbuf *packet,
		      const struct exception *exception)
{
	const uint8_t *frame = rte_pktmbuf_mtod(packet, const uint8_t *);
	enum exception_class id = classify(&worker->view, frame, packet->data_len, exception);
	enum drop_reason reason = exception_drop_reason(exception->kind);
	struct lane *lane = &lanes[worker->id][id];
	struct letter letter = {packet, *exception};

	if (is_pointless(&worker->view, frame, id, exception->ingress)) {
		worker_drop(worker, packet, reason);
		return;
	}
	if (exception->kind == EXCEPTION_HOST && !worker->view.ifaces[exception->ingress].host &&
	    !icmp_is_ping(frame)) {
		worker_drop(worker, packet, DROP_NO_HOST);
		return;
	}
	if (!police(lane, id)) {
		counter_add(&lane->refused, 1);
		worker_drop(worker, packet, reason);
		return;
	}
	if (rte_ring_sp_enqueue_elem(lane->ring, &letter, sizeof(letter)) != 0) {
		counter_add(&lane->refused, 1);
		worker_drop(worker, packet,
			    exception->kind == EXCEPTION_HOST || id == CLASS_FRAGMENT
				    ? DROP_EXCEPTION_FULL
				    : reason);
		return;
	}
	counter_add(&lane->passed, 1);
	unflushed = true;
}

void exception_flush(struct worker *worker OH_UNUSED)
{
	if (OH_LIKELY(!unflushed))
		return;
	unflushed = false;
	/*
	 * Keeps the read of `dozing` from passing the enqueue; lanes_doze() has the mirror image.
	 */
	atomic_thread_fence(memory_order_seq_cst);
	if (atomic_load_explicit(&dozing, memory_order_relaxed) && atomic_exchange(&dozing, false))
		lanes_ring_bell();
}

static bool all_rings_have(bool (*property)(const struct rte_ring *ring))
{
	for (unsigned worker = 0; worker < datapath.worker_count; worker++)
		for (unsigned id = 0; id < CLASS_COUNT; id++)
			if (!property(lanes[worker][id].ring))
				return false;
	return true;
}

static bool room_for_a_burst(const struct rte_ring *ring)
{
	return rte_ring_free_count(ring) >= OH_BURST;
}

static bool nothing(const struct rte_ring *ring)
{
	return rte_ring_empty(ring);
}

bool exception_has_room(void)
{
	return all_rings_have(room_for_a_burst);
}

unsigned lanes_read(unsigned worker, enum exception_class id, struct letter *letters)
{
	return rte_ring_sc_dequeue_burst_elem(lanes[worker][id].ring, letters, sizeof(*letters),
					      OH_BURST, NULL);
}

bool lanes_doze(void)
{
	atomic_store(&dozing, true);
	atomic_thread_fence(memory_order_seq_cst); /* keeps the rings' reads after that store */
	return all_rings_have(nothing);
}

void lanes_rouse(void)
{
	atomic_store_explicit(&dozing, false, memory_order_relaxed);
}

int lanes_bell(void)
{
	return bell;
}

void lanes_ring_bell(void)
{
	eventfd_write(bell, 1);
}

uint32_t lanes_rate(enum exception_class id)
{
	return atomic_load_explicit(&rates[id], memory_order_relaxed);
}

void lanes_set_rate(enum exception_class id, uint32_t rate)
{
	atomic_store_explicit(&rates[id], rate, memory_order_relaxed);
}

struct class_totals lanes_totals(enum exception_class id)
{
	struct class_totals totals = {0};

	for (unsigned worker = 0; worker <= datapath.worker_count; worker++) {
		totals.passed += counter_read(&lanes[worker][id].passed);
		totals.refused += counter_read(&lanes[worker][id].refused);
	}
	return totals;
}
