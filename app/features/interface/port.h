/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/features/interface/link.h"

extern const struct kind port_kind;
