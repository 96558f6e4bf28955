/* SPDX-License-Identifier: BSD-3-Clause */
/* The order of the stages. What the router is not configured for costs one test of the root. */
#include "app/datapath/stage.h"
#include "app/datapath/stages/stages.h"

static void take_in(struct worker *worker, struct vector *vector)
{
	const struct dp_root *root = worker->view.root;

	vector->in_vrfs = vector->unwrapped = vector->steered = vector->wrapped = 0;
	WIDE(parse_link)(worker, vector);
	stages_run(worker, STAGE_ARRIVED);
	WIDE(parse_ip)(vector);
	if (root->vrfs)
		WIDE(find_vrfs)(&worker->view, vector);
	stages_run(worker, STAGE_INPUT);
	if (root->tunnels[OH_IPV4] | root->tunnels[OH_IPV6])
		WIDE(unwrap)(worker, vector);
	if (vector->live)
		WIDE(screen)(&worker->view, vector);
}

static void route(struct worker *worker, struct vector *vector)
{
	const struct view *view = &worker->view;
	packet_set asked[2] = {[SIDE_DESTINATION] = vector->live};

	if (view->root->urpf)
		asked[SIDE_SOURCE] = vector->live & with_ingress(vector, INGRESS_URPF);
	memset(vector->hops, 0, sizeof(vector->hops)); /* OH_HOP_NONE */
	vector_route(vector, view, asked, vector->in_vrfs, vector->vrfs);
	if (asked[SIDE_SOURCE] && view->root->leaks)
		WIDE(follow_leaks)(view, vector, asked[SIDE_SOURCE], SIDE_SOURCE);
	if (asked[SIDE_SOURCE])
		WIDE(check_sources)(view, vector);
	stages_run(worker, STAGE_ROUTED);
	if (vector->steered)
		WIDE(steer)(view, vector);
	if (view->root->leaks)
		WIDE(follow_leaks)(view, vector, vector->live, SIDE_DESTINATION);
}

static void send_on(struct worker *worker, struct vector *vector)
{
	const struct view *view = &worker->view;

	WIDE(choose_paths)(view, vector, vector->live);
	stages_run(worker, STAGE_OUTPUT);
	if (view->root->clamps)
		WIDE(clamp)(view, vector);
	if (view->root->tunnels[OH_IPV4] | view->root->tunnels[OH_IPV6])
		WIDE(wrap)(worker, vector);
	WIDE(rewrite)(view, vector);
}

static void sort_out(struct worker *worker, struct vector *vector)
{
	packet_set ours;

	if (stages_stand_at(&worker->view, STAGE_HOST) && (ours = with_exit(vector, EXIT_HOST)))
		stages_run_on(worker, STAGE_HOST, ours);
	WIDE(triage)(&worker->view, vector);
}

void WIDE(run_stages)(struct worker *worker)
{
	struct vector *vector = &worker->vector;

	take_in(worker, vector);
	if (vector->live) {
		route(worker, vector);
		send_on(worker, vector);
	}
	if (set_size(vector->live) < vector->count)
		sort_out(worker, vector);
	WIDE(leave)(worker, vector);
	stages_run(worker, STAGE_LEFT);
}
