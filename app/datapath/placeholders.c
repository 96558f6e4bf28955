/* SPDX-License-Identifier: BSD-3-Clause */
/* Stand-ins for stages that are linked only once their features exist. */
#include "app/datapath/batch.h"
#include "app/datapath/capture.h"
#include "app/exception/exception.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define WEAK __attribute__((weak))

WEAK uint64_t blocklist_stage(struct worker *worker, const struct batch *batch)
{
	return 0;
}
WEAK uint64_t flow_stage(struct worker *worker, struct batch *batch)
{
	return 0;
}
WEAK void capture_frames(struct worker *worker, unsigned port, enum capture_direction direction,
			 struct rte_mbuf *const *packets, unsigned count)
{
}
WEAK void capture_drop(struct worker *worker, const struct rte_mbuf *packet,
		       enum drop_reason reason)
{
}
WEAK bool exception_has_room(void)
{
	return true;
}
WEAK void exception_flush(struct worker *worker)
{
}
WEAK void exception_submit(struct worker *worker, struct rte_mbuf *packet,
			   const struct exception *exception)
{
	static const enum drop_reason reasons[] = {
		DROP_NO_HOST,	  DROP_NO_ROUTE, DROP_UNREACHABLE, DROP_PROHIBIT,
		DROP_TTL_EXPIRED, DROP_TOO_BIG,	 DROP_NO_NEIGHBOR};

	worker_drop(worker, packet, reasons[exception->kind]);
}
WEAK void exception_drain(void)
{
}
