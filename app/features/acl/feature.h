/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

#include "app/features/acl/lists.h"

/* The lists that a command changes: its file's draft, or else the live ones. */
struct acls *acls_of(const struct request *request);
