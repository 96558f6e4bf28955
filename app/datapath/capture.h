/* SPDX-License-Identifier: BSD-3-Clause */
/* Copies of packets for `capture`. Called only while `root->capture` is set; they keep nothing. */
#pragma once

#include "app/datapath/worker.h"

enum capture_direction {
	CAPTURE_IN,
	CAPTURE_OUT,
};

/* Frames as they are on the wire. Those that come in may be chains of segments. */
void capture_frames(struct worker *worker, unsigned port, enum capture_direction direction,
		    struct rte_mbuf *const *packets, unsigned count);
void capture_drop(struct worker *worker, const struct rte_mbuf *packet, enum drop_reason reason);
