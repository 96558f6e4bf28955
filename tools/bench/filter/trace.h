/* SPDX-License-Identifier: BSD-3-Clause */
/* Shared with the BPF programs. */
#pragma once

#include "lib/base/util.h"

#define TRACE_KEYS (1 << 22)

/* The globals of contenders.bpf.c. */
struct trace_state {
	uint32_t position;
	uint32_t drops;
	uint64_t dropped_sum; /* of the addresses, so that wrong verdicts do not cancel out */
};

struct trie_key {
	uint32_t length;
	uint32_t address;
};
