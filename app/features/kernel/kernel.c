/* SPDX-License-Identifier: BSD-3-Clause */
/* The mirror of Linux (app/host) in the router's life, its statistics and its configuration. */
#include "app/control/change.h"
#include "app/control/errand.h"
#include "app/control/listener.h"
#include "app/exception/thread.h"
#include "app/features/kernel/verify.h"
#include "app/host/exports.h"
#include "app/host/host.h"
#include "app/host/leftovers.h"
#include "app/host/links.h"
#include "app/host/neighbors.h"
#include "app/host/paths.h"
#include "app/host/routes.h"

struct sweep {
	struct leftovers leftovers;
	struct errand survey, removal;
};

static int remove_leftovers(struct change *change, struct edit *edit)
{
	struct sweep *sweep = edit->aside;
	struct leftovers *found = &sweep->leftovers;
	int rc;

	if (change->router->checking)
		return 0;
	/* The TAPs that came have yet to be marked, and those that went would look left over. */
	if (!sweep->survey.work && !host_is_settled())
		return request_nap(change->request);
	rc = errand_step(&sweep->survey, change->request, leftovers_survey, found);
	if (rc == 0 && !sweep->removal.work && leftovers_judge(found))
		return REQUEST_AGAIN;
	if (rc == 0 && found->taps)
		rc = errand_step(&sweep->removal, change->request, leftovers_remove_taps, found);
	return OH_MAX(rc, 0);
}

static void end_sweep(struct change *change OH_UNUSED, struct edit *edit)
{
	struct sweep *sweep = edit->aside;

	errand_finish(&sweep->survey);
	errand_finish(&sweep->removal);
	leftovers_free(&sweep->leftovers);
}

/* No file can want these, so every start and reload removes them. */
static const struct kind leftover_kind = {
	.aside_size = sizeof(struct sweep),
	.bulk = true,
	.clean_up = remove_leftovers,
	.release = end_sweep,
};

static int start(struct router *router, struct oh_error *error OH_UNUSED)
{
	host_create(router, listener_path());
	return 0;
}

static void stop(struct router *router OH_UNUSED)
{
	host_destroy();
}

static void tick(struct router *router OH_UNUSED)
{
	host_tick();
}

static void gateways_changed(struct router *router OH_UNUSED)
{
	resolver_hurry();
	exports_review();
}

static void iface_added(struct router *router, struct iface *iface)
{
	paths_add_iface(iface);
	twin_serve(router, iface);
}

static void iface_changed(struct router *router, struct iface *iface)
{
	twin_follow(router, iface);
	paths_follow_iface(iface);
	exports_review();
}

static void settle(struct router *router OH_UNUSED)
{
	kernel_routes_settle();
	exports_follow();
}

static void delivery_changed(struct router *router OH_UNUSED, oh_hop hop OH_UNUSED)
{
	exports_review();
}

static void stats(const struct router *router OH_UNUSED, json_t *reply)
{
	const struct watch_stats *near = &mirror.near.stats, *far = &mirror.far.stats;
	struct shadow_stats shadow;
	json_t *kernel;

	if (!mirror.shadow)
		return;
	shadow = shadow_stats(mirror.shadow);
	kernel = json_object();
	const struct {
		const char *key;
		uint64_t value;
	} counts[] = {
		{"routes", kernel_routes_count()},
		{"nexthop_objects", shadow.objects},
		{"unsupported_routes", shadow.flawed},
		{"neighbors_awaited", exception_waiting()},
		{"messages", near->announcements + far->announcements},
		{"unknown_messages", near->unknown + far->unknown},
		{"malformed_messages", near->malformed + far->malformed},
		{"refused_messages", mirror.refusals},
		{"overruns", near->overruns + far->overruns},
		{"route_dumps", far->dumps},
	};

	for (size_t i = 0; i < OH_COUNT(counts); i++)
		json_set_count(kernel, counts[i].key, counts[i].value);
	json_object_set_new(reply, "kernel", kernel);
}

static const struct metric metrics[] = {
	{"routes", "kernel_routes", "Routes mirrored from the kernel."},
	{"unsupported_routes", "kernel_unsupported_routes", "Kernel routes of unsupported kinds."},
	{"messages", "kernel_messages_total", "Netlink announcements read."},
	{"refused_messages", "kernel_refused_messages_total", "Those that could not be applied."},
	{"overruns", "kernel_overruns_total", "Times that netlink announcements were lost."},
	{0},
};

const struct feature kernel_feature = {
	.kinds = {&leftover_kind},
	.observer =
		{
			.iface_added = iface_added,
			.iface_changed = iface_changed,
			.delivery_changed = delivery_changed,
			.settle = settle,
			.iface_removed = twin_retire,
			.vrf_added = kernel_routes_follow_vrf,
			.vrf_changed = kernel_routes_follow_vrf,
			.vrf_removed = kernel_routes_follow_vrf,
			.gateways_changed = gateways_changed,
		},
	.start = start,
	.tick = tick,
	.stop = stop,
	.stats = stats,
	.metrics = (const struct metric_section[]){{"kernel", metrics}, {0}},
	.verify = kernel_verify,
};
