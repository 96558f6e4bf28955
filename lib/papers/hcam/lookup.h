/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Yu's hybrid CAM (chapter IX), with hash tables for its CAM blocks: the online half.
 *
 * Each level's prefixes collapse to its shortest length. A collapsed prefix is stored in one of the
 * *blocks*, and leads to a node: a bitmap of the prefixes that collapsed to it, and their next
 * hops. From the longest level down, a lookup asks the *distributor*, a multi-tiered classifier,
 * which blocks may hold the address's collapsed prefix, and searches only those.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/publish/image.h"

/* Next hops are from 1 to 65535. */
#define OH_HCAM_NONE 0

struct oh_hcam_reads {
	uint64_t filter_ports; /* the distributor's reads, as Yu counts them */
	uint64_t searches;     /* of blocks */
	/* Of the last lookup: a bit for each block that the distributor named, and the winner. */
	uint64_t named;
	unsigned winner;
};

/* `hcam` is an oh_hcam_id() of the address's family. Adds to `reads`, which may be NULL. */
uint16_t oh_hcam_lookup(const struct oh_image *image, oh_segment_id hcam,
			const struct oh_addr *addr, struct oh_hcam_reads *reads);
