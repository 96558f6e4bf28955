/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/socket_path.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

const char *socket_path_default(void)
{
	static char path[PATH_MAX];
	const char *chosen = getenv("ONEHOP_SOCKET");
	const char *runtime = getenv("XDG_RUNTIME_DIR");

	if (chosen && *chosen)
		return chosen;
	if (geteuid() == 0)
		return SOCKET_PATH_SYSTEM;
	if (runtime && *runtime == '/')
		snprintf(path, sizeof(path), "%s/onehop.sock", runtime);
	else
		snprintf(path, sizeof(path), "/tmp/onehop-%u.sock", geteuid());
	return path;
}
