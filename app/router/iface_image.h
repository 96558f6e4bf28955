/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/router/state.h"

/* Writes the ports and interfaces, with their addresses, as workers read them. */
void ifaces_write_image(struct router *router);
