/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/features/interface/link.h"

extern const struct kind port_kind;

struct change;
struct port;

/* The MTU that it has after the change, if its interface then has this `own_mtu`. */
unsigned port_planned_mtu(const struct change *change, const struct port *port, unsigned own_mtu);
