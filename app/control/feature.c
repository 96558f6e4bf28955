/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/control/feature.h"

#include <assert.h>

#include "app/router/router.h"

static unsigned started, kind_count;
static const struct kind *kinds[KINDS_MAX];

static void enlist(struct router *router, const struct feature *feature)
{
	router_observe(router, &feature->observer);
	for (unsigned i = 0; i < FEATURE_KINDS_MAX && feature->kinds[i]; i++) {
		assert(kind_count < KINDS_MAX);
		kinds[kind_count++] = feature->kinds[i];
	}
}

int features_start(struct router *router, struct oh_error *error)
{
	for (; features[started]; started++) {
		int rc = features[started]->start ? features[started]->start(router, error) : 0;

		if (rc < 0)
			return rc;
		enlist(router, features[started]);
	}
	return 0;
}

int features_ready(struct router *router, struct oh_error *error)
{
	int rc = 0;

	for (unsigned i = 0; features[i] && rc == 0; i++)
		rc = features[i]->ready ? features[i]->ready(router, error) : 0;
	return rc;
}

void features_quiesce(struct router *router)
{
	for (unsigned i = started; i-- > 0;)
		if (features[i]->quiesce)
			features[i]->quiesce(router);
}

void features_stop(struct router *router)
{
	while (started > 0)
		if (features[--started]->stop)
			features[started]->stop(router);
	kind_count = 0;
}

int features_port_opening(struct router *router, const struct device_config *config,
			  struct oh_error *error)
{
	int rc = 0;

	for (unsigned i = 0; features[i] && rc == 0; i++)
		rc = features[i]->port_opening ? features[i]->port_opening(router, config, error)
					       : 0;
	return rc;
}

const struct kind *features_kind(unsigned index)
{
	return index < kind_count ? kinds[index] : NULL;
}
