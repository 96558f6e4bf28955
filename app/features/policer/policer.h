/* SPDX-License-Identifier: BSD-3-Clause */
/* Named policers, for the features whose rules use them. */
#pragma once

#include "app/datapath/worker.h"

#define POLICERS_MAX 16384

struct change;
struct request;
struct dp_policers;

typedef uint16_t policer_id;

/*
 * Finds a policer as the command sees them, so one that an earlier line of its file adds too. Until
 * it is released, its id stays and `policer del` refuses it. Only what is itself learnt, and so is
 * never saved, may hold a learnt one.
 */
int policer_hold(struct request *request, const char *name, bool learnt, policer_id *id);
void policer_release(policer_id id);
const char *policer_name(policer_id id);
/* Whether it will still be there after the change. */
bool policer_survives(const struct change *change, policer_id id);

/* The segment of `struct dp_policers`. */
oh_segment_id policers_segment(void);

/*
 * For workers. Returns those of the packets that are within the rate. `bytes` is the sum of their
 * `sizes`. `*now` is 0 for each vector, until some call needs the clock.
 */
packet_set policer_admit(const struct worker *worker, const struct dp_policers *policers,
			 policer_id id, packet_set packets, const uint32_t *sizes, uint64_t bytes,
			 uint64_t *now);
