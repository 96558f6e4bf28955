/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "tools/flowspec/rule.h"

/*
 * Reads a rule's `text`, as BIRD prints it: `flow4 { dst 192.0.2.0/24; dport 53,80..88; }`.
 * It refuses a rule that it cannot read to its end, and fails only for want of memory.
 */
int match_read(struct rule *rule);
