/* SPDX-License-Identifier: BSD-3-Clause */
/* The exception thread's place in the control loop, and the commands for its limits. */
#include "app/command/words.h"
#include "app/control/feature.h"
#include "app/control/part.h"
#include "app/control/request.h"
#include "app/exception/lanes.h"
#include "app/exception/thread.h"
#include "app/router/iface.h"

static uint32_t draft_rates[CLASS_COUNT];

static int config_begin(struct oh_error *error OH_UNUSED)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		draft_rates[id] = class_specs[id].rate;
	return 0;
}

static void config_commit(void)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		lanes_set_rate(id, draft_rates[id]);
}

static bool config_show(struct config_writer *writer, uint64_t *cursor OH_UNUSED)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		if (lanes_rate(id) != class_specs[id].rate)
			config_line(writer, "set limit %s %u", class_specs[id].name,
				    lanes_rate(id));
	return false;
}

const struct config_part exception_config = {
	.show = config_show,
	.begin = config_begin,
	.commit = config_commit,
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
	if (config_drafting())
		draft_rates[id] = rate;
	else
		lanes_set_rate(id, rate);
	return 0;
}

int cmd_limit_show(struct request *request)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++) {
		struct class_totals totals = lanes_totals(id);

		request_row(request, json_pack("{ss sI sI sI}", "class", class_specs[id].name,
					       "rate", (json_int_t)lanes_rate(id), "passed",
					       (json_int_t)totals.passed, "refused",
					       (json_int_t)totals.refused));
	}
	return request_end_rows(request);
}

static int start(struct oh_error *error)
{
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		lanes_set_rate(id, class_specs[id].rate);
	return router.checking ? 0 : exception_thread_create(error);
}

static int iface_added(struct iface *iface, struct oh_error *error OH_UNUSED)
{
	if (!iface->vlan)
		exception_set_pool(iface->port->index, iface->port->device.pool);
	return 0;
}

static void iface_removed(struct iface *iface, bool for_good OH_UNUSED)
{
	if (!iface->vlan)
		exception_set_pool(iface->port->index, NULL);
}

const struct module exception_module = {
	.start = start,
	.ready = exception_thread_run,
	.quiesce = exception_thread_halt,
	.stop = exception_thread_destroy,
	.iface_added = iface_added,
	.iface_removed = iface_removed,
};
