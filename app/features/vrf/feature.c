/* SPDX-License-Identifier: BSD-3-Clause */
/* VRFs as a feature: vrf show, and the metrics. */
#include "app/control/feature.h"
#include "app/features/vrf/vrf.h"
#include "app/router/iface.h"

static const struct metric metrics[] = {
	{"routes", "vrf_routes", "Routes in the VRF's table.", .by = "family"},
	{"updates", "vrf_route_updates_total",
	 "Routes that were added, replaced or removed there."},
	{0},
};

static const struct metric_section vrfs_metrics[] = {
	{"vrfs", metrics, "vrf"},
	{0},
};

static json_t *count_routes(const struct vrf *vrf)
{
	json_t *counts = json_object();

	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		json_set_count(counts, oh_family_name(family),
			       oh_lpm_stats(vrf->rib, family).routes);
	return counts;
}

static void vrfs_read(const struct router *router, json_t *readings)
{
	json_t *rows = json_object();

	VRF_FOREACH(vrf, router)
		json_object_set_new(rows, vrf->name,
				    json_pack("{so sI}", "routes", count_routes(vrf), "updates",
					      (json_int_t)vrf->route_updates));
	json_object_set_new(readings, "vrfs", rows);
}

/* The names of each VRF's interfaces, under its own. */
static json_t *list_members(const struct router *router)
{
	json_t *members = json_object();

	IFACE_FOREACH(iface, router) {
		if (!json_object_get(members, iface->vrf->name))
			json_object_set_new(members, iface->vrf->name, json_array());
		json_array_append_new(json_object_get(members, iface->vrf->name),
				      json_string(iface->name));
	}
	return members;
}

int cmd_vrf_show(struct request *request)
{
	const char *name = command_arg(request->command, "NAME");
	struct vrf *only = NULL;
	int rc = name ? request_vrf_named(request, name, &only) : 0;
	json_t *members;

	if (rc < 0)
		return rc;
	members = list_members(request->router);
	VRF_FOREACH(vrf, request->router) {
		json_t *names = json_object_get(members, vrf->name);

		if (!only || vrf == only)
			request_row(request,
				    json_pack("{ss so ss so so}", "name", vrf->name, "table",
					      vrf->table ? json_integer(vrf->table) : json_null(),
					      "source", origin_name(vrf->origins), "interfaces",
					      names ? json_incref(names) : json_array(), "routes",
					      count_routes(vrf)));
	}
	json_decref(members);
	return request_end_rows(request);
}

const struct feature vrf_feature = {
	.kinds = {&vrf_kind},
	.readings = vrfs_read,
	.metrics = vrfs_metrics,
};
