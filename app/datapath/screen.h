/* SPDX-License-Identifier: BSD-3-Clause */
/* The vector form of the screen's cheap test, which screen.c uses where the CPU has AVX2. */
#pragma once

#include "app/datapath/batch.h"

uint64_t screen_suspects_ipv4_avx2(const struct dp_root *root, const struct batch *batch);
