/* SPDX-License-Identifier: BSD-3-Clause */
/* The Linux interface beneath an af_xdp, af_packet or tap port, whose driver does not report it. */
#pragma once

#include "lib/base/addr.h"

struct ifreq;

/* An ioctl, for which it fills in the name. Sets errno if it returns false. */
bool kernel_link_ask(unsigned ifindex, unsigned long question, struct ifreq *answer);

/* Its MTU, or 0 if it cannot be read. */
unsigned kernel_link_mtu(unsigned ifindex);
/* Whether it is up and has a carrier. */
bool kernel_link_is_running(unsigned ifindex);

/* The multicast groups that Linux has joined on interfaces with that MAC. Returns how many. */
unsigned kernel_link_groups(const struct oh_mac *mac, struct oh_mac *groups, unsigned most);
