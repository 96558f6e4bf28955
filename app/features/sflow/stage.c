/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/sflow/stage.h"

#include <rte_mbuf.h>

#include "app/datapath/view.h"
#include "lib/base/mem.h"

struct sampler *samplers;

int samplers_create(void)
{
	samplers = oh_pages_alloc(datapath.worker_count * sizeof(*samplers), OH_PAGES_COLD);
	for (unsigned id = 0; samplers && id < datapath.worker_count; id++)
		samplers[id].rng.state = oh_entropy();
	return samplers ? 0 : -ENOMEM;
}

void samplers_destroy(void)
{
	oh_pages_free(samplers, datapath.worker_count * sizeof(*samplers), OH_PAGES_COLD);
	samplers = NULL;
}

/* Packets to pass over: as likely any number as another, and rate - 1 on average. */
static uint32_t draw_skip(struct sampler *sampler, uint32_t rate)
{
	return oh_rng_below(&sampler->rng, 2 * rate - 1);
}

/* How many packets after number `i` have its interface. The fixed bounds make this vector code. */
static uint32_t count_followers(const struct vector *vector, int i)
{
	const uint32_t input = vector->ingress[i] & INGRESS_ID;
	const int count = (int)vector->count;
	uint32_t followers = 0;

	for (int other = 0; other < VECTOR_MAX; other++)
		followers += (other > i) & (other < count) &
			     ((vector->ingress[other] & INGRESS_ID) == input);
	return followers;
}

/* A packet out of a tunnel keeps the frame's MACs, since collectors know Ethernet best. */
static void copy_header(const struct vector *vector, unsigned i, struct sample *sample)
{
	const struct rte_mbuf *packet = vector->packets[i];
	const uint8_t *frame = rte_pktmbuf_mtod(packet, const uint8_t *);
	unsigned stripped = vector->unwrapped ? vector->link_sizes[i] - ETHER_HEADER : 0;

	sample->length = packet->pkt_len;
	sample->stripped = stripped;
	sample->link_size = vector->link_sizes[i] - stripped;
	sample->captured = OH_MIN(packet->data_len - stripped, SAMPLE_HEADER_MAX);
	if (OH_LIKELY(!stripped)) { /* the buffer is larger than this, however short its frame */
		memcpy(sample->header, frame, SAMPLE_HEADER_MAX);
		return;
	}
	memcpy(sample->header, frame + stripped, sample->captured);
	memcpy(sample->header, frame, ETHER_TYPE);
}

static void take(const struct worker *worker, const struct sampling *sampling, unsigned i,
		 uint32_t port_rate)
{
	const struct vector *vector = &worker->vector;
	struct sampler *sampler = &samplers[worker->id];
	struct sample *sample = &sampler->samples[sampler->end % SAMPLER_SLOTS];
	iface_id input = vector->ingress[i] & INGRESS_ID;
	uint32_t rate = sampling->rates[input];

	if (rate != port_rate && (!rate || oh_rng_below(&sampler->rng, rate) >= port_rate))
		return;
	if (sampler->end - atomic_load_explicit(&sampler->tail, memory_order_acquire) ==
	    SAMPLER_SLOTS) {
		counter_add(&sampler->lost[input], 1);
		counter_add(&sampler->lost_in_all, 1);
		return;
	}
	sample->seen = counter_read(&worker->counters.iface_rx[input].packets) -
		       count_followers(vector, (int)i);
	sample->rate = rate;
	sample->generation = sampling->generation;
	sample->input = input;
	sample->position = i;
	copy_header(vector, i, sample);

	/* The next slot left the cache long ago. */
	sample = &sampler->samples[++sampler->end % SAMPLER_SLOTS];
	for (size_t at = 0; at < sizeof(*sample); at += OH_CACHE_LINE)
		__builtin_prefetch((char *)sample + at, 1);
}

/* Counts off so many packets of a port, unless one is due or its rate has changed. */
OH_INLINE bool pass_over(struct sampler *sampler, const struct sampling *sampling, unsigned port,
			 unsigned count)
{
	struct countdown *countdown = &sampler->ports[port];
	uint32_t rate = sampling->port_rates[port];

	if (OH_UNLIKELY(countdown->rate != rate || countdown->skip < count))
		return !rate;
	countdown->skip -= count;
	return true;
}

