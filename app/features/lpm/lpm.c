/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * set lpm engine and set lpm ipv4-index. Neither changes any packet's fate, so they are made while
 * the change is prepared, where they may fail, and are set back if it does.
 */
#include <stdio.h>

#include "app/control/change.h"

#define DEFAULT_ENGINE "emoma"
#define ENGINE_SIZE 128

static bool list_engine(const struct router *router, struct listing *listing)
{
	char engine[ENGINE_SIZE] = "";

	snprintf(engine, sizeof(engine), "%s", oh_lpm_engine(router->rib));
	if (strcmp(engine, DEFAULT_ENGINE) != 0)
		listing->take(listing, engine);
	return false;
}

static void spell_engine(const struct router *router OH_UNUSED, const void *engine,
			 struct config_writer *writer)
{
	config_words(writer, "set lpm engine");
	config_name(writer, engine);
}

static int use_engine(struct change *change, const char *engine)
{
	struct oh_lpm *rib = change->router->rib;

	engine = engine ? engine : DEFAULT_ENGINE;
	return strcmp(engine, oh_lpm_engine(rib)) == 0
		       ? 0
		       : oh_lpm_set_engine(rib, engine, change->error);
}

static int prepare_engine(struct change *change, struct edit *edit)
{
	return use_engine(change, edit->wanted);
}

static int undo_engine(struct change *change, struct edit *edit)
{
	if (use_engine(change, edit->present) < 0)
		request_warn(change->request, "the LPM keeps its new engine: %s",
			     change->error->message);
	return 0;
}

static const struct kind engine_kind = {
	.size = ENGINE_SIZE,
	.tally = "settings",
	.list = list_engine,
	.spell = spell_engine,
	.prepare = prepare_engine,
	.undo = undo_engine,
};

int cmd_set_lpm_engine(struct request *request)
{
	const char *name = command_arg(request->command, "ENGINE");
	char engine[ENGINE_SIZE] = "";
	int rc = oh_table_engine_check(name, &request->error);

	if (rc < 0)
		return rc;
	snprintf(engine, sizeof(engine), "%s", name);
	if (strcmp(engine, DEFAULT_ENGINE) == 0)
		return change_remove(request, &engine_kind, engine);
	return change_set(request, &engine_kind, engine);
}

/* The object says nothing but that it is there. */
static bool list_direct(const struct router *router, struct listing *listing)
{
	if (oh_lpm_ipv4_direct(router->rib))
		listing->take(listing, "");
	return false;
}

static void spell_direct(const struct router *router OH_UNUSED, const void *object OH_UNUSED,
			 struct config_writer *writer)
{
	config_words(writer, "set lpm ipv4-index direct");
}

static int use_direct(struct change *change, bool direct)
{
	struct oh_lpm *rib = change->router->rib;

	return direct == oh_lpm_ipv4_direct(rib)
		       ? 0
		       : oh_lpm_set_ipv4_direct(rib, direct, change->error);
}

static int prepare_direct(struct change *change, struct edit *edit)
{
	return use_direct(change, edit->wanted);
}

static int undo_direct(struct change *change, struct edit *edit)
{
	if (use_direct(change, edit->present) < 0)
		request_warn(change->request, "the LPM keeps its new index: %s",
			     change->error->message);
	return 0;
}

static const struct kind direct_kind = {
	.tally = "settings",
	.list = list_direct,
	.spell = spell_direct,
	.prepare = prepare_direct,
	.undo = undo_direct,
};

int cmd_set_lpm_index(struct request *request)
{
	if (command_arg(request->command, "direct"))
		return change_set(request, &direct_kind, "");
	return change_remove(request, &direct_kind, "");
}

struct visit {
	oh_lpm_table_visitor *visit;
	void *context;
};

static void visit_level(void *context, const char *level, const struct oh_table_stats *stats)
{
	const struct visit *outer = context;
	char name[64];

	snprintf(name, sizeof(name), "lpm/%s", level);
	outer->visit(outer->context, name, stats);
}

static void tables(const struct router *router, oh_lpm_table_visitor *visit, void *context)
{
	oh_lpm_tables(router->rib, visit_level, &(struct visit){visit, context});
}

const struct feature lpm_feature = {.kinds = {&engine_kind, &direct_kind}, .tables = tables};
