/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/control/kind.h"

extern const struct kind settings_kind;
