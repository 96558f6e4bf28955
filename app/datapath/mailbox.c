/* SPDX-License-Identifier: BSD-3-Clause */
/* Workers police before they queue: a flood ends where it arrives, and fills no ring. */
#include "app/datapath/mailbox.h"

#include <rte_ring.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "app/datapath/policer.h"
#include "lib/base/mem.h"

#define SHARES_BYTES (IFACES_MAX * sizeof(struct policer))

/* One worker's, for one class. */
struct mailbox {
	struct rte_ring *ring;
	struct policer policer;
	struct policer *shares; /* by interface */
	counter passed, refused;
} OH_ALIGNED;

static struct mailbox mailboxes[WORKERS_MAX + 1][CLASS_COUNT];
static _Atomic uint32_t rates[CLASS_COUNT];
static atomic_bool dozing OH_ALIGNED;
static int bell = -1;

static size_t ring_bytes(enum exception_class id)
{
	return rte_ring_get_memsize_elem(sizeof(struct letter), class_specs[id].ring);
}

int mailboxes_create(struct oh_error *error)
{
	bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (bell < 0)
		return oh_fail(error, errno, "cannot make an eventfd: %s", strerror(errno));
	for (unsigned worker = 0; worker < datapath.worker_count; worker++) {
		for (unsigned id = 0; id < CLASS_COUNT; id++) {
			struct rte_ring *ring = oh_pages_alloc(ring_bytes(id), OH_PAGES_COLD);

			mailboxes[worker][id].ring = ring;
			mailboxes[worker][id].shares = oh_pages_alloc(SHARES_BYTES, OH_PAGES_COLD);
			if (!ring || !mailboxes[worker][id].shares) {
				mailboxes_destroy();
				return oh_fail_memory(error);
			}
			rte_ring_init(ring, class_specs[id].name, class_specs[id].ring,
				      RING_F_SP_ENQ | RING_F_SC_DEQ);
		}
	}
	return 0;
}

void mailboxes_destroy(void)
{
	for (unsigned worker = 0; worker < datapath.worker_count; worker++) {
		for (unsigned id = 0; id < CLASS_COUNT; id++) {
			oh_pages_free(mailboxes[worker][id].ring, ring_bytes(id), OH_PAGES_COLD);
			oh_pages_free(mailboxes[worker][id].shares, SHARES_BYTES, OH_PAGES_COLD);
		}
	}
	memset(mailboxes, 0, sizeof(mailboxes));
	if (bell >= 0)
		close(bell);
	bell = -1;
}

/* Those of the packets that lie within their interface's share. */
static packet_set within_shares(struct mailbox *mailbox, enum exception_class id,
				packet_set packets, const uint32_t *ingress, uint64_t now)
{
	uint32_t rate = mailbox_rate(id) / MAILBOX_SHARES;
	packet_set within = 0;

	if (!rate || !mailbox->shares)
		return 0;
	SET_FOR_EACH(i, packets) {
		struct policer *share = &mailbox->shares[ingress[i] & INGRESS_ID];

		if (OH_UNLIKELY(!policer_is_empty(share, now)) &&
		    policer_take(share, rate, class_specs[id].burst_ms, now, 1))
			within |= set_of(i);
	}
	return within;
}

struct admission mailbox_admit(const struct worker *worker, enum exception_class id,
			       packet_set packets, const uint32_t *ingress)
{
	struct mailbox *mailbox = &mailboxes[worker->id][id];
	uint32_t rate = mailbox_rate(id), burst_ms = class_specs[id].burst_ms;
	/* The exception thread has no ring: it polices errors of its own making. */
	unsigned room = mailbox->ring ? rte_ring_free_count(mailbox->ring) : VECTOR_MAX;
	uint64_t now = policer_now();
	packet_set passed = set_before(
		packets, policer_take(&mailbox->policer, rate, burst_ms, now, set_size(packets)));
	packet_set taken = set_before(passed, room - OH_MIN(room, MAILBOX_RESERVE));
	packet_set entitled = within_shares(mailbox, id, packets & ~taken, ingress, now),
		   unpaid = entitled & ~passed;

	if (unpaid)
		passed |= set_before(unpaid, policer_take(&mailbox->policer, rate, 2 * burst_ms,
							  now, set_size(unpaid)));
	taken |= set_before(entitled & passed, room - set_size(taken));
	counter_add(&mailbox->passed, set_size(taken));
	counter_add(&mailbox->refused, set_size(packets & ~taken));
	return (struct admission){taken, passed & ~taken};
}

void mailbox_post(const struct worker *worker, enum exception_class id, const struct letter *letter)
{
	rte_ring_sp_enqueue_elem(mailboxes[worker->id][id].ring, (void *)letter, sizeof(*letter));
}

void mailboxes_wake(void)
{
	/* Keeps the read of `dozing` from passing the posts; mailboxes_doze() is the mirror image.
	 */
	atomic_thread_fence(memory_order_seq_cst);
	if (atomic_load_explicit(&dozing, memory_order_relaxed) && atomic_exchange(&dozing, false))
		mailboxes_ring_bell();
}

static bool all_rings_have(bool (*property)(const struct rte_ring *ring))
{
	for (unsigned worker = 0; worker < datapath.worker_count; worker++)
		for (unsigned id = 0; id < CLASS_COUNT; id++)
			if (!property(mailboxes[worker][id].ring))
				return false;
	return true;
}

static bool room_for_a_burst(const struct rte_ring *ring)
{
	return rte_ring_free_count(ring) >= OH_BURST + MAILBOX_RESERVE;
}

static bool nothing(const struct rte_ring *ring)
{
	return rte_ring_empty(ring);
}

bool mailboxes_have_room(void)
{
	return all_rings_have(room_for_a_burst);
}

unsigned mailbox_read(unsigned worker, enum exception_class id, struct letter *letters)
{
	return rte_ring_sc_dequeue_burst_elem(mailboxes[worker][id].ring, letters, sizeof(*letters),
					      OH_BURST, NULL);
}

bool mailboxes_doze(void)
{
	atomic_store(&dozing, true);
	atomic_thread_fence(memory_order_seq_cst); /* keeps the rings' reads after that store */
	return all_rings_have(nothing);
}

void mailboxes_rouse(void)
{
	atomic_store_explicit(&dozing, false, memory_order_relaxed);
}

int mailboxes_bell(void)
{
	return bell;
}

void mailboxes_ring_bell(void)
{
	eventfd_write(bell, 1);
}

uint32_t mailbox_rate(enum exception_class id)
{
	return atomic_load_explicit(&rates[id], memory_order_relaxed);
}

void mailbox_set_rate(enum exception_class id, uint32_t rate)
{
	atomic_store_explicit(&rates[id], rate, memory_order_relaxed);
}

struct class_totals mailbox_totals(enum exception_class id)
{
	struct class_totals totals = {0};

	for (unsigned worker = 0; worker <= datapath.worker_count; worker++) {
		totals.passed += counter_read(&mailboxes[worker][id].passed);
		totals.refused += counter_read(&mailboxes[worker][id].refused);
	}
	return totals;
}
