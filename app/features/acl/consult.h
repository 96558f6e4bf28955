/* SPDX-License-Identifier: BSD-3-Clause */
/* Asking one list about some of a vector's packets. Nothing here has a side effect. */
#pragma once

#include "app/features/acl/online.h"

/* The traits for which subjects_prepare() has to look at the packet. */
#define TRAITS_ODD (TRAIT_FRAGMENT | TRAIT_TOO_DEEP)

/* A vector as a classifier takes it. */
struct subjects {
	const struct vector *vector;
	struct oh_packets packets;
	packet_set detailed; /* those whose `details` are filled */
	packet_set hiding[SECRETS];
	vector_array traits, heads; /* unused without odd packets */
	vector_array details, marks;
};

struct answer {
	packet_set matched; /* these have their rulings */
	packet_set evasive; /* these hide what the list tests, and were not looked up */
};

/* `odd` holds all packets with TRAITS_ODD that will be asked about. */
void subjects_prepare(struct subjects *subjects, const struct vector *vector, packet_set odd);

/* acl_consult() does this for the lists that need it. */
void subjects_fill_details(struct subjects *subjects, packet_set set);

struct answer acl_consult(const struct oh_image *image, const struct dp_point *point, acl_id id,
			  struct subjects *subjects, packet_set asked, uint32_t *rulings);

static inline uint8_t ip_dscp(const uint8_t *ip)
{
	return ip_traffic_class(ip, ip_family(ip)) >> 2;
}
