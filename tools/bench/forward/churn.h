/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Route updates, sent to onehopd's socket at a steady rate. A list of them is repeated, with the
 * gateways shifted on every other lap, so that no announcement is a change to the same thing.
 */
#pragma once

#include "tools/bench/forward/lab.h"

#define CHURN_RATE 100000 /* updates a second */

struct churn;

/*
 * Takes the updates from `path`, a BGP stream. If that is NULL it draws them: IPv4 prefixes at
 * random, 3% of them withdrawn, which is the share in RIPE RIS's streams.
 */
int churn_create(const struct workload *workload, const char *path, struct churn **churn,
		 struct oh_error *error);
void churn_destroy(struct churn *churn);

int churn_connect(struct churn *churn, const char *socket, struct oh_error *error);
int churn_run(struct churn *churn, double seconds, struct oh_error *error);
/* Waits for the replies that are outstanding. */
int churn_finish(struct churn *churn, struct oh_error *error);
/* The updates that were acknowledged within churn_run(), for each second spent there. */
double churn_rate(const struct churn *churn);

/* Whether `gateway` is the right one for `addr` at some time. */
bool churn_allows(const struct churn *churn, const struct workload *workload,
		  const struct oh_addr *addr, unsigned gateway);
