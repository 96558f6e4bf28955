/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Giving back much memory takes long, and nothing depends on it. A thread that must stay responsive
 * has such chores put off, and does them a step at a time. Any other does them at once.
 */
#pragma once

#include <stdbool.h>

struct oh_chore {
	/* Works for a fraction of a millisecond. Returns false when done, and may then free it. */
	bool (*step)(struct oh_chore *chore);
	struct oh_chore *next;
};

void oh_chore_add(struct oh_chore *chore, bool (*step)(struct oh_chore *chore));

/* Both are about the calling thread. Ending the putting off does all that is left. */
void oh_chores_put_off(bool put_off);
/* Returns true if there is more. */
bool oh_chores_step(void);
