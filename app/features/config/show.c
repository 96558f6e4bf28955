/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/config/show.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/control/request.h"
#include "app/router/address.h"
#include "app/router/hop.h"
#include "app/router/neighbor.h"
#include "lib/base/mem.h"

#define LINES_PER_STEP 512

/* One byte more than a line may have, so that config_line() sees an overflow. */
struct text {
	size_t length;
	char s[COMMAND_LINE_MAX + 2];
};

OH_PRINTF(2, 3) static void append(struct text *text, const char *format, ...)
{
	size_t room = sizeof(text->s) - text->length, wanted;
	va_list args;

	va_start(args, format);
	wanted = vsnprintf(text->s + text->length, room, format, args);
	va_end(args);
	text->length += OH_MIN(wanted, room - 1);
}

static void show_settings(struct config_writer *writer)
{
	if (strcmp(oh_lpm_engine(router.lpm), LPM_ENGINE_DEFAULT) != 0)
		config_line(writer, "set lpm engine %s",
			    config_word(writer, oh_lpm_engine(router.lpm)));
	if (oh_lpm_ipv4_direct(router.lpm))
		config_line(writer, "set lpm ipv4-index direct");
	if (router.idle != IDLE_AUTO)
		config_line(writer, "set idle %s", router.idle == IDLE_POLL ? "poll" : "sleep");
}

static void show_port(struct config_writer *writer, const struct iface *iface)
{
	const struct device_config *config = &iface->port->config;
	struct text options = {0};

	for (unsigned i = 0; i < config->member_count; i++)
		append(&options, " member %s", config_word(writer, config->members[i]));
	if (config->has_mac)
		append(&options, " mac %s", oh_mac_text(&config->mac).s);
	if (config->mtu)
		append(&options, " mtu %u", config->mtu);
	if (config->queues)
		append(&options, " queues %u", config->queues);
	if (config->buffers)
		append(&options, " buffers %u", config->buffers);
	config_line(writer, "port add %s %s%s%s%s", config_word(writer, iface->name),
		    config_word(writer, config->devargs), options.s,
		    config->promisc ? " promisc" : "", iface->host ? " host" : "");
}

static void show_ifaces(struct config_writer *writer, enum show_section section)
{
	for (struct iface *iface = iface_next(NULL); iface; iface = iface_next(iface)) {
		if (section == SHOW_PORTS && !iface->vlan)
			show_port(writer, iface);
		if (section == SHOW_VLANS && iface->vlan)
			config_line(writer, "vlan add %s link %s id %u%s",
				    config_word(writer, iface->name),
				    config_word(writer, iface->port->iface->name), iface->vlan,
				    iface->host ? " host" : "");
		if (section == SHOW_URPF && iface->urpf != URPF_OFF)
			config_line(writer, "set urpf %s dev %s",
				    iface->urpf == URPF_LOOSE ? "loose" : "strict",
				    config_word(writer, iface->name));
	}
}

static void show_addresses(struct config_writer *writer)
{
	const struct address *address;

	for (size_t i = 0; (address = address_at(i)); i++)
		if (address->origins & ORIGIN_STATIC)
			config_line(writer, "address add %s dev %s",
				    oh_prefix_text(&address->prefix).s,
				    config_word(writer, iface_get(address->iface)->name));
}

static bool show_neighbors(struct config_writer *writer, struct show_cursor *cursor)
{
	uint32_t position = cursor->position;

	for (unsigned i = 0; i < LINES_PER_STEP; i++) {
		const struct neighbor *neighbor = neighbor_next(&position);

		if (!neighbor)
			return false;
		if (neighbor->origins & ORIGIN_STATIC)
			config_line(writer, "neighbor add %s lladdr %s dev %s",
				    oh_addr_text(&neighbor->key.address).s,
				    oh_mac_text(&neighbor->static_mac).s,
				    config_word(writer, iface_get(neighbor->key.iface)->name));
	}
	cursor->position = position;
	return true;
}

