/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include <stdio.h>

#include "tools/bench/forward/network.h"

/* Writes the commands that give onehopd the network's VRFs, interfaces and neighbors. */
void links_configure(FILE *file, const struct network *network, unsigned workers);
