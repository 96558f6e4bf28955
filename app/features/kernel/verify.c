/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The kernel's half of `route verify`. A fresh dump shows whether the shadow had drifted from the
 * kernel, and repairs it if so; a walk then compares one VRF's table there with its RIB.
 */
#include "app/features/kernel/verify.h"
#include "app/control/request.h"
#include "app/host/audit.h"
#include "app/host/exports.h"
#include "app/host/masters.h"
#include "app/host/routes.h"
#include "app/router/route.h"

#define PATIENCE (120 * OH_SECOND)
#define FLAWS_LISTED 100

enum phase {
	PHASE_START,
	PHASE_AUDIT,
	PHASE_CATCH_UP,
	PHASE_DUMP,
	PHASE_WALK,
};

/* Lives in the caller's scratch words. The counts are those from before the dump. */
struct check {
	uint64_t phase, deadline;
	uint64_t dumps, repairs, refusals, changes;
	uint64_t cursor; /* at first the audit's round, and then the walk's place */
	uint64_t flawed;
};

struct walk {
	struct request *request;
	const struct vrf *vrf;
	struct check *check;
	int status;
};

static uint64_t kernel_changes(void)
{
	return mirror.far.stats.announcements + mirror.far.stats.overruns + mirror.upsets;
}

static bool is_level(void)
{
	return watch_run(&mirror.near) && helper_is_idle(mirror.clerk.helper) &&
	       watch_run(&mirror.far) && !mirror.far.owed;
}

static void start_dump(struct check *check)
{
	check->dumps = mirror.far.stats.dumps;
	check->repairs = mirror.repairs;
	check->refusals = mirror.refusals;
	check->changes = kernel_changes();
	kernel_routes_dump_all();
}

static int judge_dump(struct request *request, const struct vrf *vrf, const struct check *check)
{
	uint64_t repairs = mirror.repairs - check->repairs;
	const struct shadow_table *table = kernel_routes_of(vrf);
	bool quiet = kernel_changes() == check->changes;

	if (mirror.refusals != check->refusals)
		return oh_fail(&request->error, ENOSPC,
			       "some of the kernel's routes are missing: %s",
			       mirror.refusal.message);
	/* While the kernel changes, a dump is simply the first to bring some news. */
	if (repairs && quiet)
		return oh_fail(&request->error, EIO,
			       "the mirror differed from the kernel; %llu changes have repaired it",
			       (unsigned long long)repairs);
	request_set(request, "kernel_routes", json_integer(table ? shadow_table_routes(table) : 0));
	request_set(request, "kernel_changed_meanwhile", json_boolean(!quiet));
	return 0;
}

static bool is_in_rib(const struct oh_lpm *rib, const struct shadow_route *route)
{
	struct oh_route routes[ROUTES_OF_PREFIX_MAX];
	unsigned count = oh_lpm_find(rib, &route->prefix, routes, OH_COUNT(routes));

	for (unsigned i = 0; i < count; i++)
		if (routes[i].source == SOURCE_KERNEL && routes[i].metric == route->metric)
			return routes[i].hop == route->hop;
	return count == OH_COUNT(routes);
}

static void list_flaw(struct request *request, const struct shadow_route *route)
{
	static const char key[] = "unsupported_routes";

	if (!json_object_get(request->reply, key))
		request_set(request, key, json_array());
	json_array_append_new(json_object_get(request->reply, key),
			      json_pack("{ss sI ss}", "prefix", oh_prefix_text(&route->prefix).s,
					"metric", (json_int_t)route->metric, "reason",
					kernel_flaw_text(route->flaw)));
}

static void visit(void *context, const struct shadow_route *route)
{
	struct walk *walk = context;

	if (route->flaw && walk->check->flawed++ < FLAWS_LISTED)
		list_flaw(walk->request, route);
	if (route->wins && !is_in_rib(walk->vrf->rib, route))
		walk->status = oh_fail(&walk->request->error, EIO,
				       "the RIB lacks the kernel's route to %s at metric %u",
				       oh_prefix_text(&route->prefix).s, route->metric);
}

static int walk_some(struct request *request, const struct vrf *vrf, struct check *check)
{
	const struct shadow_table *table = kernel_routes_of(vrf);
	struct walk walk = {request, vrf, check};
	size_t cursor = check->cursor;
	bool more = table && shadow_walk(table, &cursor, visit, &walk);

	check->cursor = cursor;
	if (walk.status < 0 || more)
		return walk.status < 0 ? walk.status : REQUEST_AGAIN;
	request_set(request, "unsupported", json_integer(check->flawed));
	if (check->flawed)
		request_warn(request, "onehop cannot express %llu of the kernel's routes",
			     (unsigned long long)check->flawed);
	return 0;
}

static void warn_of_differences(struct request *request)
{
	struct oh_error warning;

	for (enum finding finding = 0; finding < FINDINGS; finding++)
		if (audit_finding(finding))
			request_warn(request, "%s", audit_finding(finding));
	if (masters_fall_short(&warning))
		request_warn(request, "%s", warning.message);
	if (exports_fall_short(&warning))
		request_warn(request, "%s", warning.message);
}

static int advance(struct request *request, const struct vrf *vrf, struct check *check)
{
	int status;

	switch (check->phase) {
	case PHASE_START:
		check->deadline = oh_now() + PATIENCE;
		check->cursor = audit_request();
		break;
	case PHASE_AUDIT:
		/* Under churn, exports are never level, and the last pass must do. */
		if (!audit_has_ended(check->cursor) ||
		    (!exports_are_level() && oh_now() + PATIENCE < check->deadline + OH_SECOND))
			return request_nap(request);
		warn_of_differences(request);
		check->cursor = 0;
		break;
	case PHASE_CATCH_UP:
		if (!is_level())
			return request_nap(request);
		start_dump(check);
		break;
	case PHASE_DUMP:
		if (!is_level() || mirror.far.stats.dumps == check->dumps)
			return request_nap(request);
		status = judge_dump(request, vrf, check);
		if (status < 0)
			return status;
		break;
	default:
		return walk_some(request, vrf, check);
	}
	check->phase++;
	return REQUEST_AGAIN;
}

int kernel_verify(struct request *request, const struct vrf *vrf, uint64_t scratch[VERIFY_SCRATCH])
{
	struct check check;
	int status;

	_Static_assert(sizeof(check) == VERIFY_SCRATCH * sizeof(*scratch),
		       "it must fit the scratch words");
	if (!mirror.twins_in_service)
		return 0;
	memcpy(&check, scratch, sizeof(check));
	status = advance(request, vrf, &check);
	memcpy(scratch, &check, sizeof(check));
	if (status == REQUEST_AGAIN && check.phase != PHASE_WALK && oh_now() > check.deadline)
		return oh_fail(&request->error, ETIMEDOUT,
			       "the mirror has not caught up with the kernel in two minutes");
	return status;
}
