/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each interface as a source of samples: its rate, as workers see it, and the counts that let a
 * collector scale them. All of it is the control lcore's.
 */
#pragma once

#include "app/features/sflow/stage.h"
#include "app/router/iface.h"

#define RATE_DEFAULT 0
#define RATE_OFF UINT32_MAX

/* It outlasts its interface, whose last samples may still be in the rings. */
struct datasource {
	const struct iface *iface; /* NULL once that is removed */
	uint32_t ifindex;
	vrf_id vrf;
	uint64_t lost; /* the samples that found a worker's ring full */

	uint32_t own_rate; /* from `set sflow rate` */
	uint32_t generation;
	uint64_t samples;
	uint64_t pool; /* the packets that its samples stand for */
	uint64_t lost_before;
	uint32_t polls;
	uint64_t poll_at; /* oh_now() */
};

/* Makes what sampling needs, if that is not there yet. It stays until the second is called. */
int datasources_create(struct router *router, struct oh_error *error);
void datasources_destroy(void);

struct datasource *datasource_of(const struct iface *iface);
/* Brings its first members up to date, and returns it. */
struct datasource *datasource_refresh(struct datasource *source);
/* The rate at which it is sampled, or 0. */
uint32_t datasource_rate(const struct iface *iface);
void datasource_set_rate(const struct iface *iface, uint32_t own_rate);

/* The rate of all that have none of their own. 0 stops all sampling. */
void datasources_set_rate(uint32_t rate);

/* What an id in a sample stood for, refreshed; NULL if it has been given out twice since. */
struct datasource *datasource_named(const struct sample *sample, iface_id id);
/* Adds a sample to the counts of its input. */
void datasource_count(struct datasource *source, const struct sample *sample, unsigned worker);

/* As an observer of the router. */
void datasource_add(struct router *router, struct iface *iface);
void datasource_remove(struct router *router, struct iface *iface);
void datasources_settle(struct router *router);
