/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/help.h"
#include "app/control/request.h"

int cmd_help(struct request *request)
{
	struct help_choices topic;

	if (help_topic(request->command, &topic, &request->error) < 0)
		return -EINVAL;
	for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
		const struct command_spec *spec = &command_specs[id];

		if (help_is_under(id, topic.name))
			request_row(request,
				    json_pack("{ss ss ss sb}", "name", spec->words, "syntax",
					      spec->syntax, "summary", spec->summary, "config",
					      spec->flags & COMMAND_CONFIG));
	}
	return request_end_rows(request);
}
