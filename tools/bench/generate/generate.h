/* SPDX-License-Identifier: BSD-3-Clause */
/* The parts of the traffic generator. */
#pragma once

#include "tools/bench/generate/frame.h"

/* Ports (ports.c) */

#define PORTS_MAX 8

struct ports {
	struct rte_mempool *pool;
	uint16_t ids[PORTS_MAX]; /* the first sends; all receive */
	unsigned count;
};

/* Starts the EAL and the devices, and waits for their links. Close them even after a failure. */
int ports_open(struct ports *ports, char *const *devargs, unsigned count, char *const *eal_options,
	       unsigned largest_frame, struct oh_error *error);
void ports_close(struct ports *ports);

/* Trials (trial.c) */

struct trial {
	double rate;	/* frames a second; 0 for as many as the port takes */
	uint64_t count; /* it ends at this count or after `seconds`, whichever is first */
	double seconds;
	double wait; /* for the last frames to return, and for a port that takes none */
	bool check;  /* whether frames are expected back */

	/* Results. */
	uint64_t sent, bytes;
	double elapsed;	   /* while sending */
	uint64_t received; /* intact, and each counted once */
	uint64_t received_on[PORTS_MAX];
	uint64_t damaged, duplicates, reordered, foreign;
};

/* Gives `plan` a new signature, so that stragglers from an earlier trial count as foreign. */
int trial_run(struct trial *trial, const struct ports *ports, struct frame_plan *plan,
	      struct oh_error *error);

/* Makes SIGINT and SIGTERM end a trial early, with its results. */
void trial_catch_signals(void);
bool trial_interrupted(void);

/* Capture files (pcap.c) */

/* Time stamps follow `rate`, or a million frames a second if it is 0. */
int pcap_write_frames(const char *path, struct frame_plan *plan, uint64_t count, double rate,
		      struct oh_error *error);
