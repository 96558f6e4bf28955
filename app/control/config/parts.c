/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/config/show.h"

#define PARTS(X) X(flow) X(blocklist) X(xdp) X(host) X(exception) X(metrics)

#define X(name) extern const struct config_part name##_config __attribute__((weak));
PARTS(X)
#undef X

const struct config_part *config_parts[8];

__attribute__((constructor)) static void list_parts(void)
{
	unsigned count = 0;

#define X(name)             \
	if (&name##_config) \
		config_parts[count++] = &name##_config;
	PARTS(X)
#undef X
}
