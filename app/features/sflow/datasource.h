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

struct datasource {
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
/* The rate at which it is sampled, or 0. */
uint32_t datasource_rate(const struct iface *iface);
void datasource_set_rate(const struct iface *iface, uint32_t own_rate);
/* The samples that found a worker's ring full. */
uint64_t datasource_lost(const struct iface *iface);

/* The rate of all that have none of their own. 0 stops all sampling. */
void datasources_set_rate(uint32_t rate);

/* An interface that a sample names, or NULL if it has been removed since. */
const struct iface *sample_iface(const struct router *router, const struct sample *sample,
				 iface_id id);
/* Adds a sample, whose input is still there, to the counts. */
void datasource_count(const struct sample *sample, unsigned worker);

/* As an observer of the router. */
void datasource_add(struct router *router, struct iface *iface);
void datasource_remove(struct router *router, struct iface *iface);
void datasources_settle(struct router *router);
