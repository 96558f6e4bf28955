/* SPDX-License-Identifier: BSD-3-Clause */
/* vlan add and vlan del. */
#include "app/features/interface/vlan.h"

#include <stdio.h>
#include <strings.h>

#include "app/command/words.h"
#include "app/features/interface/settings.h"

/* Its place is the key, so a file can give the place to another name in one step. */
struct vlan_spec {
	char link[IF_NAMESIZE];
	struct vlan_tag tag;

	char name[IF_NAMESIZE];
	bool host;
};

static void set_key(struct vlan_spec *spec, const struct iface *link, struct vlan_tag tag)
{
	memset(spec, 0, sizeof(*spec));
	snprintf(spec->link, sizeof(spec->link), "%s", link->name);
	spec->tag = tag;
}

static void describe(const struct iface *iface, struct vlan_spec *spec)
{
	set_key(spec, iface->parent, iface->tag);
	snprintf(spec->name, sizeof(spec->name), "%s", iface->name);
	spec->host = iface->host;
}

static int make_aside(struct request *request, const struct vlan_spec *spec, struct iface *parent,
		      struct iface **iface)
{
	struct link *link = change_edit(request, &vlan_kind, spec)->aside;
	int rc = iface_create_vlan(request->router, spec->name, parent, spec->tag, iface,
				   &request->error);

	if (rc < 0)
		return rc;
	(*iface)->host = spec->host;
	link->made = *iface;
	link->port = parent->port;
	link->vlan = link_outer_vlan(*iface);
	return 0;
}

const char *vlan_protocol_name(struct vlan_tag tag)
{
	return tag.type == TYPE_802_1AD ? "802.1ad" : "802.1q";
}

static int read_tag(struct request *request, struct vlan_tag *tag)
{
	const char *protocol = command_arg(request->command, "protocol");
	uint32_t id = 0;
	int rc = command_number(request->command, "id", 1, VLAN_IDS - 2, &id, &request->error);

	/* iproute2 prints 802.1Q, and reads either case. */
	*tag = (struct vlan_tag){
		protocol && strcasecmp(protocol, "802.1q") != 0 ? TYPE_802_1AD : TYPE_802_1Q, id};
	if (rc == 0 && protocol && strcasecmp(protocol, vlan_protocol_name(*tag)) != 0)
		return oh_fail(&request->error, EINVAL,
			       "protocol must be 802.1q or 802.1ad, not %s",
			       words_show(protocol).s);
	return rc;
}

int cmd_vlan_add(struct request *request)
{
	struct iface *iface, *parent;
	struct vlan_spec spec;
	struct vlan_tag tag;
	int rc = link_find_kept(request, IFACE_VLAN, &iface);

	if (rc == 0)
		rc = request_iface(request, "link", &parent);
	if (rc == 0)
		rc = read_tag(request, &tag);
	if (rc < 0)
		return rc;
	if (iface && (iface->parent != parent || memcmp(&iface->tag, &tag, sizeof(tag)) != 0))
		return link_refuse_change(iface, "port, id or protocol", &request->error);
	set_key(&spec, parent, tag);
	if (change_get(request, &vlan_kind, &spec))
		return oh_fail(&request->error, EEXIST, "VLAN %u of %s is %s already", tag.id,
			       parent->name, spec.name);
	snprintf(spec.name, sizeof(spec.name), "%s", command_arg(request->command, "NAME"));
	spec.host = command_arg(request->command, "host");
	rc = change_set(request, &vlan_kind, &spec);
	if (rc == 0 && !iface)
		rc = make_aside(request, &spec, parent, &iface);
	if (rc < 0)
		return rc;
	link_declare(request, iface);
	return settings_take_vrf(request, iface);
}

static int remove_one(struct request *request, const struct iface *iface)
{
	struct vlan_spec spec;

	describe(iface, &spec);
	return change_remove(request, &vlan_kind, &spec);
}

