/* SPDX-License-Identifier: BSD-3-Clause */
/* rte_acl, on five fields. */
#pragma once

#include "tools/bench/acl/rules.h"

/* A packet as it reads it, in network order. */
struct acl_peer_key {
	uint32_t protocol; /* in the first byte */
	uint32_t addresses[2];
	uint16_t ports[2];
};

struct acl_peer_key acl_peer_key(const struct tuple *tuple);

struct acl_peer {
	struct rte_acl_ctx *context;
	double build_seconds; /* of the tries alone, which is also what any change takes */
	size_t bytes;	      /* of the tries alone */
};

/*
 * With `roomy` it makes fewer and larger tries than by default, which are quicker if they stay in
 * cache. It gets 6 GiB to build in, or half of the free memory. On failure `context` is NULL.
 */
int acl_peer_build(struct acl_peer *peer, const struct tuple_rule *rules, size_t count, bool roomy,
		   int socket, struct oh_error *error);
void acl_peer_free(struct acl_peer *peer);

#define ACL_PEER_METHODS 6
extern const char *const acl_peer_method_names[ACL_PEER_METHODS];

/* False if this CPU lacks the method. */
bool acl_peer_select(const struct acl_peer *peer, unsigned method);

/* Each result is the rule's index plus 1, or 0. */
void acl_peer_classify(const struct acl_peer *peer, const uint8_t **keys, unsigned count,
		       uint32_t *results);
