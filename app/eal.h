/* SPDX-License-Identifier: BSD-3-Clause */
/* Starting DPDK's EAL with no option from the user, and the workers on its lcores. */
#pragma once

#include "lib/base/error.h"

struct eal_request {
	unsigned workers; /* 0: as many as the user's options give lcores for, else one */
	int argc;	  /* the user's options, which override ours */
	char **argv;
};

/* Sets `request->workers`. */
int eal_start(struct eal_request *request, struct oh_error *error);
void eal_stop(void);

void eal_launch_workers(void);
void eal_join_workers(void);
