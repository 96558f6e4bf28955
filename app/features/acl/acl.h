/* SPDX-License-Identifier: BSD-3-Clause */
/* For `route get`, which takes a packet's fields in the words of a rule. */
#pragma once

#include "lib/classify/match.h"

/* One value, by its name or its number. For OH_MATCH_TCP_FLAGS, a set such as "syn,ack". */
int acl_read_value(enum oh_match_field field, const char *word, uint16_t *value,
		   struct oh_error *error);
