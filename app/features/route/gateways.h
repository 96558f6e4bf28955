/* SPDX-License-Identifier: BSD-3-Clause */
/* The next hop of a route in a file: one of those given with `via`, or else the file's own. */
#pragma once

#include "app/control/request.h"
#include "app/features/route/map.h"
#include "app/router/hop.h"
#include "lib/formats/routes.h"

/* Starts zeroed. */
struct gateways {
	struct request *request;
	struct vrf *vrf;	       /* held */
	bool recursive;		       /* for the gateways that have no interface */
	struct oh_route_extras extras; /* of the record in hand; the caller sets them */
	struct spread {
		oh_hop hops[COMMAND_WORDS_MAX / 2]; /* held */
		unsigned count;
		/* The file's next hops take the given ones in turn: 1 + an index into `hops`. */
		struct prefix_map turns;
		unsigned next_turn;
	} given[OH_FAMILIES];

	/* The file's own next hop that was last asked for, since runs of one are the rule. */
	oh_hop own; /* held */
	struct oh_record_hop own_text;
	enum oh_family own_family;
	struct oh_route_extras own_extras;

	/* Interfaces that the file names and we do not have. */
	bool has_unknown_dev;
	char unknown_dev[sizeof(((struct oh_record_hop *)0)->dev)];
};

int gateways_parse(struct gateways *gateways, struct request *request, struct vrf *vrf);
void gateways_release(struct gateways *gateways);

/* `hop` is held until the next call. -EINVAL says that the fault is the record's. */
int gateways_choose(struct gateways *gateways, const struct oh_route_record *record, oh_hop *hop,
		    struct oh_error *error);
/* Whether that would be one of those given with `via`. */
bool gateways_are_given(const struct gateways *gateways, const struct oh_route_record *record);
/* Adds the paths of `earlier` to those of `hop`, and holds the result in the same way. */
int gateways_join(struct gateways *gateways, oh_hop earlier, oh_hop *hop, struct oh_error *error);
