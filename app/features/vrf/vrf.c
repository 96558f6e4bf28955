/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * vrf add and vrf del.
 *
 * A VRF that only Linux has is saved too, since routes and interfaces may name it. A file that adds
 * it makes it a configured one, and a file that leaves it out leaves it alone.
 */
#include "app/features/vrf/vrf.h"

#include <linux/rtnetlink.h>
#include <stdio.h>

#include "app/command/words.h"
#include "app/control/change.h"
#include "app/router/iface.h"
#include "app/router/router.h"

struct vrf_spec {
	char name[IF_NAMESIZE];
	uint32_t table;
	uint32_t is_kernels;
};

/* By id: the tables that the lines of a file have asked for. */
static uint32_t planned_tables[VRF_IDS];

static struct vrf_spec key_of(const char *name)
{
	struct vrf_spec spec = {""};

	snprintf(spec.name, sizeof(spec.name), "%s", name);
	return spec;
}

static struct vrf_spec describe(const struct vrf *vrf)
{
	struct vrf_spec spec = key_of(vrf->name);

	spec.is_kernels = !(vrf->origins & ORIGIN_STATIC);
	spec.table = spec.is_kernels ? vrf->table : vrf->configured_table;
	return spec;
}

struct vrf *request_find_vrf(const struct request *request, const char *name)
{
	struct vrf *vrf = vrf_find(request->router, name);
	struct vrf_spec spec = key_of(name);

	return vrf && (vrf->id == VRF_DEFAULT || change_get(request, &vrf_kind, &spec)) ? vrf
											: NULL;
}

int request_vrf_named(struct request *request, const char *name, struct vrf **vrf)
{
	*vrf = request_find_vrf(request, name);
	if (*vrf)
		return 0;
	return oh_fail(&request->error, ENODEV, "%s VRF named %s",
		       vrf_is_in_service(vrf_find(request->router, name)) ? "no earlier line adds a"
									  : "there is no",
		       words_show(name).s);
}

int request_vrf(struct request *request, struct vrf **vrf)
{
	const char *name = command_arg(request->command, "vrf");

	*vrf = vrf_get(request->router, VRF_DEFAULT);
	return name ? request_vrf_named(request, name, vrf) : 0;
}

static int check_name(struct request *request, const char *name)
{
	const struct vrf *vrf = request_find_vrf(request, name);
	struct oh_error *error = &request->error;

	if (vrf && (request->session->change || vrf->origins & ORIGIN_STATIC))
		return oh_fail(error, EEXIST, "a VRF named %s exists already", name);
	if (iface_find(request->router, name))
		return oh_fail(error, EEXIST, "%s is the name of an interface", name);
	return link_check_name(name, "a VRF", error);
}

/* A file may take a table from a VRF that it leaves out, unless Linux has that VRF too. */
static int check_table(struct request *request, const char *name, uint32_t table)
{
	const struct router *router = request->router;

	if (table >= RT_TABLE_DEFAULT && table <= RT_TABLE_LOCAL)
		return oh_fail(&request->error, EINVAL,
			       "table %u is one of Linux's own: 253 to 255", table);
	for (vrf_id id = 0; table && id < vrfs_end(router); id++) {
		const struct vrf *other = vrf_get(router, id);
		bool keeps = other && (!request->session->change || other->origins & ORIGIN_KERNEL);

		if (other && other->state != VRF_REMOVED &&
		    (planned_tables[id] == table || (keeps && other->table == table)) &&
		    strcmp(other->name, name) != 0)
			return oh_fail(&request->error, EEXIST, "VRF %s follows table %u already",
				       other->name, table);
	}
	return 0;
}

int cmd_vrf_add(struct request *request)
{
	const char *name = command_arg(request->command, "NAME");
	struct vrf_spec spec = key_of(name);
	struct vrf **held;
	int rc = check_name(request, name);

	if (rc == 0)
		rc = command_number(request->command, "table", 1, UINT32_MAX, &spec.table,
				    &request->error);
	if (rc == 0)
		rc = check_table(request, name, spec.table);
	if (rc == 0)
		rc = change_set(request, &vrf_kind, &spec);
	if (rc < 0)
		return rc;
	held = change_edit(request, &vrf_kind, &spec)->aside;
	*held = vrf_find(request->router, name);
	if (*held)
		vrf_hold(*held);
	else if ((rc = vrf_create(request->router, name, held, &request->error)) < 0)
		return rc;
	planned_tables[(*held)->id] = spec.table;
	if (!vrf_is_in_service(*held)) /* so that the mirror makes no other for Linux's device */
		vrf_set_table(request->router, *held, spec.table);
	return 0;
}

