/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/config/show.h"

const struct config_part *const config_parts[] = {
	&flow_config, &blocklist_config, &xdp_config, &exception_config, &metrics_config, NULL,
};
