/* SPDX-License-Identifier: BSD-3-Clause */
/* All of libonehop's interface. Each of these headers describes its own part. */
#pragma once

#include "lib/base/cpu.h"
#include "lib/filter/filter.h"
#include "lib/formats/list.h"
#include "lib/formats/routes.h"
#include "lib/papers/hcam/expansion.h"
#include "lib/papers/hcam/hcam.h"
#include "lib/table/table.h"
#include "lpm/lpm.h"
#include "lpm/pool.h"
