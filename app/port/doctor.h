/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The usual reasons why a device does not open, found without opening it. Drivers say little when
 * they fail, so each message here names the cause and the cure.
 */
#pragma once

#include "app/port/config.h"

/* The quick checks of one device, for before the EAL probes it. */
int doctor_check_before_probing(const char *devargs, struct oh_error *error);

/* For --doctor, which has no EAL: prints a line for each fault of a port, and returns how many. */
unsigned doctor_examine(const char *port, const struct device_config *config);
