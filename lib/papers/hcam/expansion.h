/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Controlled prefix expansion (Srinivasan and Varghese; Yu's chapter III.C), the baseline for
 * prefix collapse. Each prefix becomes all the prefixes of its level's longest length that it
 * covers, and where two claim the same one, the longer keeps it. Being a baseline, it is built once
 * and read by the store's writer.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/publish/store.h"

struct oh_expansion;

struct oh_expansion_params {
	enum oh_family family;
	unsigned stride; /* 1 to 5; the levels are the HCAM's */
	size_t capacity; /* entries to make room for now; it grows by itself */
	uint64_t seed;	 /* 0 takes one from the system's entropy */
};

int oh_expansion_create(struct oh_store *store, const struct oh_expansion_params *params,
			struct oh_expansion **expansion, struct oh_error *error);
void oh_expansion_destroy(struct oh_expansion *expansion);

/*
 * In any order. Returns 0, or -EINVAL for a next hop of 0, another family or host bits. After
 * -ENOMEM or -ENOSPC, the route is partly there until it is added again.
 */
int oh_expansion_add(struct oh_expansion *expansion, const struct oh_prefix *prefix, uint16_t hop);

/* 0 if no prefix matches. */
uint16_t oh_expansion_lookup(const struct oh_expansion *expansion, const struct oh_addr *addr);
size_t oh_expansion_entries(const struct oh_expansion *expansion);
