/* SPDX-License-Identifier: BSD-3-Clause */
/* set idle: whether workers that have no packets sleep. */
#include "app/control/change.h"
#include "app/router/iface.h"

static const char *const names[] = {[IDLE_POLL] = "poll", [IDLE_SLEEP] = "sleep"};

static bool list(const struct router *router, struct listing *listing)
{
	if (router->idle != IDLE_AUTO)
		listing->take(listing, &router->idle);
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *mode,
		  struct config_writer *writer)
{
	config_words(writer, "set idle %s", names[*(const enum idle_mode *)mode]);
}

static void commit(struct change *change, struct edit *edit)
{
	const enum idle_mode *mode = edit->wanted;

	change->router->idle = mode ? *mode : IDLE_AUTO;
	ifaces_changed(change->router);
}

static const struct kind idle_kind = {
	.size = sizeof(enum idle_mode),
	.tally = "settings",
	.list = list,
	.spell = spell,
	.commit = commit,
};

int cmd_set_idle(struct request *request)
{
	enum idle_mode mode = command_arg(request->command, "poll") ? IDLE_POLL : IDLE_SLEEP;

	if (command_arg(request->command, "auto"))
		return change_remove(request, &idle_kind, &mode);
	return change_set(request, &idle_kind, &mode);
}

const struct feature idle_feature = {.kinds = {&idle_kind}};
