/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/capture/stage.h"

#include <rte_mbuf.h>

#include "lib/base/clock.h"

static void ring_write(struct tap_ring *ring, uint64_t at, const void *from, size_t size)
{
	size_t offset = at % TAP_RING_BYTES, first = OH_MIN(size, TAP_RING_BYTES - offset);

	memcpy(&ring->bytes[offset], from, first);
	memcpy(ring->bytes, (const uint8_t *)from + first, size - first);
}

static void ring_read(const struct tap_ring *ring, uint64_t at, void *to, size_t size)
{
	size_t offset = at % TAP_RING_BYTES, first = OH_MIN(size, TAP_RING_BYTES - offset);

	memcpy(to, &ring->bytes[offset], first);
	memcpy((uint8_t *)to + first, ring->bytes, size - first);
}

static void record_packet(struct tap *tap, struct tap_ring *ring, const struct rte_mbuf *packet,
			  struct tap_record record)
{
	uint64_t head = atomic_load_explicit(&ring->head, memory_order_relaxed);
	uint32_t readable = OH_MIN(packet->pkt_len, TAP_SNAPLEN_MAX);
	uint8_t joined[TAP_SNAPLEN_MAX];
	const uint8_t *data = rte_pktmbuf_read(packet, 0, readable, joined);
	struct timespec now;
	uint64_t end;

	if (!data || !bpf_filter(tap->filter, data, packet->pkt_len, readable))
		return;
	record.length = packet->pkt_len;
	record.captured = OH_MIN(readable, tap->snaplen);
	end = head + sizeof(record) + record.captured;
	if (end - atomic_load_explicit(&ring->tail, memory_order_acquire) > TAP_RING_BYTES) {
		counter_add(&ring->lost, 1);
		return;
	}
	clock_gettime(CLOCK_REALTIME, &now);
	record.time = now.tv_sec * OH_SECOND + now.tv_nsec;
	ring_write(ring, head, &record, sizeof(record));
	ring_write(ring, head + sizeof(record), data, record.captured);
	atomic_store_explicit(&ring->head, end, memory_order_release);
}

/* The segment has one copy, so its rings are the one place where a worker writes to the image. */
static struct tap *tap_of(const void *state)
{
	return (struct tap *)state;
}

static void see_frames(struct worker *worker, const void *state, unsigned port,
		       enum direction direction, struct rte_mbuf *const *packets, unsigned count)
{
	struct tap_record record = {.port = port,
				    .event = direction == DIRECTION_IN ? TAP_IN : TAP_OUT};
	struct tap *tap = tap_of(state);

	if (tap->events >> record.event & 1 && tap->ports >> port & 1)
		for (unsigned i = 0; i < count; i++)
			record_packet(tap, &tap->rings[worker->id], packets[i], record);
}

static unsigned arrival_port(const struct dp_root *root, const struct rte_mbuf *packet)
{
	for (unsigned port = 0; port < PORTS_MAX; port++)
		if (root->open_ports >> port & 1 && root->ports[port].ethdev == packet->port)
			return port;
	return TAP_NO_PORT;
}

static void see_drops(struct worker *worker, const void *state, enum drop_reason reason,
		      struct rte_mbuf *const *packets, unsigned count)
{
	struct tap_record record = {.event = TAP_DROP, .reason = reason};
	struct tap *tap = tap_of(state);

	for (unsigned i = 0; i < count && tap->events >> TAP_DROP & 1; i++) {
		record.port = arrival_port(worker->view.root, packets[i]);
		if (tap->ports >> record.port & 1)
			record_packet(tap, &tap->rings[worker->id], packets[i], record);
	}
}

const struct stage capture_stage = {STAGE_WATCH, .see_frames = see_frames, .see_drops = see_drops};

bool tap_take(struct tap *tap, unsigned ring_count, struct tap_record *record,
	      uint8_t data[TAP_SNAPLEN_MAX])
{
	struct tap_ring *oldest = NULL;
	uint64_t tail;

	for (struct tap_ring *ring = tap->rings; ring < tap->rings + ring_count; ring++) {
		struct tap_record next;

		tail = atomic_load_explicit(&ring->tail, memory_order_relaxed);
		if (tail == atomic_load_explicit(&ring->head, memory_order_acquire))
			continue;
		ring_read(ring, tail, &next, sizeof(next));
		if (!oldest || next.time < record->time) {
			oldest = ring;
			*record = next;
		}
	}
	if (!oldest)
		return false;
	tail = atomic_load_explicit(&oldest->tail, memory_order_relaxed) + sizeof(*record);
	ring_read(oldest, tail, data, record->captured);
	atomic_store_explicit(&oldest->tail, tail + record->captured, memory_order_release);
	return true;
}
