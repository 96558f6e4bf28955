/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/message.h"

/* Where the shadow's changes go. Targets arrive with their objects replaced by paths. */
struct shadow_sink {
	void *context;
	int (*hop_create)(void *context, const struct kernel_target *target, uint32_t *hop);
	int (*hop_update)(void *context, uint32_t hop, const struct kernel_target *target);
	void (*hop_release)(void *context, uint32_t hop);
	int (*route_set)(void *context, const struct oh_prefix *prefix, uint32_t metric,
			 uint32_t hop);
	int (*route_unset)(void *context, const struct oh_prefix *prefix, uint32_t metric);
	void (*route_flawed)(void *context, const struct oh_prefix *prefix, enum kernel_flaw flaw);
};
