/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

struct evbuffer;
struct router;

/* Appends every metric, in Prometheus's text format. */
void metrics_write(const struct router *router, struct evbuffer *page);