int cmd_vrf_del(struct request *request)
{
	struct oh_error *error = &request->error;
	struct vrf_spec spec;
	struct vrf *vrf;
	int rc = request_vrf_named(request, command_arg(request->command, "NAME"), &vrf);

	if (rc < 0)
		return rc;
	if (vrf->id == VRF_DEFAULT)
		return oh_fail(error, EINVAL, "the default VRF cannot be removed");
	rc = router_check_vrf_is_free(request->router, vrf, error);
	if (rc < 0)
		return rc;
	if (vrf->origins & ORIGIN_KERNEL)
		return oh_fail(
			error, EBUSY,
			"VRF %s is in use: Linux has a VRF device for table %u; use `ip link del`",
			vrf->name, vrf->table);
	spec = describe(vrf);
	return change_remove(request, &vrf_kind, &spec);
}

static bool find(const struct router *router, void *object)
{
	struct vrf_spec *spec = object;
	const struct vrf *vrf = vrf_find(router, spec->name);

	if (!vrf_is_in_service(vrf))
		return false;
	*spec = describe(vrf);
	return true;
}

static bool list(const struct router *router, struct listing *listing)
{
	VRF_FOREACH(vrf, router) {
		struct vrf_spec spec = describe(vrf);

		if (vrf->id != VRF_DEFAULT)
			listing->take(listing, &spec);
	}
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct vrf_spec *spec = object;

	config_words(writer, "vrf add");
	config_name(writer, spec->name);
	if (spec->table)
		config_words(writer, "table %u", spec->table);
}

static int check(struct change *change, const struct edit *edit)
{
	size_t count = change->whole ? change_count(change, &vrf_kind) : vrfs_count(change->router);

	/* Once it is planned, a whole change counts what it removes too. */
	if (count > VRFS_MAX && !change->planned && (change->whole || !edit->present))
		return oh_fail(change->error, ENOSPC, "there are %d VRFs already", VRFS_MAX);
	return 0;
}

static int prepare(struct change *change, struct edit *edit)
{
	const struct vrf *vrf = *(struct vrf **)edit->aside;

	if (vrf && vrf->state == VRF_REMOVED)
		return oh_fail(change->error, EAGAIN, "Linux has just deleted VRF %s; try again",
			       vrf->name);
	return 0;
}

static void commit(struct change *change, struct edit *edit)
{
	const struct vrf_spec *spec = edit->object, *present = edit->present;
	struct vrf *vrf = vrf_find(change->router, spec->name);
	bool was_configured = present && !present->is_kernels;

	if (change->whole && (edit->wanted || was_configured))
		change_tally(change, "vrfs", !was_configured, was_configured && edit->wanted,
			     !edit->wanted);
	if (!edit->wanted) {
		if (vrf)
			vrf_disown(change->router, vrf, ORIGIN_STATIC);
		return;
	}
	vrf->configured_table = spec->table;
	if (spec->table || !(vrf->origins & ORIGIN_KERNEL))
		vrf_set_table(change->router, vrf, spec->table);
	vrf_claim(change->router, vrf, ORIGIN_STATIC);
}

static void release(struct change *change, struct edit *edit)
{
	struct vrf *vrf = *(struct vrf **)edit->aside;

	if (!vrf)
		return;
	planned_tables[vrf->id] = 0;
	vrf_release(change->router, vrf);
}

/* Its `aside` is the VRF that is wanted, held. */
const struct kind vrf_kind = {
	.size = sizeof(struct vrf_spec),
	.key_size = IF_NAMESIZE,
	.aside_size = sizeof(struct vrf *),
	.list = list,
	.find = find,
	.spell = spell,
	.check = check,
	.prepare = prepare,
	.commit = commit,
	.release = release,
};
