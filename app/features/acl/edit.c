/* SPDX-License-Identifier: BSD-3-Clause */
/* acl add, replace, del, flush, attach and detach. */
#include "app/features/acl/feature.h"
#include "app/router/iface.h"

static const char *name_of(const struct request *request)
{
	return request->command->args[0].value;
}

static int read_rule(struct request *request, struct rule *rule)
{
	const struct command *command = request->command;
	int rc = 0;

	for (unsigned i = 1; rc == 0 && i < command->count; i++)
		rc = rule_take(rule, command->args[i].key, command->args[i].value, &request->error);
	return rc < 0 ? rc : rule_check(rule, &request->error);
}

static int put_rule(struct request *request, struct acl_edition *edition, struct rule *rule)
{
	const struct acl *live = acl_find_named(&acls_live, name_of(request));
	int rc = acl_edition_number(edition, rule, &request->error);
	bool taken = rc == 0 && acl_edition_find(edition, rule->seq);

	if (taken && request->command->id == COMMAND_ID_acl_add)
		return oh_fail(&request->error, EEXIST,
			       "%s has a rule with seq %u already; use `acl replace`",
			       words_show(name_of(request)).s, rule->seq);
	if (rc == 0)
		rc = acl_check(acls_of(request), name_of(request), edition->rules + !taken,
			       rule_steers(rule), &request->error);
	if (rc == 0)
		rc = acl_edition_put(edition, request, rule,
				     live && live->edition != edition ? live->edition : NULL);
	return rc;
}

/* Gives the list a new edition, with this rule or with none. */
static int begin_anew(struct request *request, struct rule *rule, bool learnt)
{
	struct acl_edition *edition = acl_new_edition(0, learnt);
	int rc = edition ? 0 : oh_fail_memory(&request->error);

	if (rc == 0 && rule)
		rc = put_rule(request, edition, rule);
	if (rc == 0)
		rc = acl_install(acls_of(request), name_of(request), edition, &request->error);
	if (rc < 0)
		acl_edition_destroy(edition);
	return rc;
}

static int add_rule(struct request *request)
{
	struct acl *list = acl_find_named(acls_of(request), name_of(request));
	size_t before = list ? list->edition->rules : 0;
	struct rule rule = {0};
	int rc = read_rule(request, &rule);

	if (rc == 0)
		rc = list ? put_rule(request, list->edition, &rule)
			  : begin_anew(request, &rule, false);
	if (rc < 0)
		return rc;
	if (list)
		acl_announce(acls_of(request), list, before);
	request_set(request, "seq", json_integer(rule.seq));
	return 0;
}

int cmd_acl_add(struct request *request)
{
	if (request->command->count > 1)
		return add_rule(request);
	return acl_find_named(acls_of(request), name_of(request))
		       ? 0
		       : begin_anew(request, NULL, false);
}

int cmd_acl_replace(struct request *request)
{
	if (!command_arg(request->command, "seq"))
		return oh_fail(&request->error, EINVAL, "say which rule to replace, by seq N");
	return add_rule(request);
}

static int delete_rule(struct request *request, struct acl *list)
{
	struct entry *entry;
	uint32_t seq;

	if (command_number(request->command, "seq", 0, UINT32_MAX, &seq, &request->error) < 0)
		return -EINVAL;
	entry = acl_edition_find(list->edition, seq);
	if (!entry)
		return oh_fail(&request->error, ENOENT, "%s has no rule with seq %u",
			       words_show(list->name).s, seq);
	acl_edition_remove(list->edition, entry);
	acl_announce(acls_of(request), list, list->edition->rules + 1);
	return 0;
}

int cmd_acl_del(struct request *request)
{
	struct acls *acls = acls_of(request);
	place_id place = 0;
	struct acl *list;
	int rc = acl_named(acls, name_of(request), &list, &request->error);

	if (rc < 0)
		return rc;
	if (command_arg(request->command, "seq"))
		return delete_rule(request, list);
	if (!acl_attachments(list)) {
		acl_delete(acls, list);
		return 0;
	}
	while (!acl_is_attached(acls, list, place))
		place++;
	return oh_fail(&request->error, EBUSY,
		       "%s is attached to %s%s; detach it first, or empty it with `acl flush`",
		       words_show(list->name).s, place_text(place).s,
		       acl_attachments(list) > 1 ? " and elsewhere" : "");
}

int cmd_acl_flush(struct request *request)
{
	struct acl *list;
	size_t before;
	int rc = acl_named(acls_of(request), name_of(request), &list, &request->error);

	if (rc < 0)
		return rc;
	before = list->edition->rules;
	rc = begin_anew(request, NULL, list->edition->uses.learnt);
	if (rc == 0)
		request_set(request, "removed", json_integer(before));
	return rc;
}

static int read_attachment(struct request *request, struct acl **list, place_id *place)
{
	struct iface *iface;
	int rc = acl_named(acls_of(request), name_of(request), list, &request->error);

	if (rc == 0)
		rc = request_iface(request, "dev", &iface);
	if (rc == 0 && iface)
		*place = place_of(command_arg(request->command, "in") ? POINT_IN : POINT_OUT,
				  iface->id);
	else
		*place = place_of(POINT_HOST, IFACE_NONE);
	return rc;
}

int cmd_acl_attach(struct request *request)
{
	struct acl *list;
	place_id place;
	int rc = read_attachment(request, &list, &place);

	if (rc < 0 || acl_is_attached(acls_of(request), list, place))
		return rc;
	return acl_attach(acls_of(request), list, place, &request->error);
}

int cmd_acl_detach(struct request *request)
{
	struct acl *list;
	place_id place;
	int rc = read_attachment(request, &list, &place);

	if (rc < 0)
		return rc;
	if (!acl_is_attached(acls_of(request), list, place))
		return oh_fail(&request->error, ENOENT, "%s is not attached to %s",
			       words_show(list->name).s, place_text(place).s);
	acl_detach(acls_of(request), list, place);
	return 0;
}
