/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A program under measurement. All of them stay loaded side by side, but are stopped by a signal
 * outside their turns, so each has the CPUs to itself.
 */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "tools/bench/forward/traffic.h"

enum program_kind {
	PROGRAM_ONEHOPD,
	PROGRAM_L3FWD,
	PROGRAM_TESTPMD,
};

struct program {
	const char *name; /* of its files in the scratch directory, and in messages */
	enum program_kind kind;
	const char
		*baseline; /* NULL, or the path of another build of onehopd, to run in its place */
	unsigned workers;
	const struct network *network;
	uint8_t *dropped; /* NULL, or for each position, whether its IPv4 packet must be dropped */
	struct churn *churn;	     /* NULL, or the updates that run during its turns */
	struct collector *collector; /* NULL, or where its sFlow goes */
	struct ruleset *ruleset;     /* NULL, or its access list */

	pid_t pid; /* 0 unless it has been started */
	bool ready;
	const struct traffic *traffic; /* of its latest turn */
	struct feed_state *feed;
	int feed_fd;
};

struct turn {
	double mpps;	  /* of the packets that left; of those fed, if all are to be dropped */
	uint64_t checked; /* samples, or packets that were seen to be dropped */
	uint64_t wrong;	  /* samples that were, and packets lost or let through against the rules */
};

/* Queues start far apart, so that none finds its routes warm from another's packets. */
static inline uint64_t program_first_cursor(const struct program *program, unsigned port,
					    unsigned queue)
{
	/* So also in a trace that repeats after FEED_FLOWS. */
	return (uint64_t)(port * program->workers + queue) * (WORKLOAD_TRACE + FEED_FLOWS) /
	       program->network->ports / program->workers;
}

/* Starts `argv` with the feed, in the scratch directory. Its output goes to a file there. */
int program_start(struct program *program, const struct lab *lab, const char *const *argv,
		  struct oh_error *error);
/* Waits until it polls its ports, and stops it. Does nothing the second time. */
int program_await(struct program *program, const struct lab *lab, struct oh_error *error);
int program_take_turn(struct program *program, const struct lab *lab, const struct traffic *traffic,
		      double seconds, struct turn *turn, struct oh_error *error);
/* The share of one core that all its threads use while no packet arrives. */
int program_measure_idle(struct program *program, const struct lab *lab, double seconds,
			 double *share, struct oh_error *error);
/* Ends it, if it runs, and frees all that it owns. */
void program_end(struct program *program);

/* check.c: whether the frame, sent on `port`, is what the program should have made of its packet.
 */
bool program_sent_rightly(const struct program *program, const struct lab *lab, unsigned port,
			  const struct feed_sample *sample);

/* router.c */
int router_start(struct program *program, const struct lab *lab, struct oh_error *error);
/* Runs a command, as client_call() does. */
int router_ask(const struct program *program, const struct lab *lab, const char *command,
	       json_t *rows, json_t **reply, struct oh_error *error);
/* Asks the running router for its drops of the traffic's reasons, and the packets that it made. */
int router_count(const struct program *program, const struct lab *lab, uint64_t *dropped,
		 uint64_t *generated, struct oh_error *error);
struct path router_socket(const struct program *program, const struct lab *lab);

/* peers.c: both fail with -ENOPKG if the peer is not installed. */
int l3fwd_start(struct program *program, const struct lab *lab, struct oh_error *error);
int testpmd_start(struct program *program, const struct lab *lab, struct oh_error *error);
