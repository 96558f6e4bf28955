/* SPDX-License-Identifier: BSD-3-Clause */
/* What becomes of one packet, as decide.h and the stages work it out. */
#pragma once

#include "app/datapath/view.h"

/* The steps that a packet may reach, in their order. */
enum step {
	STEP_HEADERS,
	STEP_INPUT,
	STEP_ROUTED,
	STEP_OUTPUT,
};

/* What a stage has found, in its own terms, for its part of `route get`. */
struct decision_note {
	const struct stage *stage;
	iface_id iface;
	uint32_t words[2];
};

#define DECISION_NOTES_MAX 4 /* in, out of a tunnel, into one, and out */

struct decision {
	unsigned exit;
	enum step reached;
	iface_id ingress;
	unsigned link_size; /* of the header that the frame came with */
	iface_id arrival;   /* `ingress`, or the interface beneath that tunnel */
	vrf_id vrf;	    /* that of its last lookup */
	oh_hop steering;    /* see vector_steer() */
	oh_hop hop;	    /* from STEP_ROUTED on */

	/* At STEP_OUTPUT. For a packet that goes into a tunnel, these and `hop` are the outer
	 * one's. */
	const struct dp_adjacency *adjacency;
	struct oh_addr next_hop;
	iface_id tunnel;
	unsigned mtu; /* that the packet itself is held to */

	bool marked; /* a stage has given it this DSCP, which its header does not show */
	uint8_t dscp;
	unsigned note_count;
	struct decision_note notes[DECISION_NOTES_MAX];
};
