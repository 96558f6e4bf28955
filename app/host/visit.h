/* SPDX-License-Identifier: BSD-3-Clause */
/* What a helper is to give a TAP on its next visit. */
#pragma once

#include "app/host/mirror.h"

/* Its interface, as a link. */
struct kernel_link twin_wanted_link(const struct twin *twin);
/* Makes it busy, and fills in its visit for the caller to submit. */
void twin_plan_visit(struct twin *twin, void (*run)(struct helper_task *task),
		     void (*done)(struct helper_task *task));
