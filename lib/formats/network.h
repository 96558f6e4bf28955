/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A run of addresses, in any spelling. Every format of routes and of lists reads its addresses
 * here. Private to lib/formats. Failures are -EINVAL.
 */
#pragma once

#include "lib/base/addr.h"

struct oh_network {
	__uint128_t first, last;
	uint8_t family;
	bool bare;   /* written as an address alone, so what follows may still widen it */
	bool masked; /* it had host bits set */
};

/*
 * One word or cell: an address, with or without a port; ADDRESS/LENGTH, with a netmask or a
 * wildcard mask for the length; 192.0.2.*; or FIRST-LAST.
 */
int oh_network_parse(const char *text, struct oh_network *network, struct oh_error *error);
/*
 * The same from `words[*at]`, with those words after it that can only be a part of it: a mask,
 * "netmask MASK", "/24", "- LAST". It moves `at` past them.
 */
int oh_network_read(char *const *words, unsigned count, unsigned *at, struct oh_network *network,
		    struct oh_error *error);
/* Two decimal numbers, as geolocation databases write a range of either family. */
int oh_network_parse_integers(const char *first, const char *last, struct oh_network *network,
			      struct oh_error *error);

/* These widen a bare address. A length is "24", "/24", a netmask or a wildcard mask. */
int oh_network_set_length(struct oh_network *network, const char *text, struct oh_error *error);
/* Where a wildcard mask is due, so that 0.0.0.0 means one host. */
int oh_network_set_wildcard(struct oh_network *network, const char *text, struct oh_error *error);
int oh_network_set_last(struct oh_network *network, const char *text, struct oh_error *error);
int oh_network_set_size(struct oh_network *network, const char *text, struct oh_error *error);
void oh_network_widen(struct oh_network *network, unsigned length);

/* Whether `text`, after this address, was meant as a mask, be it right or wrong. */
bool oh_network_is_mask(const struct oh_network *network, const char *text);
bool oh_network_is_prefix(const struct oh_network *network);
/* Whether it is made of whole subnets, as two chance addresses would hardly be. */
bool oh_network_is_rounded(const struct oh_network *network);
bool oh_network_is_everything(const struct oh_network *network);
struct oh_network oh_network_everything(enum oh_family family);

/* Takes the widest prefix off the front, and says whether any address is left. */
bool oh_network_take(struct oh_network *network, struct oh_prefix *prefix);
/* The first address. */
struct oh_text oh_network_text(const struct oh_network *network);
