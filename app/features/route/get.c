/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * route get: the route to an address and, given more of a packet, the workers' decisions about it.
 */
#include "app/command/words.h"
#include "app/control/feature.h"
#include "app/control/request.h"
#include "app/datapath/decide.h"
#include "app/features/route/describe.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/route.h"
#include "lib/base/number.h"

/* Documentation addresses stand in for a source that is not given. */
static const struct oh_addr any_source[OH_FAMILIES] = {
	{{192, 0, 2, 0}, OH_IPV4},
	{{0x20, 0x01, 0x0d, 0xb8}, OH_IPV6},
};

static int read_protocol(const char *text, uint8_t *protocol, struct oh_error *error)
{
	static const char *const names[] = {
		[IPPROTO_ICMP] = "icmp",     [IPPROTO_TCP] = "tcp",   [IPPROTO_UDP] = "udp",
		[IPPROTO_ICMPV6] = "icmpv6", [IPPROTO_SCTP] = "sctp",
	};
	uint64_t number = 0;

	while (number < OH_COUNT(names) && (!names[number] || strcmp(names[number], text) != 0))
		number++;
	if (number == OH_COUNT(names) && !oh_parse_uint(text, UINT8_MAX, &number))
		return oh_fail(error, EINVAL,
			       "proto must be tcp, udp, sctp, icmp, icmpv6 or 0 to 255, not %s",
			       words_show(text).s);
	*protocol = number;
	return 0;
}

static int read_transport(struct request *request, struct transport *transport)
{
	const char *protocol = command_arg(request->command, "proto");
	struct oh_error *error = &request->error;
	uint32_t source = 0, destination = 0;
	int rc = read_protocol(protocol ? protocol : "udp", &transport->protocol, error);

	if (rc == 0)
		rc = command_number(request->command, "sport", 0, UINT16_MAX, &source, error);
	if (rc == 0)
		rc = command_number(request->command, "dport", 0, UINT16_MAX, &destination, error);
	transport->has_ports = protocol_has_ports(transport->protocol);
	if (transport->has_ports) {
		transport->source_port = source;
		transport->destination_port = destination;
	}
	return rc;
}

static int read_probe(struct request *request, struct probe *probe)
{
	const char *source = command_arg(request->command, "from");
	struct oh_error *error = &request->error;
	struct iface *iface;
	int rc =
		oh_addr_parse(command_arg(request->command, "ADDRESS"), &probe->destination, error);

	if (rc < 0)
		return rc;
	probe->source = any_source[probe->destination.family];
	if (source && (rc = oh_addr_parse(source, &probe->source, error)) < 0)
		return rc;
	if (probe->source.family != probe->destination.family)
		return oh_fail(error, EINVAL,
			       "the source and the destination are of different families");
	rc = request_iface(request, "iif", &iface);
	if (rc < 0)
		return rc;
	if (iface && !publish_is_current(probe->router))
		return oh_fail(error, EAGAIN, "changes are still being published; try again");
	probe->iface = iface ? iface->id : IFACE_NONE;
	return read_transport(request, &probe->transport);
}

static enum drop_reason explain_next_hop(const struct probe *probe, json_t *reply)
{
	const struct view *view = &probe->view;
	uint32_t hash = flow_hash(view->root->flow_seed, &probe->source, &probe->destination,
				  &probe->transport);
	const struct dp_adjacency *next = view_member(view, probe->hop, hash), *host;
	const struct oh_addr *address = &next->address;

	if (next->kind == ADJ_ON_LINK) {
		address = &probe->destination;
		host = view_neighbor(view, next->iface, address);
		next = host ? host : next;
	}
	if (next->kind >= ADJ_ON_LINK)
		json_set_text(reply, "next_hop", oh_addr_text(address).s);
	if (iface_get(probe->router, next->iface)) {
		json_set_text(reply, "dev", iface_get(probe->router, next->iface)->name);
		json_object_set_new(reply, "mtu", json_integer(view->ifaces[next->iface].mtu));
	}
	if (next->kind == ADJ_RESOLVED)
		json_set_text(reply, "lladdr", oh_mac_text(&next->destination).s);
	return view_obstacle(view, next);
}

static bool drops(probe_explainer *stage, struct probe *probe, json_t *reply,
		  enum drop_reason *reason)
{
	*reason = stage ? stage(probe, reply) : DROP_NONE;
	return *reason != DROP_NONE;
}

/* The stages in the workers' order. `reason` is set for VERDICT_DROP. */
static enum verdict explain(struct probe *probe, json_t *reply, enum drop_reason *reason)
{
	const struct view *view = &probe->view;
	enum verdict verdict;

	for (unsigned i = 0; features[i]; i++)
		if (drops(features[i]->explain_input, probe, reply, reason))
			return VERDICT_DROP;
	verdict = view_screen(view, probe->iface, &probe->source, &probe->destination, reason);
	if (verdict != VERDICT_FORWARD)
		return verdict;
	*reason = DROP_URPF;
	if (!view_urpf_passes(view, probe->iface, view_lookup(view, &probe->source)))
		return VERDICT_DROP;
	for (unsigned i = 0; features[i]; i++)
		if (drops(features[i]->explain_routed, probe, reply, reason))
			return VERDICT_DROP;
	*reason = explain_next_hop(probe, reply);
	return *reason == DROP_NONE ? VERDICT_FORWARD : VERDICT_DROP;
}

/* The image knows the next hop; only the RIB knows which prefix it came from. */
static void describe_route(const struct probe *probe, json_t *reply)
{
	struct oh_route route;

	if (!hop_group(probe->router, probe->hop) ||
	    !oh_lpm_match(probe->router->rib, &probe->destination, &route)) {
		json_object_set_new(reply, "prefix", json_null());
		return;
	}
	route.hop = probe->hop;
	json_object_update_new(reply, route_describe(probe->router, &route));
}

int cmd_route_get(struct request *request)
{
	static const char *const verdict_names[] = {"forward", "local", "drop"};
	struct probe probe = {.router = request->router,
			      .view = view_of(oh_store_published(request->router->store))};
	enum drop_reason reason;
	enum verdict verdict;
	json_t *reply;
	int rc = read_probe(request, &probe);

	if (rc < 0)
		return rc;
	reply = request_reply(request);
	if (!reply)
		return oh_fail_memory(&request->error);
	probe.hop = view_lookup(&probe.view, &probe.destination);
	describe_route(&probe, reply);
	if (request->command->count == 1)
		return 0;
	verdict = explain(&probe, reply, &reason);
	json_set_text(reply, "verdict", verdict_names[verdict]);
	if (verdict == VERDICT_DROP)
		json_set_text(reply, "reason", drop_names[reason]);
	return 0;
}
