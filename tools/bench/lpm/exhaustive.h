/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "tools/bench/workload.h"

/* Looks up all 2^32 IPv4 addresses with each kernel and index, and reports a row for each. */
int compare_all_ipv4(const struct workload *workload, struct oh_error *error);
