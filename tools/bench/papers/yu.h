/* SPDX-License-Identifier: BSD-3-Clause */
/* The experiments of Yu's dissertation that concern route lookup (yu_routes.c). */
#pragma once

#include "tools/bench/papers/papers.h"

int yu_collapse(const struct bench_args *args, struct oh_error *error);
int yu_goodput(const struct bench_args *args, struct oh_error *error);
