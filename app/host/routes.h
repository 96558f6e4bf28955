/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/host/mirror.h"

int kernel_routes_start(struct oh_error *error);
void kernel_routes_stop(void);

struct shadow_table *kernel_main_table(void);
/* Less those of the local table. */
size_t kernel_routes_count(void);
