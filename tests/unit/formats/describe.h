/* SPDX-License-Identifier: BSD-3-Clause */
/* What the readers make of some bytes, as text that a test can compare. */
#pragma once

#include <stdio.h>

#include "lib/formats/routes.h"

/* "PREFIX [TYPE] [via GATEWAY] [dev NAME] [weight N]... [metric N] [as N|port N] [path N]" */
void describe_route(FILE *out, const struct oh_route_record *record);

/*
 * Each route or prefix, or "! " and each error's message, followed by "; ". The result lasts until
 * the next call.
 */
const char *describe_routes(const void *data, size_t size);
const char *describe_list(const void *data, size_t size);

/* Of the last describe_routes(). */
extern struct oh_route_totals route_totals;
extern struct oh_route_record last_route;
