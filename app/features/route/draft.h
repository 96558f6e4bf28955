/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/change.h"

/* The RIB that a command changes: its file's draft, or else the router's own. */
static inline struct oh_lpm *rib_of(const struct request *request)
{
	return request->session->change ? request->router->draft_rib : request->router->rib;
}
