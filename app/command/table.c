/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/command/table.h"

const struct command_spec command_specs[COMMAND_COUNT] = {
#define COMMAND(id, words, syntax, flags, summary) {words, syntax, flags, summary},
#include "app/features/commands.def"
#undef COMMAND
};
