/* SPDX-License-Identifier: BSD-3-Clause */
/* Block lists as sets of addresses, for other features' rules. A set need not be enabled. */
#pragma once

#include "app/datapath/vector.h"

struct change;
struct request;

/* Below 128. It stands for a name, and so follows the list through loads and reloads. */
typedef uint8_t address_set_id;

/* Finds a list as the command sees them. Until it is released, `blocklist del` refuses it. */
int address_set_hold(struct request *request, const char *name, address_set_id *id);
void address_set_release(address_set_id id);
/* Whether a file's change has the list too. */
bool address_set_survives(const struct change *change, address_set_id id);

/* For workers: the packets whose address on that side is in the set. It counts nothing. */
oh_segment_id address_sets_segment(void);
packet_set address_set_members(const struct oh_image *image, oh_segment_id sets, address_set_id id,
			       const struct vector *vector, packet_set packets, enum side side);
