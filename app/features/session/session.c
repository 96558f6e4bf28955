/* SPDX-License-Identifier: BSD-3-Clause */
/* cd and progress, which tune one connection. */
#include "app/control/feature.h"
#include "app/control/request.h"

/* The directory need not exist for the daemon: only a relative path that is used has to. */
int cmd_cd(struct request *request)
{
	char directory[PATH_MAX];
	int rc = request_path(request, command_arg(request->command, "DIRECTORY"), directory);

	if (rc == 0)
		memcpy(request->session->directory, directory, sizeof(directory));
	return rc;
}

int cmd_progress(struct request *request)
{
	request->session->wants_progress = command_arg(request->command, "on");
	return 0;
}

const struct feature session_feature = {0};
