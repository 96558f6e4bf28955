/* SPDX-License-Identifier: BSD-3-Clause */
/* What the commands that read users' files have in common. */
#pragma once

#include "app/control/request.h"
#include "lib/formats/report.h"

/* How many entries a load with `check` shows. */
#define READING_SAMPLE 5

/* In a handler. They refer to `request`. */
struct oh_read_options reading_options(struct request *request);
/* Puts the format and what was left out in the reply, and warns if that may be missed. */
void reading_reply(struct request *request, const struct oh_read_report *report);
