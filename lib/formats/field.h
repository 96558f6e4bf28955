/* SPDX-License-Identifier: BSD-3-Clause */
/* Values as files spell them. Private to lib/formats. Failures are -EINVAL. */
#pragma once

#include "lib/base/addr.h"

/* Whether `text` was meant as an address or a prefix, be it right or wrong. Dates are not. */
bool oh_field_looks_like_address(const char *text);

/* These also take IPv4 padded to 000.000.000.000, and a netmask after the slash. */
int oh_field_address(const char *text, struct oh_addr *addr, struct oh_error *error);
int oh_field_prefix(const char *text, struct oh_prefix *prefix, struct oh_error *error);

/* Sets the length of `prefix` from "24", "/24" or "255.255.255.0". */
int oh_field_length(const char *text, struct oh_prefix *prefix, struct oh_error *error);
/* Whether `text`, in the column after the bare address `prefix`, is a netmask and no address. */
bool oh_field_is_netmask(const char *text, const struct oh_prefix *prefix);

/* Also "7.0", as a spreadsheet or a data frame writes it. */
bool oh_field_number(const char *text, uint32_t max, uint32_t *number);
/* "64500" or "AS64500". Of a set, "{64500,64501}" or "64500_64501", it takes the last. */
bool oh_field_as_number(const char *text, uint32_t *number);

/*
 * The rank of `name` among `names`, which are lower case and parted by spaces; or -1. Case and
 * punctuation are ignored, so "Next-Hop" matches "nexthop".
 */
int oh_field_name_rank(const char *name, const char *names);
