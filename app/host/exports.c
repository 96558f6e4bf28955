/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A pass has two parts, both in steps. If static routes have changed, it walks the RIB for their
 * prefixes. It then works out what each prefix should be, and the scribe sends what differs.
 */
#include "app/host/exports.h"

#include <event2/event.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>
#include <xxhash.h>

#include "app/host/netlink.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/route.h"
#include "lib/base/mem.h"

#define ROUTES_PER_STEP 4096
#define PREFIXES_PER_STEP 512
#define ORDERS_MAX 16
#define LENGTHS (128 + 1)
#define REST_PER_STEP (2 * OH_MILLISECOND) /* so that churn cannot keep a walk going for ever */

/* Other values are digests of paths. */
#define ABSENT 0
#define UNKNOWN 1

struct export
{
	struct map_node node;
	struct oh_prefix prefix;
	uint64_t in_linux;
	int refusal;
};

struct order {
	struct export *export;
	struct kernel_route route;
	int status;
};

static struct {
	struct helper_task task;
	struct order orders[ORDERS_MAX];
	unsigned ordered; /* the scribe has them, between steps */

	struct event *timer;
	struct map all;
	uint64_t static_updates, upsets; /* as last seen */
	bool wants_walk, wants_review, doubts;
	bool warned;

	bool walking, resends;
	struct route_walk walk;
	struct oh_prefix last_static;
	size_t of_length[OH_FAMILIES][LENGTHS], taken[OH_FAMILIES];
	unsigned too_long[OH_FAMILIES]; /* the least length that is left out */
	struct export *next;		/* to be reviewed */
	unsigned steps;
	uint64_t rest_until;
} self;

static void wake_in(uint64_t delay)
{
	evtimer_add(self.timer,
		    (&(struct timeval){delay / OH_SECOND, delay % OH_SECOND / OH_MICROSECOND}));
}

static bool is_under_way(void)
{
	return self.walking || self.next || self.ordered;
}

void exports_review(void)
{
	uint64_t now;

	self.wants_review = true;
	if (!self.timer || self.steps || evtimer_pending(self.timer, NULL))
		return;
	now = oh_now();
	wake_in(self.rest_until > now ? self.rest_until - now : 0);
}

void exports_doubt(void)
{
	self.doubts = true;
	exports_review();
}

void exports_follow(void)
{
	uint64_t static_updates = mirror.router->route_updates - mirror.route_updates;

	if (!self.timer)
		return;
	if (static_updates != self.static_updates) {
		self.static_updates = static_updates;
		self.wants_walk = true;
		exports_review();
	}
	if (mirror.upsets != self.upsets) {
		self.upsets = mirror.upsets;
		exports_doubt();
	}
}

/* Without memory, the next walk tries again. */
static void add(const struct oh_prefix *prefix, uint64_t in_linux)
{
	struct export *export = oh_alloc(sizeof(*export));

	if (!export)
		return;
	*export = (struct export){.prefix = *prefix, .in_linux = in_linux};
	if (map_add(&self.all, &export->node, &export->prefix, sizeof(*prefix)) < 0)
		free(export);
}

void exports_handle(const struct oh_prefix *prefix, bool deleted)
{
	struct export *export = map_find(&self.all, prefix, sizeof(*prefix));

	if (deleted ? !export || export->in_linux == ABSENT : export && export->in_linux != ABSENT)
		return;
	if (export)
		export->in_linux = UNKNOWN;
	else
		add(prefix, UNKNOWN);
	exports_review();
}

static void begin_walk(void)
{
	self.walking = true;
	self.wants_walk = false;
	self.walk = (struct route_walk){0};
	self.last_static.length = LENGTHS;
	memset(self.of_length, 0, sizeof(self.of_length));
	memset(self.taken, 0, sizeof(self.taken));
}

static void note_static(const struct oh_prefix *prefix)
{
	enum oh_family family = prefix->addr.family;

	if (oh_prefix_equal(prefix, &self.last_static))
		return;
	self.last_static = *prefix;
	self.of_length[family][prefix->length]++;
	if (prefix->length < self.too_long[family] && self.taken[family]++ < EXPORTS_MAX &&
	    !map_find(&self.all, prefix, sizeof(*prefix)))
		add(prefix, ABSENT);
}

/* Returns whether the walk had the right limits. */
static bool choose_limits(void)
{
	bool same = true;

	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		unsigned length = 0;
		size_t count = 0;

		while (length < LENGTHS && (count += self.of_length[family][length]) <= EXPORTS_MAX)
			length++;
		same &= length == self.too_long[family];
		self.too_long[family] = length;
	}
	return same;
}

static void walk_some(void)
{
	struct oh_route routes[ROUTES_PER_STEP];
	unsigned count = route_walk_on(&self.walk, mirror.router->rib, routes, ROUTES_PER_STEP);

	for (unsigned i = 0; i < count; i++)
		if (routes[i].source == SOURCE_STATIC &&
		    hop_group(mirror.router, routes[i].hop)->count)
			note_static(&routes[i].prefix);
	if (count == ROUTES_PER_STEP)
		return;
	self.walking = false;
	if (!choose_limits())
		begin_walk();
}

