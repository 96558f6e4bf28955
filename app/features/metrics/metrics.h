/* SPDX-License-Identifier: BSD-3-Clause */
#pragma once

struct evbuffer;

/* Appends every metric, in Prometheus's text format. */
void metrics_write(struct evbuffer *page);
