/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/router/stages.h"

#include <assert.h>

void router_set_stage(struct router *router, const struct stage *stage, oh_segment_id state)
{
	struct dp_stage *list = router_root(router)->stages[stage->point], *end = list, *at = list;

	while (end->stage)
		end++;
	while (at < end && at->stage != stage && at->stage->rank <= stage->rank)
		at++;
	if ((at->stage == stage ? at->state : OH_NO_SEGMENT) == state)
		return;
	if (at->stage != stage) {
		assert(end < list + STAGES_MAX);
		memmove(at + 1, at, (end - at) * sizeof(*at));
	}
	*at = (struct dp_stage){stage, state};
	if (state == OH_NO_SEGMENT)
		memmove(at, at + 1, (end - at) * sizeof(*at));
	oh_segment_touch(router->root, list, (STAGES_MAX + 1) * sizeof(*list));
}
