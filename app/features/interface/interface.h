/* SPDX-License-Identifier: BSD-3-Clause */
/* What other features may ask about interfaces. */
#pragma once

#include "app/control/change.h"
#include "app/router/iface.h"

/* An interface's MTU after this change. */
unsigned interface_planned_mtu(const struct change *change, const struct iface *iface);
