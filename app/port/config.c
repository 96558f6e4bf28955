/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/port/config.h"

#include <string.h>

#include "lib/base/dpdk.h"

int device_gather_members(struct device_config *config, struct oh_error *error)
{
	char member[DEVARGS_MAX];

	for (unsigned at = 0; devargs_take(config->devargs, OH_BOND_MEMBER, member); at++) {
		if (config->member_count == DEVICE_MEMBERS_MAX)
			return oh_fail(error, E2BIG, "a bond has at most %d members",
				       DEVICE_MEMBERS_MAX);
		memmove(config->members + at + 1, config->members + at,
			(config->member_count++ - at) * sizeof(member));
		memcpy(config->members[at], member, sizeof(member));
	}
	return 0;
}
