/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The columns of IF-MIB that the router has values for. Each is taken over whole, with the rows of
 * Linux's other interfaces. Single cells will not do: snmpd's time to register them grows with the
 * square of their number, and its walks skip a row of its own that borders on a cell given back.
 */
#pragma once

#include <stdbool.h>

bool mib_register(void);
