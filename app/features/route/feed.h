/* SPDX-License-Identifier: BSD-3-Clause */
/* Files of routes as changes to the RIB, by the options that `route load` and `replay` share. */
#pragma once

#include "app/control/reading.h"
#include "app/features/route/gateways.h"
#include "lib/base/clock.h"

/* How long a step reads, and how many records it takes between looks at the clock. */
#define FEED_SLICE (500 * OH_MICROSECOND)
#define FEED_STRIDE 32

struct feed_change {
	struct oh_route route; /* its hop is held until the next call; OH_HOP_NONE withdraws */
	uint64_t time; /* when it was recorded, in microseconds; 0 if the file does not say */
};

struct feed_counts {
	uint64_t routes[OH_FAMILIES]; /* of a dump's paths to one prefix, only the first counts */
	uint64_t withdrawn;
	uint64_t replaced; /* paths that a later line took the place of */
	uint64_t other_peers;
	uint64_t bad;			  /* passed over, under `partial` */
	uint64_t masked, skipped, titles; /* the sums of oh_route_totals */
};

/* Starts zeroed. */
struct feed {
	struct oh_route_reader *reader; /* NULL between files */
	struct gateways gateways;
	struct oh_read_options options;
	bool has_peer, partial;
	bool is_table; /* its routes stand together, and are not updates */
	struct oh_addr peer;
	struct prefix_map shortest; /* in a dump: 1 + the length of the best path so far */
	struct prefix_map hops;	    /* in a table: that of each route so far */
	struct prefix_map masked;   /* and 1 for those that had host bits set */
	uint64_t masked_so_far;

	struct feed_counts counts;
	struct oh_read_report report;			      /* of the last file */
	struct oh_error first_bad, first_cut, first_replaced; /* empty if there was none */
};

/* Takes `via`, `peer`, `partial`, `force` and `recursive` from the command. It holds the VRF. */
int feed_configure(struct feed *feed, struct request *request, struct vrf *vrf);
/* For each file in turn. */
int feed_open(struct feed *feed, const char *path, struct oh_error *error);
void feed_release(struct feed *feed);

/*
 * Returns 1 and a change; 0 at the end of the file, which it closes; -EAGAIN if it passed something
 * over; or an error that names its place.
 */
int feed_next(struct feed *feed, struct feed_change *change, struct oh_error *error);

/* The changes that have been counted. */
uint64_t feed_total(const struct feed *feed);
/* After the last file: fails if the options left nothing of files that held something. */
int feed_check_outcome(const struct feed *feed, struct oh_error *error);
/* Puts the counts and warnings in the reply. */
void feed_report(const struct feed *feed, struct request *request);