static void append_nexthops(struct config_writer *writer, struct text *text,
			    const struct hop_group *group)
{
	for (const struct nexthop *hop = group->members; hop < group->members + group->count;
	     hop++) {
		const struct iface *iface = hop->iface == IFACE_NONE ? NULL : iface_get(hop->iface);

		if (group->count > 1 || hop->weight != 1)
			append(text, " nexthop");
		if (nexthop_has_gateway(hop))
			append(text, " via %s", oh_addr_text(&hop->via).s);
		if (iface)
			append(text, " dev %s", config_word(writer, iface->name));
		if (hop->weight != 1)
			append(text, " weight %u", hop->weight);
	}
}

/* `route add` would refuse a route beside a connected one, which is always the prefix's best. */
static const char *verb_for(const struct oh_route *route)
{
	struct oh_route best;

	oh_lpm_find(router.lpm, &route->prefix, &best, 1);
	return best.source == SOURCE_CONNECTED && best.metric == route->metric ? "replace" : "add";
}

static void show_route(struct config_writer *writer, const struct oh_route *route)
{
	const struct hop_group *group = hop_group(route->hop);
	struct oh_text prefix = oh_prefix_text(&route->prefix);
	static struct text nexthops;
	char metric[32] = "";

	nexthops.length = 0;
	if (route->metric)
		snprintf(metric, sizeof(metric), " metric %u", route->metric);
	append_nexthops(writer, &nexthops, group);
	if (group->type != ROUTE_UNICAST)
		config_line(writer, "route %s %s %s%s", verb_for(route),
			    route_type_names[group->type], prefix.s, metric);
	else
		config_line(writer, "route %s %s%s%s", verb_for(route), prefix.s, nexthops.s,
			    metric);
}

static bool show_routes(struct config_writer *writer, struct show_cursor *cursor)
{
	struct oh_route routes[LINES_PER_STEP];
	unsigned count = oh_lpm_list(router.lpm, cursor->position++ ? &cursor->last_route : NULL,
				     routes, LINES_PER_STEP);

	for (unsigned i = 0; i < count; i++)
		if (routes[i].source == SOURCE_STATIC && !hop_names_removed_iface(routes[i].hop))
			show_route(writer, &routes[i]);
	if (count)
		cursor->last_route = routes[count - 1];
	return count > 0;
}

bool show_step(struct config_writer *writer, struct show_cursor *cursor)
{
	const struct config_part *part;
	bool more = false;

	switch (cursor->section) {
	case SHOW_SETTINGS:
		show_settings(writer);
		break;
	case SHOW_PORTS:
	case SHOW_VLANS:
	case SHOW_URPF:
		show_ifaces(writer, cursor->section);
		break;
	case SHOW_ADDRESSES:
		show_addresses(writer);
		break;
	case SHOW_NEIGHBORS:
		more = show_neighbors(writer, cursor);
		break;
	case SHOW_ROUTES:
		more = show_routes(writer, cursor);
		break;
	default:
		part = config_parts[cursor->section - SHOW_PARTS];
		if (!part)
			return false;
		more = part->show && part->show(writer, &cursor->position);
	}
	if (!more)
		*cursor = (struct show_cursor){.section = cursor->section + 1};
	return true;
}

static void take_row(void *request, const char *line)
{
	request_row(request, json_pack("{ss}", "command", line));
}

static int step(struct request *request, void *cursor)
{
	struct config_writer writer = {.take = take_row, .context = request};
	bool more = show_step(&writer, cursor);

	if (writer.result < 0) {
		request->error = writer.error;
		return writer.result;
	}
	return more ? REQUEST_AGAIN : request_end_rows(request);
}

int cmd_config_show(struct request *request)
{
	static const struct request_job job = {.step = step, .release = free};
	struct show_cursor *cursor = oh_alloc(sizeof(*cursor));

	return cursor ? request_continue(request, &job, cursor) : oh_fail_memory(&request->error);
}
