/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "lib/base/error.h"

/* Applies the configuration file, before workers start. An error names file and line. */
int script_apply(const char *path, struct oh_error *error);
