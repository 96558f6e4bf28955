/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/sflow/agent.h"

#include <event2/event.h>

#include "app/datapath/view.h"
#include "app/features/sflow/datasource.h"
#include "app/loop/loop.h"
#include "lib/base/clock.h"

/*
 * A round fills one batch at most, of 240 to 400 samples. The pause after a full one keeps most of
 * the control lcore for its other work, whatever the rate.
 */
#define PAUSE_US 20000
#define BUSY_PAUSE_US 1000

static struct {
	struct router *router;
	struct event *timer;
	bool enabled;
	struct agent_settings settings; /* kept after the end, for the last samples */
	struct oh_addr address;
	uint64_t started;
	uint32_t datagrams;
	unsigned next_worker;
	uint64_t samples, orphans;
} agent;

static bool is_known(const struct oh_addr *address)
{
	return !oh_addr_equal(address, &(struct oh_addr){0});
}

/*
 * Collectors know a router by its address, so once that is found it stays, whatever becomes of the
 * routes. Only one such as loopback's, which would mean nothing elsewhere, gives way to a better.
 */
static void find_address(void)
{
	const struct collectors *collectors = &agent.settings.collectors;

	for (unsigned i = 0; i < collectors->count; i++) {
		const struct collector *collector = &collectors->at[i];

		if (is_known(&agent.settings.address) || !addr_is_martian(&agent.address))
			return;
		if (!is_known(&agent.address) || !addr_is_martian(&collector->address))
			collector_find_source(collector, &agent.address);
	}
}

/* The datagram that the next sample goes into, or NULL if `limit` of them are full. */
static struct datagram *room_in(struct batch *batch, unsigned limit)
{
	struct datagram *next = &batch->datagrams[batch->count];

	if (batch->count && datagram_has_room(next - 1))
		return next - 1;
	if (batch->count >= limit)
		return NULL;
	batch->count++;
	datagram_start(next, &agent.address, ++agent.datagrams,
		       (oh_now() - agent.started) / OH_MILLISECOND);
	return next;
}

static uint32_t output_of(const struct sample *sample)
{
	const struct datasource *output;

	if (exit_kind(sample->exit) == EXIT_DROP || exit_kind(sample->exit) == EXIT_ANSWER)
		return output_of_drop(exit_reason(sample->exit));
	if (exit_is_to_host(sample->exit))
		return OUTPUT_HOST;
	output = sample->output ? datasource_named(sample, sample->output) : NULL;
	return output ? output->ifindex : OUTPUT_UNKNOWN;
}

static uint8_t prefix_length(const struct vrf *vrf, struct oh_addr address)
{
	struct oh_route route;

	return vrf_is_in_service(vrf) && oh_lpm_match(vrf->rib, &address, &route)
		       ? route.prefix.length
		       : 0;
}

static void add_route(const struct sample *sample, const struct vrf *vrf, struct flow_sample *flow)
{
	const uint8_t *ip = sample->header + sample->link_size;
	enum oh_family family = ip_family(ip);

	if (sample->link_size + (family == OH_IPV4 ? IPV4_HEADER : IPV6_HEADER) >
		    sample->captured ||
	    load_be16(ip - 2) != (family == OH_IPV4 ? TYPE_IPV4 : TYPE_IPV6))
		return;
	flow->is_ip = true;
	flow->next_hop = sample->output ? sample->next_hop : (struct oh_addr){.family = family};
	flow->source_length = prefix_length(vrf, ip_source(ip, family));
	flow->destination_length = prefix_length(vrf, ip_destination(ip, family));
}

static void add_sample(struct datagram *datagram, const struct sample *sample,
		       const struct datasource *input)
{
	struct flow_sample flow = {
		.sequence = input->samples,
		.rate = sample->rate,
		.pool = input->pool,
		.lost = input->lost,
		.input = input->ifindex,
		.output = output_of(sample),
		.header = sample->header,
		.header_size = sample->captured,
		.frame_size = sample->length,
		.stripped = sample->stripped,
	};

	add_route(sample, vrf_get(agent.router, input->vrf), &flow);
	datagram_add_flow(datagram, &flow);
	agent.samples++;
}

