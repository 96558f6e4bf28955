/* SPDX-License-Identifier: BSD-3-Clause */
/* The short commands: set, stats, and those that tune a connection. */
#include "app/control/request.h"
#include "app/features/stats/stats.h"
#include "app/router/iface.h"

static bool says(const struct request *request, const char *keyword)
{
	return command_arg(request->command, keyword);
}

int cmd_set_lpm_engine(struct request *request)
{
	return oh_lpm_set_engine(router.lpm, command_arg(request->command, "ENGINE"),
				 &request->error);
}

int cmd_set_lpm_index(struct request *request)
{
	return oh_lpm_set_ipv4_direct(router.lpm, says(request, "direct"), &request->error);
}

int cmd_set_urpf(struct request *request)
{
	struct iface *iface;
	int rc = request_iface(request, "dev", &iface);

	if (rc == 0)
		iface_set_urpf(iface, says(request, "strict")  ? URPF_STRICT
				      : says(request, "loose") ? URPF_LOOSE
							       : URPF_OFF);
	return rc;
}

int cmd_set_idle(struct request *request)
{
	router.idle = says(request, "poll")    ? IDLE_POLL
		      : says(request, "sleep") ? IDLE_SLEEP
					       : IDLE_AUTO;
	ifaces_changed();
	return 0;
}

int cmd_stats(struct request *request)
{
	if (json_object_update_new(request_reply(request), stats_describe()) < 0)
		return oh_fail_memory(&request->error);
	return 0;
}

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
	request->session->wants_progress = says(request, "on");
	return 0;
}
