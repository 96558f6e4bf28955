/* SPDX-License-Identifier: BSD-3-Clause */
/* The order of the stages. */
#include "app/datapath/stage.h"
#include "app/datapath/stages/stages.h"

static void route(struct worker *worker, struct vector *vector)
{
	const struct view *view = &worker->view;
	packet_set asked[2] = {[SIDE_DESTINATION] = vector->live};

	if (view->root->urpf)
		asked[SIDE_SOURCE] = vector->live & with_ingress(vector, INGRESS_URPF);
	vector_route(vector, asked, view->image, view->root->lpm);
	if (asked[SIDE_SOURCE])
		WIDE(check_sources)(view, vector);
	stages_run(worker, STAGE_ROUTED);
	WIDE(choose_paths)(view, vector);
	WIDE(rewrite)(view, vector);
}

void WIDE(run_stages)(struct worker *worker)
{
	struct vector *vector = &worker->vector;

	WIDE(parse_link)(worker, vector);
	stages_run(worker, STAGE_ARRIVED);
	WIDE(parse_ip)(vector);
	stages_run(worker, STAGE_INPUT);
	if (vector->live)
		WIDE(screen)(&worker->view, vector);
	if (vector->live)
		route(worker, vector);
	if (set_size(vector->live) < vector->count)
		WIDE(triage)(&worker->view, vector);
	WIDE(leave)(worker, vector);
	stages_run(worker, STAGE_LEFT);
}
