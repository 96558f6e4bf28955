/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/chore.h"

static _Thread_local struct oh_chore *chores;
static _Thread_local bool putting_off;

void oh_chore_add(struct oh_chore *chore, bool (*step)(struct oh_chore *chore))
{
	*chore = (struct oh_chore){step, chores};
	chores = chore;
	oh_chores_put_off(putting_off);
}

void oh_chores_put_off(bool put_off)
{
	putting_off = put_off;
	while (!put_off && oh_chores_step())
		continue;
}

bool oh_chores_step(void)
{
	struct oh_chore *chore = chores;

	if (!chore)
		return false;
	chores = chore->next;
	if (chore->step(chore)) {
		chore->next = chores;
		chores = chore;
	}
	return chores;
}
