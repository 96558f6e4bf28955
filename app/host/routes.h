/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/mirror.h"

int kernel_routes_start(struct oh_error *error);
void kernel_routes_stop(void);