static OH_NOINLINE void sample_among(const struct worker *worker, const struct sampling *sampling,
				     unsigned port, packet_set packets)
{
	struct sampler *sampler = &samplers[worker->id];
	struct countdown *countdown = &sampler->ports[port];
	uint32_t rate = sampling->port_rates[port];

	if (countdown->rate != rate)
		*countdown = (struct countdown){rate, draw_skip(sampler, rate)};
	for (; countdown->skip < set_size(packets); packets &= packets - 1) {
		packets = set_after(packets, countdown->skip);
		take(worker, sampling, set_first(packets), rate);
		countdown->skip = draw_skip(sampler, rate);
	}
	countdown->skip -= set_size(packets);
}

static void choose(struct worker *worker, struct vector *vector, const void *sampling)
{
	struct sampler *sampler = &samplers[worker->id];
	unsigned start = 0;

	if (OH_UNLIKELY(vector->unwrapped)) {
		if (!pass_over(sampler, sampling, TUNNELS_PORT, set_size(vector->unwrapped)))
			sample_among(worker, sampling, TUNNELS_PORT, vector->unwrapped);
		return;
	}
	for (unsigned n = 0; n < vector->burst_count; start += vector->bursts[n++].count) {
		struct burst burst = vector->bursts[n];

		if (!pass_over(sampler, sampling, burst.port, burst.count))
			sample_among(worker, sampling, burst.port, set_below(burst.count) << start);
	}
}

static bool is_forwarded(unsigned exit)
{
	return exit_kind(exit) == EXIT_PORT || exit == EXIT_CLASS + CLASS_FRAGMENT ||
	       exit == EXIT_CLASS + CLASS_UNRESOLVED;
}

static void note_fate(const struct view *view, const struct vector *vector, struct sample *sample)
{
	const uint8_t *ip = sample->header + sample->link_size;
	const struct dp_adjacency *adjacency;
	size_t i = sample->position;
	bool is_outer = vector->unwrapped & set_of(i) && !sample->stripped;

	sample->exit = is_outer ? EXIT_CLASS + CLASS_OTHER : vector->exits[i];
	sample->output = IFACE_NONE;
	if (!is_forwarded(sample->exit))
		return;
	adjacency = &view->adjacencies[vector->wrapped & set_of(i) ? vector->inner_adjacencies[i]
								   : vector->adjacencies[i]];
	sample->output = adjacency->iface;
	if (!oh_addr_equal(&adjacency->address, &(struct oh_addr){0}))
		sample->next_hop = adjacency->address;
	else if (vector->steered & set_of(i) && adjacency->kind == ADJ_ON_LINK)
		sample->next_hop = *view_gateway(view, vector->steering[i]);
	else
		sample->next_hop = ip_destination(ip, ip_family(ip));
}

static void complete(struct worker *worker, struct vector *vector, const void *state OH_UNUSED)
{
	struct sampler *sampler = &samplers[worker->id];
	uint32_t head = atomic_load_explicit(&sampler->head, memory_order_relaxed);

	if (OH_LIKELY(head == sampler->end))
		return;
	while (head != sampler->end)
		note_fate(&worker->view, vector, &sampler->samples[head++ % SAMPLER_SLOTS]);
	atomic_store_explicit(&sampler->head, head, memory_order_release);
}

const struct stage sample_stage = {STAGE_ARRIVED, .run = choose};
const struct stage fate_stage = {STAGE_LEFT, .run = complete};

const struct sample *sampler_peek(const struct sampler *sampler)
{
	uint32_t tail = atomic_load_explicit(&sampler->tail, memory_order_relaxed);

	if (tail == atomic_load_explicit(&sampler->head, memory_order_acquire))
		return NULL;
	return &sampler->samples[tail % SAMPLER_SLOTS];
}

void sampler_pop(struct sampler *sampler)
{
	uint32_t tail = atomic_load_explicit(&sampler->tail, memory_order_relaxed);

	atomic_store_explicit(&sampler->tail, tail + 1, memory_order_release);
}
