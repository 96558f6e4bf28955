/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/resume.h"

#include <limits.h>
#include <rte_lcore.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <systemd/sd-id128.h>
#include <xxhash.h>

#include "app/host/handover.h"
#include "app/host/host.h"
#include "app/host/links.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/publish.h"
#include "app/router/router.h"
#include "lib/base/random.h"

#define LINK_SECONDS 10 /* copper takes some seconds to negotiate */
#define PUBLISHES_MAX 64

/* The boot's id is random, so nobody outside can aim flows at one path. */
uint32_t resume_flow_seed(const char *socket_path)
{
	struct stat network = {0};
	char path[PATH_MAX];
	sd_id128_t boot;

	if (!realpath(socket_path, path) || sd_id128_get_boot(&boot) < 0)
		return oh_entropy();
	stat("/proc/self/ns/net", &network);
	return XXH64(path, strlen(path), XXH64(&boot, sizeof(boot), network.st_ino));
}

/* Nothing is published while routes come in, so each node of the LPM is built once. */
static bool turn(struct router *router)
{
	if (mirror.far.state == WATCH_FOLLOW)
		router_publish(router);
	loop_wait(oh_now() + OH_MILLISECOND);
	ports_follow_links(router);
	return !loop_is_stopping();
}

/* Later dumps are not waited for: a live table may ask for one after another. */
static void await_dump(struct router *router, const struct watch *watch)
{
	uint64_t number = watch_awaited_dump(watch);

	while (!watch_has_dumped(watch, number) && turn(router))
		continue;
}

/* Linux takes as long to write its routes as we take to read them, and workers' CPUs are free. */
static void await_routes(struct router *router)
{
	cpu_set_t ours = rte_lcore_cpuset(rte_get_main_lcore());
	cpu_set_t workers = rte_lcore_cpuset(rte_get_next_lcore(-1, true, false));

	dump_pin(mirror.far.dump, &workers, true);
	watch_hold(&mirror.far, false);
	await_dump(router, &mirror.far);
	dump_pin(mirror.far.dump, &ours, false);
}

/* What links say of each other, such as their VRF, decides what routes mean. */
static void await_mirror(struct router *router)
{
	uint64_t end;

	await_dump(router, &mirror.near);
	for (end = oh_now() + OH_SECOND; !host_is_settled() && oh_now() < end && turn(router);)
		continue;
	await_dump(router, &mirror.near);
	await_routes(router);
}

static bool had_carrier(const struct iface *iface)
{
	return twin_of_iface(iface->id) && twin_of_iface(iface->id)->tap.had_carrier;
}

/* Opening a device resets its link, but for af_packet's, which has then really failed. */
static const struct port *port_without_its_link(const struct router *router)
{
	IFACE_FOREACH(iface, router)
		if (iface->port && !iface->port->link_up && had_carrier(iface) &&
		    strcmp(iface->port->device.driver, "net_af_packet") != 0)
			return iface->port;
	return NULL;
}

/* One publish may call for another, as when a tunnel comes up that a recursive route needs. */
static void publish_all(struct router *router)
{
	publish_soon(router);
	for (unsigned i = 0; i < PUBLISHES_MAX && !publish_is_current(router); i++)
		router_publish(router);
}

int resume_await(struct router *router)
{
	uint64_t end = oh_now() + LINK_SECONDS * OH_SECOND;
	const struct port *late;

	handover_drop_unclaimed();
	if (mirror.socket)
		await_mirror(router);
	while ((late = port_without_its_link(router)) && oh_now() < end && turn(router))
		continue;
	if (loop_is_stopping())
		return -ECANCELED;
	if (late)
		log_warning("%s has had no link for %d s, so forwarding starts without it",
			    late->iface->name, LINK_SECONDS);
	publish_all(router);
	return 0;
}

void resume_end(struct router *router)
{
	handover_complete();
	IFACE_FOREACH(iface, router)
		if (had_carrier(iface) && !iface_has_link(iface))
			twin_follow(router, iface);
}
