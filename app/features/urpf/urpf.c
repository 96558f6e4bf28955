/* SPDX-License-Identifier: BSD-3-Clause */
/* set urpf: checks of the sources that arrive on an interface (RFC 3704). */
#include "app/control/change.h"
#include "app/router/iface.h"

struct urpf_spec {
	iface_id iface;

	uint16_t mode;
};

static bool list(const struct router *router, struct listing *listing)
{
	IFACE_FOREACH(iface, router)
		if (iface->urpf != URPF_OFF)
			listing->take(listing, &(struct urpf_spec){iface->id, iface->urpf});
	return false;
}

static bool find(const struct router *router, void *object)
{
	struct urpf_spec *spec = object;

	spec->mode = iface_get(router, spec->iface)->urpf;
	return spec->mode != URPF_OFF;
}

static void spell(const struct router *router, const void *object, struct config_writer *writer)
{
	const struct urpf_spec *spec = object;

	config_words(writer, "set urpf %s dev", spec->mode == URPF_LOOSE ? "loose" : "strict");
	config_name(writer, iface_get(router, spec->iface)->name);
}

static void commit(struct change *change, struct edit *edit)
{
	const struct urpf_spec *spec = edit->object;

	iface_set_urpf(change->router, iface_get(change->router, spec->iface),
		       edit->wanted ? spec->mode : URPF_OFF);
}

static const struct kind urpf_kind = {
	.size = sizeof(struct urpf_spec),
	.key_size = sizeof(iface_id),
	.tally = "settings",
	.list = list,
	.find = find,
	.spell = spell,
	.commit = commit,
};

int cmd_set_urpf(struct request *request)
{
	struct urpf_spec spec = {.mode = command_arg(request->command, "loose") ? URPF_LOOSE
										: URPF_STRICT};
	struct iface *iface;
	int rc = request_iface(request, "dev", &iface);

	if (rc < 0)
		return rc;
	spec.iface = iface->id;
	if (command_arg(request->command, "off"))
		return change_remove(request, &urpf_kind, &spec);
	return change_set(request, &urpf_kind, &spec);
}

const struct feature urpf_feature = {.kinds = {&urpf_kind}};
