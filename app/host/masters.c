/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/netdevs.h"
