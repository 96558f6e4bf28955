/* SPDX-License-Identifier: BSD-3-Clause */
/* Net-SNMP's headers, in the order that they need. */
#pragma once

#include <net-snmp/net-snmp-config.h>

#include <net-snmp/net-snmp-includes.h>

#include <net-snmp/agent/net-snmp-agent-includes.h>

#include <net-snmp/agent/agent_callbacks.h>
