/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/sflow/datasource.h"

#include <stdlib.h>

#include "app/features/snmp/snmp.h"
#include "app/router/stages.h"
#include "lib/base/mem.h"

static struct {
	struct datasource of[IFACES_MAX], former[IFACES_MAX]; /* by id */
	uint32_t rate, generation;
	bool stale; /* the image */

	struct oh_segment *segment; /* a `struct sampling` */
	/* By worker and interface: how far its count of packets has been added to the pool. */
	uint64_t (*pooled)[IFACES_MAX];
} sources;

int datasources_create(struct router *router, struct oh_error *error)
{
	if (sources.segment)
		return 0;
	sources.segment = oh_segment_create(router->store, sizeof(struct sampling));
	sources.pooled = oh_alloc_array(datapath.worker_count, sizeof(*sources.pooled));
	if (sources.segment && sources.pooled && samplers_create() == 0)
		return 0;
	datasources_destroy();
	return oh_fail_memory(error);
}

void datasources_destroy(void)
{
	oh_segment_destroy(sources.segment);
	free(sources.pooled);
	samplers_destroy();
	sources.segment = NULL;
	sources.pooled = NULL;
}

struct datasource *datasource_of(const struct iface *iface)
{
	return &sources.of[iface->id];
}

uint32_t datasource_rate(const struct iface *iface)
{
	uint32_t own = datasource_of(iface)->own_rate;

	if (!sources.rate || own == RATE_OFF)
		return 0;
	return own == RATE_DEFAULT ? sources.rate : own;
}

void datasource_set_rate(const struct iface *iface, uint32_t own_rate)
{
	datasource_of(iface)->own_rate = own_rate;
	sources.stale = true;
}

void datasources_set_rate(uint32_t rate)
{
	sources.rate = rate;
	sources.stale = true;
}

static uint64_t count_lost(iface_id id)
{
	uint64_t lost = 0;

	for (unsigned worker = 0; samplers && worker < datapath.worker_count; worker++)
		lost += counter_read(&samplers[worker].lost[id]);
	return lost;
}

struct datasource *datasource_refresh(struct datasource *source)
{
	if (source->iface) {
		source->ifindex = snmp_ifindex(source->iface);
		source->vrf = source->iface->vrf->id;
		source->lost = count_lost(source->iface->id) - source->lost_before;
	}
	return source;
}

struct datasource *datasource_named(const struct sample *sample, iface_id id)
{
	if (sources.of[id].generation <= sample->generation)
		return datasource_refresh(&sources.of[id]);
	return sources.former[id].generation <= sample->generation ? &sources.former[id] : NULL;
}

/*
 * The pool grows by what that worker has seen since its last sample. So each sample has a pool of
 * its own, and a collector that scales by pools makes up for the samples that were lost between.
 */
void datasource_count(struct datasource *source, const struct sample *sample, unsigned worker)
{
	uint64_t *pooled = &sources.pooled[worker][sample->input];

	source->samples++;
	/* Else sampling has started anew since. */
	source->pool += sample->seen > *pooled ? sample->seen - *pooled : sample->rate;
	*pooled = OH_MAX(*pooled, sample->seen);
}

static void write_word(const uint32_t *word, uint32_t value)
{
	segment_write(sources.segment, word - (const uint32_t *)sources.segment->data, &value,
		      sizeof(value));
}

static void write_rate(const struct iface *iface, uint32_t rate)
{
	const struct sampling *sampling = sources.segment->data;

	/* What came while it was not sampled is not for the pool. */
	if (rate && !sampling->rates[iface->id])
		for (unsigned worker = 0; worker < datapath.worker_count; worker++)
			sources.pooled[worker][iface->id] = counter_read(
				&datapath.workers[worker].counters.iface_rx[iface->id].packets);
	write_word(&sampling->rates[iface->id], rate);
}

void datasource_add(struct router *router OH_UNUSED, struct iface *iface)
{
	struct datasource *source = datasource_of(iface);

	sources.former[iface->id] = *source;
	*source = (struct datasource){iface, .generation = ++sources.generation,
				      .lost_before = count_lost(iface->id)};
	datasource_refresh(source);
	sources.stale = true;
}

void datasource_remove(struct router *router OH_UNUSED, struct iface *iface)
{
	datasource_of(iface)->iface = NULL;
	datasource_set_rate(iface, RATE_DEFAULT);
	if (sources.segment)
		write_rate(iface, 0);
}

void datasources_settle(struct router *router)
{
	oh_segment_id state = OH_NO_SEGMENT;
	uint32_t port_rates[TUNNELS_PORT + 1] = {0};
	const struct sampling *sampling;

	if (!sources.stale || !sources.segment)
		return;
	sources.stale = false;
	sampling = sources.segment->data;
	IFACE_FOREACH(iface, router) {
		uint32_t rate = datasource_rate(iface);
		uint32_t *densest = &port_rates[iface->port ? iface->port->index : TUNNELS_PORT];

		write_rate(iface, rate);
		if (!rate)
			continue;
		*densest = *densest ? OH_MIN(*densest, rate) : rate;
		state = sources.segment->id;
	}
	for (unsigned port = 0; port <= TUNNELS_PORT; port++)
		write_word(&sampling->port_rates[port], port_rates[port]);
	write_word(&sampling->generation, sources.generation);
	router_set_stage(router, &sample_stage, state);
	router_set_stage(router, &fate_stage, state);
}
