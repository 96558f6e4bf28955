/* SPDX-License-Identifier: BSD-3-Clause */
/* The Linux interface beneath an af_xdp, af_packet or tap port, whose driver does not report it. */
#pragma once

#include "lib/base/util.h"

/* Its MTU, or 0 if it cannot be read. */
unsigned kernel_link_mtu(unsigned ifindex);
/* Whether it is up and has a carrier. */
bool kernel_link_is_running(unsigned ifindex);