int vlans_remove_above(struct request *request, const struct iface *iface)
{
	int rc = 0;

	for (const struct iface *at = iface; rc == 0 && (at = iface_next_above(iface, at));)
		rc = remove_one(request, at);
	return rc;
}

int cmd_vlan_del(struct request *request)
{
	struct iface *iface;
	int rc = link_of_kind(request, "NAME", IFACE_VLAN, &iface);

	if (rc == 0)
		rc = remove_one(request, iface);
	return rc < 0 ? rc : vlans_remove_above(request, iface);
}

static bool find(const struct router *router, void *object)
{
	struct vlan_spec *spec = object;
	const struct iface *parent = iface_find(router, spec->link);
	const struct iface *iface = parent ? vlan_find(router, parent, spec->tag) : NULL;

	if (iface)
		describe(iface, spec);
	return iface;
}

/* One depth of tags a call, so that each comes after the one that it stands on. */
static bool list(const struct router *router, struct listing *listing)
{
	unsigned depth = ++listing->cursor.position;
	bool deeper = false;

	IFACE_FOREACH(iface, router) {
		struct vlan_spec spec;

		deeper |= iface_depth(iface) > depth;
		if (iface_depth(iface) != depth)
			continue;
		describe(iface, &spec);
		listing->take(listing, &spec);
	}
	return deeper;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct vlan_spec *spec = object;

	config_words(writer, "vlan add");
	config_name(writer, spec->name);
	config_words(writer, "link");
	config_name(writer, spec->link);
	config_words(writer, "id %u%s%s", spec->tag.id,
		     spec->tag.type == TYPE_802_1AD ? " protocol 802.1ad" : "",
		     spec->host ? " host" : "");
}

static int check(struct change *change, const struct edit *edit)
{
	const struct vlan_spec *spec = edit->wanted;

	return spec->host ? link_check_twin(change, spec->name) : 0;
}

static int accept_vlan(struct keeper_task *task)
{
	struct link *link = (struct link *)task;
	int rc = device_accept_vlan(&link->port->device, link->vlan, true, &task->error);

	link->accepted = rc == 0;
	return rc;
}

static int refuse_vlan(struct keeper_task *task)
{
	struct link *link = (struct link *)task;

	/* If the NIC keeps passing the VLAN, workers drop it. */
	if (link->accepted)
		device_accept_vlan(&link->port->device, link->vlan, false, NULL);
	return 0;
}

static int prepare(struct change *change, struct edit *edit)
{
	return edit->present ? 0 : link_ask_keeper(change, edit->aside, accept_vlan);
}

static void commit(struct change *change, struct edit *edit)
{
	const struct vlan_spec *present = edit->present;

	if (present)
		link_take_out(change, edit->aside, present->name);
	if (edit->wanted)
		link_put_in_service(change, edit->aside);
}

static int clean_up(struct change *change, struct edit *edit)
{
	struct link *link = edit->aside;
	const struct vlan_spec *spec = edit->wanted;
	int rc = edit->present ? link_await_end(change) : 0;

	if (rc != 0)
		return rc;
	if (spec)
		return link_await_twins(change, spec->name);
	if (!link->task.run)
		link->accepted = true;
	return link_ask_keeper(change, link, refuse_vlan);
}

static int undo(struct change *change, struct edit *edit)
{
	struct link *link = edit->aside;
	int rc = link_undo_twins(change, link);

	if (rc != 0)
		return rc;
	link_discard(change, link);
	return link->task.run ? link_ask_keeper(change, link, refuse_vlan) : 0;
}

static void release(struct change *change, struct edit *edit)
{
	link_discard(change, edit->aside);
}

const struct kind vlan_kind = {
	.size = sizeof(struct vlan_spec),
	.key_size = offsetof(struct vlan_spec, name),
	.aside_size = sizeof(struct link),
	.tally = LINK_TALLY,
	.list = list,
	.find = find,
	.spell = spell,
	.check = check,
	.prepare = prepare,
	.prepare_linux = link_make_twin,
	.commit = commit,
	.clean_up = clean_up,
	.undo = undo,
	.release = release,
};