static void take_paths(struct order *order, oh_hop hop)
{
	const struct hop_group *group = hop_group(mirror.router, hop);

	for (unsigned i = 0; i < group->count; i++) {
		const struct twin *twin = twin_of_iface(hop_member_egress(mirror.router, hop, i));

		if (twin && hop_member_health(mirror.router, hop, i) != HEALTH_DEAD)
			order->route.target.paths[order->route.target.count++] =
				(struct kernel_path){
					.ifindex = twin->tap.ifindex,
					.gateway = group->members[i].via,
					.has_gateway = nexthop_has_gateway(&group->members[i]),
					.weight = group->members[i].weight,
				};
	}
}

/* Returns false if the prefix has no static route that Linux might get. */
static bool write_order(struct order *order, struct export *export)
{
	struct oh_route routes[ROUTES_OF_PREFIX_MAX];
	unsigned count = oh_lpm_find(mirror.router->rib, &export->prefix, routes, OH_COUNT(routes));
	bool found = false;

	order->export = export;
	order->route.prefix = export->prefix;
	order->route.table = RT_TABLE_MAIN;
	order->route.target.count = 0;
	if (export->prefix.length >= self.too_long[export->prefix.addr.family])
		return false;
	for (unsigned i = 0; i < count; i++) {
		if (routes[i].source != SOURCE_STATIC)
			continue;
		found = true;
		if (hop_delivers(mirror.router, routes[i].hop)) {
			take_paths(order, routes[i].hop);
			break;
		}
	}
	return found;
}

static void review_one(struct export *export)
{
	struct order *order = &self.orders[self.ordered];
	bool stays = write_order(order, export);
	uint64_t wanted =
		order->route.target.count
			? XXH64(order->route.target.paths,
				order->route.target.count * sizeof(*order->route.target.paths), 0) |
				  2
			: ABSENT;

	if (wanted != export->in_linux || (self.resends && wanted != ABSENT)) {
		export->in_linux = wanted;
		self.ordered++;
		self.wants_review |= !stays;
	} else if (!stays) {
		map_remove(&self.all, &export->node);
		free(export);
	}
}

static void send_orders(struct helper_task *task OH_UNUSED)
{
	for (unsigned i = 0; i < self.ordered; i++) {
		struct order *order = &self.orders[i];

		order->status = netlink_export_route(mirror.scribe.socket, &order->route);
	}
}

static void take_answers(struct helper_task *task OH_UNUSED)
{
	for (unsigned i = 0; i < self.ordered; i++) {
		const struct order *order = &self.orders[i];

		/* A link that has just gone down is no fault. */
		order->export->refusal =
			order->route.target.count && order->status != -ENETDOWN ? order->status : 0;
		if (order->route.target.count && order->status < 0)
			order->export->in_linux = UNKNOWN;
	}
	self.ordered = 0;
	wake_in(0);
}

static void end_pass(void)
{
	struct oh_error warning;
	bool falls_short = exports_fall_short(&warning);

	if (falls_short && !self.warned)
		log_warning("%s", warning.message);
	self.warned = falls_short;
	self.rest_until = oh_now() + (self.steps - 1) * REST_PER_STEP;
	self.steps = 0;
	if (self.wants_review)
		exports_review();
}

static void step(evutil_socket_t fd OH_UNUSED, short what OH_UNUSED, void *context OH_UNUSED)
{
	bool begins = !self.steps++;

	if (begins &&
	    !mirror.router->running) { /* the routes of an earlier run may yet be wanted */
		self.steps = 0;
		wake_in(REST_PER_STEP);
		return;
	}
	if (begins && self.wants_walk)
		begin_walk();
	begins |= self.walking;
	if (self.walking)
		walk_some();
	if (begins && !self.walking) {
		self.next = map_first(&self.all);
		self.resends = self.doubts;
		self.doubts = false;
		self.wants_review = self.wants_walk;
	}
	for (unsigned i = 0; i < PREFIXES_PER_STEP && self.next && self.ordered < ORDERS_MAX; i++) {
		struct export *export = self.next;

		self.next = map_next(&export->node);
		review_one(export);
	}
	if (self.ordered) {
		self.task = (struct helper_task){send_orders, take_answers};
		helper_submit(mirror.scribe.helper, &self.task);
	} else if (is_under_way()) {
		wake_in(0);
	} else {
		end_pass();
	}
}

bool exports_are_level(void)
{
	return !self.wants_review && !self.steps;
}

bool exports_fall_short(struct oh_error *warning)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (self.too_long[family] == LENGTHS)
			continue;
		oh_error_set(warning,
			     "Linux gets at most %d static %s routes, so the router's own traffic "
			     "does not follow those of /%u and longer",
			     EXPORTS_MAX, oh_family_name(family), self.too_long[family]);
		return true;
	}
	MAP_FOREACH(struct export, export, &self.all) {
		if (!export->refusal)
			continue;
		oh_error_set(
			warning,
			"the router's own traffic does not follow the static route to %s, which "
			"Linux refuses: %s",
			oh_prefix_text(&export->prefix).s, strerror(-export->refusal));
		return true;
	}
	return false;
}

int exports_start(struct oh_error *error)
{
	self.too_long[OH_IPV4] = self.too_long[OH_IPV6] = LENGTHS;
	self.timer = evtimer_new(loop_events(), step, NULL);
	return self.timer ? 0 : oh_fail_memory(error);
}

void exports_stop(void)
{
	if (self.timer)
		event_free(self.timer);
	map_free_items(&self.all);
	memset(&self, 0, sizeof(self));
}
