/* SPDX-License-Identifier: BSD-3-Clause */
/* The online half of a classifier. Any number of threads may look up, each within its image. */
#pragma once

#include "lib/classify/packets.h"
#include "lib/publish/image.h"

/* Names a classifier in the images of its store. Never 0. */
typedef uint32_t oh_classifier_id;

struct oh_classifier_needs {
	bool details;
	uint32_t marks; /* those that some rule tests */
};

/* What the caller must supply. */
struct oh_classifier_needs oh_classifier_needs(const struct oh_image *image, oh_classifier_id id);

/*
 * Returns the packets of `asked` that match a rule. For each of those, and no other, it sets
 * `values[i]` to the value of the matching rule whose priority is the lowest number.
 */
oh_packet_set oh_classify(const struct oh_image *image, oh_classifier_id id,
			  const struct oh_packets *packets, oh_packet_set asked,
			  uint32_t values[OH_PACKETS_MAX]);
