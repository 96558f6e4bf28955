/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * route get: the route to an address and, given more of a packet, the workers' decisions about it.
 */
#include "app/control/feature.h"
#include "app/control/request.h"
#include "app/datapath/decide.h"
#include "app/features/route/describe.h"
#include "app/features/route/packet.h"
#include "app/features/vrf/vrf.h"
#include "app/router/iface.h"
#include "app/router/publish.h"
#include "app/router/route.h"

/* Documentation addresses stand in for a source that is not given. */
static const struct oh_addr any_source[OH_FAMILIES] = {
	{{192, 0, 2, 0}, OH_IPV4},
	{{0x20, 0x01, 0x0d, 0xb8}, OH_IPV6},
};

/* `iif` says which VRF it is, too. */
static int read_place(struct request *request, struct probe *probe)
{
	struct iface *iface;
	struct vrf *vrf;
	int rc = request_iface(request, "iif", &iface);

	if (rc == 0)
		rc = request_vrf(request, &vrf);
	if (rc < 0)
		return rc;
	if (iface && command_arg(request->command, "vrf") && iface->vrf != vrf)
		return oh_fail(&request->error, EINVAL, "%s is in VRF %s, not in %s", iface->name,
			       iface->vrf->name, vrf->name);
	if ((iface || vrf->id != VRF_DEFAULT) && !publish_is_current(probe->router))
		return oh_fail(&request->error, EAGAIN,
			       "changes are still being published; try again");
	probe->ingress = iface ? iface->id : IFACE_NONE;
	probe->vrf = iface ? iface->vrf : vrf;
	return 0;
}

static int read_probe(struct request *request, struct probe *probe, uint8_t *ip)
{
	const char *source = command_arg(request->command, "from");
	struct oh_error *error = &request->error;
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
	rc = read_place(request, probe);
	if (rc == 0)
		rc = packet_write(request->command, &probe->source, &probe->destination, ip, error);
	if (rc == 0)
		probe->transport = ip_transport(ip, probe->source.family);
	return rc;
}

static void explain_next_hop(const struct probe *probe, json_t *reply)
{
	const struct decision *decision = probe->decision;
	const struct dp_adjacency *next = decision->adjacency;
	iface_id first = decision->tunnel ? decision->tunnel : next->iface;
	const struct iface *egress = iface_get(probe->router, first);
	struct oh_mac mac;

	if (next->kind >= ADJ_ON_LINK && next->kind != ADJ_TUNNEL)
		json_set_text(reply, "next_hop", oh_addr_text(&decision->next_hop).s);
	if (egress) {
		json_set_text(reply, "dev", egress->name);
		json_set_count(reply, "mtu", decision->mtu);
	}
	if (decision->tunnel && iface_get(probe->router, next->iface))
		json_set_text(reply, "outer_dev", iface_get(probe->router, next->iface)->name);
	if (next->kind == ADJ_RESOLVED) {
		memcpy(&mac, adjacency_header(next), sizeof(mac));
		json_set_text(reply, "lladdr", oh_mac_text(&mac).s);
	}
}

static void explain(struct probe *probe, const uint8_t *ip, json_t *reply)
{
	struct decision decision = decide_packet(&probe->view, probe->ingress, probe->vrf->id, ip);

	probe->ip = ip;
	probe->decision = &decision;
	FEATURES_CALL(explain_input, probe, reply);
	if (decision.reached >= STEP_ROUTED)
		FEATURES_CALL(explain_routed, probe, reply);
	if (decision.reached == STEP_OUTPUT)
		explain_next_hop(probe, reply);
	if (decision.vrf != probe->vrf->id && vrf_get(probe->router, decision.vrf))
		json_set_text(reply, "last_vrf", vrf_get(probe->router, decision.vrf)->name);
	probe->ip = NULL;
	probe->decision = NULL;

	if (exit_kind(decision.exit) == EXIT_PORT) {
		json_set_text(reply, "verdict", "forward");
	} else if (exit_is_to_host(decision.exit) || exit_reason(decision.exit) == DROP_NO_HOST) {
		json_set_text(reply, "verdict", "local");
	} else if (decision.exit == EXIT_CLASS + CLASS_FOREIGN) {
		json_set_text(reply, "verdict", "pass");
	} else if (decision.exit == EXIT_CLASS + CLASS_UNRESOLVED &&
		   decision.adjacency->kind == ADJ_ON_LINK) {
		json_set_text(reply, "verdict",
			      "not resolved yet"); /* its first packet has Linux ask */
	} else {
		json_set_text(reply, "verdict", "drop");
		json_set_text(reply, "reason", drop_names[exit_reason(decision.exit)]);
	}
}

/* The image knows the next hop; only the RIB knows which prefix it came from. */
static void describe_route(const struct probe *probe, json_t *reply)
{
	oh_hop hop = view_lookup(&probe->view, probe->vrf->id, &probe->destination);
	struct oh_route route;

	if (hop_group(probe->router, hop) &&
	    oh_lpm_match(probe->vrf->rib, &probe->destination, &route)) {
		route.hop = hop;
	} else if (!route_find_any(probe->vrf->rib, &probe->destination, &route) ||
		   hop_delivers(probe->router, route.hop)) { /* an inactive one explains a drop */
		json_object_set_new(reply, "prefix", json_null());
		return;
	}
	json_object_update_new(reply, route_describe(probe->router, &route));
}

int cmd_route_get(struct request *request)
{
	struct probe probe = {.router = request->router,
			      .view = view_of(oh_store_published(request->router->store))};
	uint8_t ip[PACKET_ROOM];
	json_t *reply;
	int rc = read_probe(request, &probe, ip);

	if (rc < 0)
		return rc;
	reply = request_reply(request);
	if (!reply)
		return oh_fail_memory(&request->error);
	describe_route(&probe, reply);
	if (probe.vrf->id != VRF_DEFAULT)
		json_set_text(reply, "vrf", probe.vrf->name);
	if (view_scope(&probe.view, probe.vrf->id, &probe.destination) == SCOPE_LOCAL)
		json_set_text(reply, "verdict", "local");
	if (request->command->count > (command_arg(request->command, "vrf") ? 2 : 1))
		explain(&probe, ip, reply);
	return 0;
}
