/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Many tables, such as a router's VRFs, that are looked up together. A member is a `struct oh_lpm`
 * like any other, and all of lpm.h applies to it. Next-hop numbers are common to all members, and
 * so is whether one is suspended.
 */
#pragma once

#include "lpm/lpm.h"

struct oh_lpm_pool;

/* NULL when out of memory. A seed of 0 takes one from the system's entropy. */
struct oh_lpm_pool *oh_lpm_pool_create(struct oh_store *store, uint64_t seed);
/* After all its members. Accepts NULL. */
void oh_lpm_pool_destroy(struct oh_lpm_pool *pool);
/* What lookups name it by. It never changes. */
oh_segment_id oh_lpm_pool_id(const struct oh_lpm_pool *pool);

/* NULL when out of memory or of numbers. oh_lpm_destroy() frees it. */
struct oh_lpm *oh_lpm_create_in(struct oh_lpm_pool *pool);
/* The lowest that was free, from 1. It never changes. 0 for a table that is in no pool. */
uint32_t oh_lpm_number(const struct oh_lpm *lpm);

/* As their namesakes in lpm.h, for all members. A new member knows the suspended hops. */
void oh_lpm_pool_settle(struct oh_lpm_pool *pool);
size_t oh_lpm_pool_hop_uses(const struct oh_lpm_pool *pool, oh_hop hop);
void oh_lpm_pool_suspend_hop(struct oh_lpm_pool *pool, oh_hop hop, bool suspended);
bool oh_lpm_pool_review_is_due(const struct oh_lpm_pool *pool);
int oh_lpm_pool_review(struct oh_lpm_pool *pool);
