/* SPDX-License-Identifier: BSD-3-Clause */
/* Stand-ins for stages that are linked only once their features exist. */
#include "app/datapath/batch.h"
#include "app/datapath/capture.h"
#include "app/exception/exception.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define WEAK __attribute__((weak))

WEAK uint64_t flow_stage(struct worker *worker, struct batch *batch)
{
	return 0;
}
