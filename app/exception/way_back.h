/* SPDX-License-Identifier: BSD-3-Clause */
/* How the router's answer to a packet reaches its sender, and which address it comes from. */
#pragma once

#include "app/datapath/mailbox.h"

struct way_back {
	struct exception exception; /* its egress and next hop */
	struct oh_addr source;
	bool direct; /* straight to `sender`: the MAC that the frame came from */
	struct dp_adjacency sender;
};

/* For an untagged frame that arrived on `ingress`. False if there is no way, or no address. */
bool find_way_back(const struct view *view, const uint8_t *frame, iface_id ingress,
		   struct way_back *way);

/* The direct way, without a source. */
void way_to_sender(const struct view *view, const uint8_t *frame, iface_id ingress,
		   struct way_back *way);
