/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/lpm/model.h"

#include <stdlib.h>

void model_free(struct model *model)
{
	free(model->routes);
	*model = (struct model){0};
}

struct oh_route *model_find(const struct model *model, const struct oh_route *route)
{
	for (size_t i = 0; i < model->count; i++) {
		struct oh_route *other = &model->routes[i];

		if (other->prefix.length == route->prefix.length &&
		    other->metric == route->metric && other->source == route->source &&
		    oh_prefix_equal(&other->prefix, &route->prefix))
			return other;
	}
	return NULL;
}

void model_append(struct model *model, const struct oh_route *route)
{
	if (model->count == model->room) {
		struct oh_route *routes;

		model->room = 2 * model->room + 16;
		routes = reallocarray(model->routes, model->room, sizeof(*routes));
		if (!routes)
			abort();
		model->routes = routes;
	}
	model->routes[model->count++] = *route;
}

void model_replace(struct model *model, const struct oh_route *route)
{
	struct oh_route *present = model_find(model, route);

	if (present)
		present->hop = route->hop;
	else
		model_append(model, route);
}

bool model_delete(struct model *model, const struct oh_route *route)
{
	struct oh_route *present = model_find(model, route);

	if (present)
		*present = model->routes[--model->count];
	return present;
}

static bool holds(const struct oh_prefix *prefix, const struct oh_addr *addr)
{
	unsigned byte = 0, bits = prefix->length;

	if (prefix->addr.family != addr->family)
		return false;
	for (; bits >= 8; bits -= 8, byte++)
		if (prefix->addr.bytes[byte] != addr->bytes[byte])
			return false;
	return !bits || (prefix->addr.bytes[byte] ^ addr->bytes[byte]) >> (8 - bits) == 0;
}

static bool beats(const struct oh_route *a, const struct oh_route *b)
{
	if (a->prefix.length != b->prefix.length)
		return a->prefix.length > b->prefix.length;
	return a->metric != b->metric ? a->metric < b->metric : a->source < b->source;
}

const struct oh_route *model_match(const struct model *model, const struct oh_addr *addr)
{
	const struct oh_route *best = NULL;

	for (size_t i = 0; i < model->count; i++)
		if (holds(&model->routes[i].prefix, addr) &&
		    !(model->suspended && model->suspended[model->routes[i].hop]) &&
		    (!best || beats(&model->routes[i], best)))
			best = &model->routes[i];
	return best;
}

int model_compare(const struct oh_route *a, const struct oh_route *b)
{
	int order = oh_prefix_compare(&a->prefix, &b->prefix);

	return order ? order : beats(b, a) - beats(a, b);
}

static int compare(const void *a, const void *b)
{
	return model_compare(a, b);
}

void model_sort(struct model *model)
{
	if (model->count)
		qsort(model->routes, model->count, sizeof(*model->routes), compare);
}
