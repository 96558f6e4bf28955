/* SPDX-License-Identifier: BSD-3-Clause */
/* The exception thread (app/exception) in the router's life. */
#include "app/control/feature.h"
#include "app/exception/thread.h"
#include "app/router/iface.h"

static int start(struct router *router, struct oh_error *error)
{
	return router->checking ? 0 : exception_thread_create(error);
}

static int ready(struct router *router OH_UNUSED, struct oh_error *error)
{
	return exception_thread_run(error);
}

static void quiesce(struct router *router OH_UNUSED)
{
	exception_thread_halt();
}

static void stop(struct router *router OH_UNUSED)
{
	exception_thread_destroy();
}

static void iface_added(struct router *router OH_UNUSED, struct iface *iface)
{
	if (iface->kind == IFACE_PORT)
		exception_set_pool(iface->port->index, iface->port->device.pool);
}

static void iface_removed(struct router *router OH_UNUSED, struct iface *iface)
{
	if (iface->kind == IFACE_PORT)
		exception_set_pool(iface->port->index, NULL);
}

const struct feature exception_feature = {
	.observer = {.iface_added = iface_added, .iface_removed = iface_removed},
	.start = start,
	.ready = ready,
	.quiesce = quiesce,
	.stop = stop,
};
