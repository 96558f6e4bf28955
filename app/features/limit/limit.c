/* SPDX-License-Identifier: BSD-3-Clause */
/* set limit and limit show: the rates of the exception thread's classes. */
#include "app/command/words.h"
#include "app/control/change.h"
#include "app/datapath/mailbox.h"

struct limit {
	uint32_t id;

	uint32_t rate;
};

static bool list(const struct router *router OH_UNUSED, struct listing *listing)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		if (mailbox_rate(id) != class_specs[id].rate)
			listing->take(listing, &(struct limit){id, mailbox_rate(id)});
	return false;
}

static void spell(const struct router *router OH_UNUSED, const void *object,
		  struct config_writer *writer)
{
	const struct limit *limit = object;

	config_words(writer, "set limit %s %u", class_specs[limit->id].name, limit->rate);
}

static void commit(struct change *change OH_UNUSED, struct edit *edit)
{
	const struct limit *limit = edit->object;

	mailbox_set_rate(limit->id, edit->wanted ? limit->rate : class_specs[limit->id].rate);
}

static const struct kind limit_kind = {
	.size = sizeof(struct limit),
	.key_size = offsetof(struct limit, rate),
	.tally = "settings",
	.list = list,
	.spell = spell,
	.commit = commit,
};

int cmd_set_limit(struct request *request)
{
	const char *name = command_arg(request->command, "CLASS");
	uint32_t rate = 0;
	unsigned id = 0;
	int status;

	while (id < CLASS_COUNT && strcmp(class_specs[id].name, name) != 0)
		id++;
	if (id == CLASS_COUNT)
		return oh_fail(&request->error, EINVAL,
			       "there is no class %s; `limit show` lists them", words_show(name).s);
	status =
		command_number(request->command, "RATE", 0, CLASS_RATE_MAX, &rate, &request->error);
	if (status < 0)
		return status;
	if (rate == class_specs[id].rate)
		return change_remove(request, &limit_kind, &(struct limit){id});
	return change_set(request, &limit_kind, &(struct limit){id, rate});
}

int cmd_limit_show(struct request *request)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++) {
		struct class_totals totals = mailbox_totals(id);

		request_row(request, json_pack("{ss sI sI sI}", "class", class_specs[id].name,
					       "rate", (json_int_t)mailbox_rate(id), "passed",
					       (json_int_t)totals.passed, "refused",
					       (json_int_t)totals.refused));
	}
	return request_end_rows(request);
}

static int start(struct router *router OH_UNUSED, struct oh_error *error OH_UNUSED)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		mailbox_set_rate(id, class_specs[id].rate);
	return 0;
}

const struct feature limit_feature = {.kinds = {&limit_kind}, .start = start};
