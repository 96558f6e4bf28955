/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a feature does to packets. A stage is in the image only while its feature is in use, and
 * costs nothing otherwise. `state` is the segment that it was put there with.
 */
#pragma once

#include "app/datapath/decision.h"
#include "app/datapath/worker.h"

enum direction {
	DIRECTION_IN,
	DIRECTION_OUT,
};

struct stage {
	enum stage_point point;
	unsigned rank; /* among those of its point, the lowest runs first */

	/*
	 * Works on the vector's live packets. It may stop them, with EXIT_DROP or EXIT_ANSWER; and
	 * up to STAGE_ROUTED, steer them. What comes out of a tunnel passes STAGE_INPUT a second
	 * time, and what goes into one STAGE_OUTPUT.
	 */
	void (*run)(struct worker *worker, struct vector *vector, const void *state);
	/* The same for one packet: its exit, or EXIT_NONE. It may steer, mark and leave a note. */
	unsigned (*decide)(const struct view *view, const void *state, const uint8_t *ip,
			   struct decision *decision);

	/*
	 * At STAGE_WATCH, these instead. They change and keep nothing. Frames are as on the wire,
	 * and those that come in may be chains of segments; dropped ones have lost their tags.
	 */
	void (*see_frames)(struct worker *worker, const void *state, unsigned port,
			   enum direction direction, struct rte_mbuf *const *packets,
			   unsigned count);
	void (*see_drops)(struct worker *worker, const void *state, enum drop_reason reason,
			  struct rte_mbuf *const *packets, unsigned count);
};

#define STAGES_FOREACH(each, view, point)                                 \
	for (const struct dp_stage *(each) = (view)->root->stages[point]; \
	     OH_UNLIKELY((each)->stage); (each)++)

static inline bool stages_stand_at(const struct view *view, enum stage_point point)
{
	return view->root->stages[point][0].stage;
}

static inline const void *stage_state(const struct view *view, const struct dp_stage *each)
{
	return oh_image_segment(view->image, each->state);
}

/* The state of one stage, or NULL if it is not in use. */
static inline const void *view_stage_state(const struct view *view, const struct stage *stage)
{
	STAGES_FOREACH(each, view, stage->point)
		if (each->stage == stage)
			return stage_state(view, each);
	return NULL;
}

OH_INLINE void stages_run(struct worker *worker, enum stage_point point)
{
	STAGES_FOREACH(each, &worker->view, point)
		each->stage->run(worker, &worker->vector, stage_state(&worker->view, each));
}

/* For these packets alone, whether or not they are live. */
OH_INLINE void stages_run_on(struct worker *worker, enum stage_point point, packet_set set)
{
	struct vector *vector = &worker->vector;
	packet_set live = vector->live;

	vector->live = set;
	stages_run(worker, point);
	vector->live = live & (vector->live | ~set);
}

OH_INLINE void stages_show_frames(struct worker *worker, unsigned port, enum direction direction,
				  struct rte_mbuf *const *packets, unsigned count)
{
	STAGES_FOREACH(each, &worker->view, STAGE_WATCH)
		each->stage->see_frames(worker, stage_state(&worker->view, each), port, direction,
					packets, count);
}
