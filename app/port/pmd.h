/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Whether DPDK's driver for a device is installed, with its firmware. It reads the drivers' files,
 * which takes a moment, and needs no EAL. Where DPDK has no folder of drivers, nothing fails.
 */
#pragma once

#include "lib/base/error.h"

/* `name` is a whole PCI address, or a virtual device such as net_pcap0. */
int pmd_check(const char *name, struct oh_error *error);
