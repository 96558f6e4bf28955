/* SPDX-License-Identifier: BSD-3-Clause */
/* Values as files spell them. Private to lib/formats. Failures are -EINVAL. */
#pragma once

#include "lib/base/addr.h"

/* Whether `text` was meant as an address or a prefix, be it right or wrong. Dates are not. */
bool oh_field_looks_like_address(const char *text);

/* These also take IPv4 padded to 000.000.000.000. The first returns what follows it; or NULL. */
const char *oh_field_scan_ipv4(const char *text, struct oh_addr *addr);
bool oh_field_is_address(const char *text, struct oh_addr *addr);
int oh_field_address(const char *text, struct oh_addr *addr, struct oh_error *error);

/* Also "7.0", as a spreadsheet or a data frame writes it. */
bool oh_field_number(const char *text, uint32_t max, uint32_t *number);
/* Of any size. */
bool oh_field_is_integer(const char *text);
/* "64500" or "AS64500". Of a set, "{64500,64501}" or "64500_64501", it takes the last. */
bool oh_field_as_number(const char *text, uint32_t *number);

/* Whether `word`, in any case, is one of `choices`, which are lower case and parted by spaces. */
bool oh_field_is(const char *word, const char *choices);

/*
 * The rank of `name` among `names`, which are lower case and parted by spaces; or -1. Earlier ones
 * rank lower. Case and punctuation are ignored, so "Next-Hop" matches "nexthop".
 */
int oh_field_name_rank(const char *name, const char *names);
