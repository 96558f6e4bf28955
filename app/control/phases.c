/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/phases.h"

#include "app/loop/loop.h"
#include "app/router/router.h"
#include "lib/base/clock.h"

#define SLICE OH_MILLISECOND
/* At a pause, the mirror shows workers what Linux has been given so far. Few changes need one. */
#define LINUX_STEPS_LEAST 16

enum phase {
	COMPARE,
	PREPARE,
	PREPARE_LINUX,
	SWITCH,
	CLEAN_UP,
	ENDED,
	UNDO,
};

static edit_step *step_of(const struct edit *edit, enum phase phase)
{
	if (edit_keeps(edit))
		return NULL;
	switch (phase) {
	case PREPARE:
		return edit->kind->prepare;
	case PREPARE_LINUX:
		return edit->kind->prepare_linux;
	case CLEAN_UP:
		return edit->kind->clean_up;
	default:
		return edit->kind->undo;
	}
}

static int locate(const struct change *change, const struct edit *edit, int rc)
{
	if (rc < 0 && edit->place) {
		struct oh_error cause = *change->error;

		oh_error_set(change->error, "%s%s", edit->place, cause.message);
	}
	return rc;
}

/* Things are made in the plan's order, and taken down in the opposite one. */
static int walk_plan(struct change *change)
{
	size_t least = change->done + (change->phase == PREPARE_LINUX ? LINUX_STEPS_LEAST : 0);
	uint64_t end = oh_now() + SLICE;

	while (change->done < change->planned) {
		size_t index =
			change->phase < SWITCH ? change->done : change->planned - 1 - change->done;
		struct edit *edit = change->plan[index];
		edit_step *step = step_of(edit, change->phase);
		int rc = step ? step(change, edit) : 0;

		if (rc != 0)
			return locate(change, edit, rc);
		if (++change->done < change->planned && change->done > least && step &&
		    oh_now() > end)
			return REQUEST_AGAIN;
	}
	return 0;
}

/* Others have run meanwhile, so checks and preparations may be out of date. */
static int make_sure(struct change *change)
{
	for (size_t i = 0; i < change->planned; i++) {
		struct edit *edit = change->plan[i];
		edit_step *prepare = step_of(edit, PREPARE);
		int rc = 0;

		if (edit->wanted && edit->kind->check && !edit_keeps(edit))
			rc = edit->kind->check(change, edit);
		if (rc == 0 && prepare)
			rc = prepare(change, edit);
		if (rc != 0)
			return locate(change, edit, rc);
	}
	return 0;
}

static void commit(struct change *change, struct edit *edit)
{
	const struct kind *kind = edit->kind;
	bool keeps = edit_keeps(edit);
	edit_action *action = keeps ? kind->keep : kind->commit;

	if (action)
		action(change, edit);
	if (change->whole && kind->tally && !kind->bulk && !keeps)
		change_tally(change, kind->tally, !edit->present, edit->present && edit->wanted,
			     !edit->wanted);
}

static bool removes(const struct edit *edit)
{
	return edit->present && !edit->wanted;
}

/* Workers see none of this until it is all done, so what is old may make room first. */
static int switch_over(struct change *change)
{
	int rc = change->waited ? make_sure(change) : 0;
	struct oh_error error;

	if (rc != 0)
		return rc;
	for (unsigned index = KINDS_MAX; change->whole && index-- > 0;)
		if (features_kind(index) && features_kind(index)->tally)
			change_tally(change, features_kind(index)->tally, 0, 0, 0);
	for (size_t i = change->planned; i-- > 0;)
		if (removes(change->plan[i]))
			commit(change, change->plan[i]);
	for (size_t i = 0; i < change->planned; i++)
		if (!removes(change->plan[i]))
			commit(change, change->plan[i]);
	if (router_follow_addresses(change->router, &error) < 0)
		request_warn(change->request, "some addresses are not in effect yet: %s",
			     error.message);
	change->epoch = publish_soon(change->router);
	return 0;
}

static int run_phase(struct change *change)
{
	if (change->whole && change->phase <= SWITCH && loop_is_stopping())
		return oh_fail(change->error, ECANCELED, "onehopd is stopping");
	if (change->phase == COMPARE)
		return change_compare(change);
	return change->phase == SWITCH ? switch_over(change) : walk_plan(change);
}

int change_step(struct change *change)
{
	while (change->phase != ENDED) {
		int rc = run_phase(change);

		if (rc == REQUEST_AGAIN) {
			change->waited = true;
			return rc;
		}
		change->done = 0;
		if (rc < 0 && change->phase <= SWITCH) {
			change->failure = rc;
			change->cause = *change->error;
			change->phase = change->phase == COMPARE ? ENDED : UNDO;
		} else {
			change->phase = OH_MIN(change->phase + 1, ENDED);
		}
	}
	if (change->failure)
		*change->error = change->cause;
	return change->failure;
}
