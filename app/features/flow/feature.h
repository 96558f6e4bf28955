/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/request.h"
#include "app/features/flow/set.h"

/* Where the set that a command changes is kept: its file's draft, or else the live one. */
struct flow_set **flows_of(const struct request *request);
