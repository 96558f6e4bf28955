/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/script.h"

#include <libgen.h>
#include <stdio.h>

#include "app/control/loop.h"
#include "app/control/request.h"
#include "app/log.h"
#include "lib/base/clock.h"
#include "lib/formats/lines.h"

static int run_to_end(struct session *session, const struct command *command,
		      struct oh_error *error)
{
	struct request request;
	int rc = request_begin(&request, session, command);
	const char *warning;
	json_t *reply;

	while (rc == REQUEST_AGAIN) {
		if (!loop_turn(request.wake_at) && !request.job->must_finish)
			rc = oh_fail(&request.error, ECANCELED, "stopped by a signal");
		else if (oh_now() >= request.wake_at)
			rc = request_step(&request);
	}
	reply = request_end(&request);
	warning = json_string_value(json_object_get(reply, "warning"));
	if (warning)
		log_warning("%s", warning);
	json_decref(reply);
	return rc < 0 ? oh_fail(error, -rc, "%s", request.error.message) : 0;
}

static int apply_line(struct session *session, char *line, struct oh_error *error)
{
	struct command command;
	int rc = command_parse(line, &command, error);

	if (rc <= 0)
		return rc;
	if (!(command_specs[command.id].flags & COMMAND_CONFIG))
		return oh_fail(error, EINVAL, "`%s` cannot stand in a configuration file",
			       command_specs[command.id].words);
	return run_to_end(session, &command, error);
}

int script_apply(const char *path, struct oh_error *error)
{
	struct session session = {0};
	struct oh_lines lines = {0};
	char copy[PATH_MAX], *line;
	int rc = oh_input_open(path, &lines.input, error);

	if (rc < 0)
		return rc;
	snprintf(copy, sizeof(copy), "%s", path);
	snprintf(session.directory, sizeof(session.directory), "%s", dirname(copy));
	while ((rc = oh_lines_next(&lines, &line, error)) > 0) {
		rc = apply_line(&session, line, error);
		if (rc < 0) {
			oh_lines_locate(&lines, error);
			break;
		}
	}
	oh_input_close(lines.input);
	return rc;
}
