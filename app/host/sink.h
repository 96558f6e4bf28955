/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/message.h"

/*
 * Where the shadow's changes go. Targets arrive with their objects replaced by paths, and routes
 * with the owner of their table.
 */
struct shadow_sink {
	int (*hop_create)(const struct kernel_target *target, uint32_t *hop);
	int (*hop_update)(uint32_t hop, const struct kernel_target *target);
	void (*hop_release)(uint32_t hop);
	int (*route_set)(void *owner, const struct oh_prefix *prefix, uint32_t metric,
			 uint32_t hop);
	int (*route_unset)(void *owner, const struct oh_prefix *prefix, uint32_t metric);
	void (*route_flawed)(void *owner, const struct oh_prefix *prefix, enum kernel_flaw flaw);
};
