/* SPDX-License-Identifier: BSD-3-Clause */
/* Lookups of one list, ours beside rte_acl's. */
#pragma once

#include "lib/classify/classifier.h"
#include "tools/bench/acl/peer.h"
#include "tools/bench/bench.h"

#define ACL_PEERS 2

/* One list in every form. Our value for a rule is its index plus 1, like the peer's. */
struct acl_subject {
	struct tuple_rule *rules;
	size_t count;
	struct oh_store *store;
	struct oh_classifier_pool *pool;
	struct oh_classifier *classifier;
	struct acl_peer peers[ACL_PEERS]; /* the default and the roomy; either may have failed */
};

/* Fills in the row: for traffic in which every packet hits a rule, or none does. */
int acl_race_lookups(const struct acl_subject *subject, bool hits, unsigned rounds,
		     struct bench_row *row, struct oh_error *error);

/* Our answer for one packet, in the published image. */
uint32_t acl_look_up(const struct acl_subject *subject, const struct tuple *tuple);