/* Takes from the workers in turn, so that under overload none is left out. */
static void add_samples(struct batch *batch)
{
	for (unsigned empty = 0; empty < datapath.worker_count;) {
		unsigned worker = agent.next_worker;
		const struct sample *sample = sampler_peek(&samplers[worker]);
		struct datasource *input = sample ? datasource_named(sample, sample->input) : NULL;

		if (input) {
			struct datagram *datagram = room_in(batch, BATCH_DATAGRAMS);

			if (!datagram)
				return;
			datasource_count(input, sample, worker);
			add_sample(datagram, sample, input);
		}
		if (sample)
			sampler_pop(&samplers[worker]);
		agent.orphans += sample && !input;
		agent.next_worker = (worker + 1) % datapath.worker_count;
		empty = sample ? 0 : empty + 1;
	}
}

/* Each interface has a moment of its own in the interval, so that they do not all come at once. */
static void add_counters(struct batch *batch)
{
	uint64_t now = oh_now(), interval = agent.settings.interval * OH_SECOND;

	if (!agent.enabled || !interval)
		return;
	IFACE_FOREACH(iface, agent.router) {
		struct datasource *source = datasource_of(iface);
		struct datagram *datagram;
		struct if_entry entry;

		if (now < source->poll_at)
			continue;
		datagram = room_in(batch, BATCH_DATAGRAMS / 2);
		if (!datagram)
			return;
		entry = snmp_entry(iface);
		datagram_add_counters(datagram, ++source->polls, &entry);
		source->poll_at =
			now + interval - (now + oh_mix64(iface->id) % interval) % interval;
	}
}

static void make_counters_due(const struct router *router)
{
	IFACE_FOREACH(iface, router)
		datasource_of(iface)->poll_at = 0;
}

/* Returns how many datagrams it sent. */
static unsigned do_round(struct batch *batch)
{
	unsigned count;

	find_address();
	add_counters(batch);
	add_samples(batch);
	count = batch->count;
	exporter_send(&agent.settings.collectors);
	return count;
}

static void on_timer(evutil_socket_t fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	/* At a start, the configuration may be only half made. */
	struct batch *batch = agent.router->running ? exporter_batch() : NULL;
	unsigned count = batch ? do_round(batch) : 0;
	bool behind = !batch || count >= BATCH_DATAGRAMS / 2;

	if (agent.enabled || count || !batch)
		evtimer_add(agent.timer, (&(struct timeval){0, behind ? BUSY_PAUSE_US : PAUSE_US}));
	else
		exporter_send(&(struct collectors){0});
}

int agent_create(struct router *router, struct oh_error *error)
{
	int rc = datasources_create(router, error);

	if (rc == 0)
		rc = exporter_create(error);
	if (rc < 0 || agent.timer)
		return rc;
	agent.router = router;
	agent.started = oh_now();
	agent.timer = evtimer_new(loop_events(), on_timer, NULL);
	return agent.timer ? 0 : oh_fail_memory(error);
}

void agent_destroy(void)
{
	if (agent.timer)
		event_free(agent.timer);
	exporter_destroy();
	datasources_destroy();
	memset(&agent, 0, sizeof(agent));
}

void agent_configure(struct router *router, const struct agent_settings *settings)
{
	if (settings &&
	    (!agent.enabled || !oh_addr_equal(&settings->address, &agent.settings.address)))
		agent.address = settings->address;
	if (settings)
		agent.settings = *settings;
	agent.enabled = settings;
	datasources_set_rate(settings ? settings->rate : 0);
	make_counters_due(router);
	if (agent.timer)
		evtimer_add(agent.timer, (&(struct timeval){0, PAUSE_US}));
}

const struct agent_settings *agent_settings(void)
{
	return agent.enabled ? &agent.settings : NULL;
}

void agent_flush(void)
{
	if (!agent.enabled || !agent.timer || !agent.router->running)
		return;
	exporter_halt();
	make_counters_due(agent.router);
	while (do_round(exporter_batch()) >= BATCH_DATAGRAMS / 2)
		continue;
}

const struct oh_addr *agent_address(void)
{
	find_address();
	return &agent.address;
}

struct agent_counts agent_counts(void)
{
	struct agent_counts counts = {agent.samples, agent.orphans};

	for (unsigned worker = 0; samplers && worker < datapath.worker_count; worker++)
		counts.lost += counter_read(&samplers[worker].lost_in_all);
	return counts;
}
