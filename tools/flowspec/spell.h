/* SPDX-License-Identifier: BSD-3-Clause */
/* Boxes in the words of an access list. */
#pragma once

#include <stdio.h>

#include "tools/flowspec/box.h"

/* NULL, or why no lines hold exactly what the box was asked to. */
const char *spell_obstacle(const struct box *box);
/* Writes the box as one line or two, each ending with `action`. */
void spell_box(FILE *file, const struct box *box, const char *action);
