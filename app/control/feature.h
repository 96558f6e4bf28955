/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A feature: a folder of app/features/ that defines `const struct feature NAME_feature`, and the
 * handlers of its commands. This is all that the rest of the daemon knows of it.
 */
#pragma once

#include "app/control/json.h"
#include "app/control/metric.h"
#include "app/datapath/counters.h"
#include "app/router/state.h"

#define FEATURE_KINDS_MAX 4
#define VERIFY_SCRATCH 8

struct command;
struct decision;
struct device_config;
struct kind;
struct request;

/* The packet that `route get` asks about. */
struct probe {
	const struct router *router;
	struct view view; /* what workers see */
	iface_id ingress; /* may be IFACE_NONE */
	const struct vrf *vrf;
	struct oh_addr source, destination;
	struct transport transport;
	/* For explainers: the packet, and what became of it. */
	const uint8_t *ip;
	const struct decision *decision;
};

/* Adds to the reply what in a stage applies to the packet. The verdict is decide_packet()'s. */
typedef void probe_explainer(const struct probe *probe, json_t *reply);

/* Any member may be left out. */
struct feature {
	/* What it has in a configuration, in the order in which they are made and saved. */
	const struct kind *kinds[FEATURE_KINDS_MAX];
	struct observer observer;

	/* Before the configuration, under --check too; and after its first publish. */
	int (*start)(struct router *router, struct oh_error *error);
	int (*ready)(struct router *router, struct oh_error *error);
	void (*tick)(struct router *router);	 /* ten times a second */
	void (*stopping)(struct router *router); /* loop and workers still run */
	/* If it started, in reverse order: once workers have stopped, and last of all. */
	void (*quiesce)(struct router *router);
	void (*stop)(struct router *router);

	/* After a client's command that is no query, if it has succeeded. */
	void (*commanded)(const struct command *command);

	/* Just before a device is opened. It may refuse. */
	int (*port_opening)(struct router *router, const struct device_config *config,
			    struct oh_error *error);

	/* Its keys of `stats`, the metrics that they give, and its rows of `table show`. */
	void (*stats)(const struct router *router, json_t *reply);
	/* More keys like those, for `top` and the metrics only: too many for one reply. */
	void (*readings)(const struct router *router, json_t *readings);
	void (*clear)(const struct router *router); /* `stats clear`, for its listings */
	const struct metric_section *metrics;
	void (*tables)(const struct router *router, oh_lpm_table_visitor *visit, void *context);
	/* Its part of `route verify`. It returns as a step does; `scratch` starts zeroed. */
	int (*verify)(struct request *request, const struct vrf *vrf,
		      uint64_t scratch[VERIFY_SCRATCH]);
	/* Its part of `route get`: before local delivery is decided, and after the lookup. */
	probe_explainer *explain_input, *explain_routed;
};

/* In the order of app/features/meson.build; ends with NULL. */
extern const struct feature *const features[];

/* Calls a hook that cannot fail, in every feature that has it. */
#define FEATURES_CALL(hook, ...)                                                  \
	do {                                                                      \
		for (const struct feature *const *each = features; *each; each++) \
			if ((*each)->hook)                                        \
				(*each)->hook(__VA_ARGS__);                       \
	} while (0)

int features_start(struct router *router, struct oh_error *error);
int features_ready(struct router *router, struct oh_error *error);
void features_quiesce(struct router *router);
void features_stop(struct router *router);
int features_port_opening(struct router *router, const struct device_config *config,
			  struct oh_error *error);

/* The kinds of all features, in order; NULL past the last. */
#define KINDS_MAX 64
const struct kind *features_kind(unsigned index);
