/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/request.h"
#include "app/features/blocklist/lists.h"

/* The lists that a command changes: its file's draft, or else the live ones. */
struct lists *lists_of(const struct request *request);
