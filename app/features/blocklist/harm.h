/* SPDX-License-Identifier: BSD-3-Clause */
/* Looks for what a block list can hardly be meant to block, and warns of it. */
#pragma once

#include "app/control/request.h"
#include "app/features/blocklist/edition.h"

/* Starts zeroed. */
struct harm {
	unsigned family;     /* whose addresses are being walked */
	struct oh_addr next; /* all below it are listed */
	bool has_whole_family;
	uint32_t cursor; /* among the neighbors */
};

/* Returns true when the deadline has passed, and it must be called again. */
bool harm_look(struct harm *harm, const struct edition *edition, uint64_t deadline,
	       struct request *request);
