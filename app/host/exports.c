/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A pass has two parts, both in steps. If static routes have changed, it walks their VRFs' RIBs for
 * their prefixes. It then works out what each prefix should be, and the scribe sends what differs.
 */
#include "app/host/exports.h"

#include <event2/event.h>
#include <stdlib.h>
#include <xxhash.h>

#include "app/host/masters.h"
#include "app/host/netlink.h"
#include "app/host/tables.h"
#include "app/log.h"
#include "app/loop/loop.h"
#include "app/router/route.h"
#include "lib/base/mem.h"

#define ROUTES_PER_STEP 4096
#define ROUTES_PER_VRF 16 /* what beginning a walk counts as */
#define PREFIXES_PER_STEP 512
#define ORDERS_MAX 16
#define LENGTHS (128 + 1)
#define REST_PER_STEP (2 * OH_MILLISECOND) /* so that churn cannot keep a walk going for ever */

/* Other values are digests of paths. */
#define ABSENT 0
#define UNKNOWN 1

struct export_key {
	uint32_t table;
	struct oh_prefix prefix;
	uint16_t zero;
};

struct export
{
	struct map_node node;
	struct export_key key;
	uint64_t in_linux;
	int refusal;
};

/* What the last walk of a VRF found. */
struct ledger {
	uint64_t updates; /* its `route_updates`, if no static route has changed since */
	bool is_void;
	uint8_t too_long[OH_FAMILIES]; /* the least length that is left out, or 0 */
};

static struct ledger ledgers[VRF_IDS];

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
	uint64_t updates, upsets; /* as last seen, and as in a ledger */
	bool wants_walk, wants_review, doubts;
	bool warned;

	bool walking, resends;
	struct route_walk walk; /* not started: on its way to a VRF that needs one */
	struct oh_prefix last_static;
	size_t of_length[OH_FAMILIES][LENGTHS], taken[OH_FAMILIES];
	struct export *next; /* to be reviewed */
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

void exports_discount_update(const struct vrf *vrf)
{
	self.updates++;
	ledgers[vrf->id].updates++;
}

void exports_follow_vrf(const struct vrf *vrf)
{
	ledgers[vrf->id] = (struct ledger){.is_void = true};
	if (self.walk.vrf == vrf->id)
		self.walk.started = false;
	self.wants_walk = true;
	exports_review();
}

void exports_follow(void)
{
	if (!self.timer)
		return;
	if (mirror.router->route_updates != self.updates) {
		self.updates = mirror.router->route_updates;
		self.wants_walk = true;
		exports_review();
	}
	if (mirror.upsets != self.upsets) {
		self.upsets = mirror.upsets;
		exports_doubt();
	}
}

/* Without memory, the next walk tries again. */
static void add(const struct export_key *key, uint64_t in_linux)
{
	struct export *export = oh_alloc(sizeof(*export));

	if (!export)
		return;
	*export = (struct export){.key = *key, .in_linux = in_linux};
	if (map_add(&self.all, &export->node, &export->key, sizeof(*key)) < 0)
		free(export);
}

void exports_handle(const struct kernel_route *route, bool deleted)
{
	const struct export_key key = {route->table, route->prefix};
	struct export *export = map_find(&self.all, &key, sizeof(key));

	if (deleted ? !export || export->in_linux == ABSENT : export && export->in_linux != ABSENT)
		return;
	if (export)
		export->in_linux = UNKNOWN;
	else
		add(&key, UNKNOWN);
	exports_review();
}

static bool is_too_long(const struct vrf *vrf, const struct oh_prefix *prefix)
{
	unsigned too_long = ledgers[vrf->id].too_long[prefix->addr.family];

	return too_long && prefix->length >= too_long;
}

static void begin_walk(const struct vrf *vrf)
{
	ledgers[vrf->id].updates = vrf->route_updates;
	ledgers[vrf->id].is_void = false;
	self.walk = (struct route_walk){.vrf = vrf->id};
	self.last_static.length = LENGTHS;
	memset(self.of_length, 0, sizeof(self.of_length));
	memset(self.taken, 0, sizeof(self.taken));
}

static void note_static(const struct vrf *vrf, const struct oh_prefix *prefix)
{
	const struct export_key key = {vrf->table, *prefix};
	enum oh_family family = prefix->addr.family;

	if (oh_prefix_equal(prefix, &self.last_static))
		return;
	self.last_static = *prefix;
	self.of_length[family][prefix->length]++;
	if (!is_too_long(vrf, prefix) && self.taken[family]++ < EXPORTS_MAX &&
	    !map_find(&self.all, &key, sizeof(key)))
		add(&key, ABSENT);
}

/* A walk that had other limits must be made again. */
static void choose_limits(struct ledger *ledger)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		unsigned length = 0;
		size_t count = 0;

		while (length < LENGTHS && (count += self.of_length[family][length]) <= EXPORTS_MAX)
			length++;
		length %= LENGTHS;
		ledger->is_void |= length != ledger->too_long[family];
		ledger->too_long[family] = length;
	}
}

static bool needs_walk(const struct vrf *vrf)
{
	return vrf_is_in_service(vrf) && vrf->table &&
	       (ledgers[vrf->id].is_void || ledgers[vrf->id].updates != vrf->route_updates);
}

/* Returns how many routes it has read, of the VRF that it has come to. */
static unsigned walk_vrf(const struct vrf *vrf, unsigned room)
{
	struct oh_route routes[ROUTES_PER_STEP];
	unsigned count;

	if (!self.walk.started)
		begin_walk(vrf);
	count = route_walk_on(&self.walk, vrf->rib, routes, room);
	for (unsigned i = 0; i < count; i++) {
		enum route_type type = hop_as_given(mirror.router, routes[i].hop)->type;

		if (routes[i].source == SOURCE_STATIC &&
		    (type == ROUTE_UNICAST || type == ROUTE_VRF))
			note_static(vrf, &routes[i].prefix);
	}
	if (count < room) {
		choose_limits(&ledgers[vrf->id]);
		self.walk = (struct route_walk){.vrf = vrf->id + !ledgers[vrf->id].is_void};
	}
	return count;
}

static void walk_some(void)
{
	int room = ROUTES_PER_STEP;

	while (room > 0 && self.walk.vrf < vrfs_end(mirror.router)) {
		const struct vrf *vrf = vrf_get(mirror.router, self.walk.vrf);

		if (self.walk.started || needs_walk(vrf))
			room -= walk_vrf(vrf, room) + ROUTES_PER_VRF;
		else
			self.walk.vrf++;
	}
	self.walking = self.walk.vrf < vrfs_end(mirror.router);
}

/* Linux can look again only through a VRF device. */
static void take_paths(struct kernel_target *target, oh_hop hop)
{
	const struct hop_group *group = hop_group(mirror.router, hop);

	target->mtu = group->mtu;
	if (group->type == ROUTE_VRF) {
		int device = master_of_table(vrf_get(mirror.router, group->vrf)->table);

		if (device)
			target->paths[target->count++] = (struct kernel_path){device, .weight = 1};
	}
	for (unsigned i = 0; i < group->count; i++) {
		const struct twin *twin = twin_of_iface(hop_member_egress(mirror.router, hop, i));

		if (twin && hop_member_health(mirror.router, hop, i) != HEALTH_DEAD)
			target->paths[target->count++] = (struct kernel_path){
				.ifindex = twin->tap.ifindex,
				.gateway = group->members[i].via,
				.has_gateway = nexthop_has_gateway(&group->members[i]),
				.weight = group->members[i].weight,
			};
	}
}

/* Returns false if the prefix has no static route that Linux might get. */
static bool write_route(struct kernel_route *route, const struct export_key *key)
{
	const struct vrf *vrf = table_follower(key->table);
	struct oh_route routes[ROUTES_OF_PREFIX_MAX];
	unsigned count;
	bool found = false;

	route->prefix = key->prefix;
	route->table = key->table;
	route->target.count = route->target.mtu = 0;
	if (!vrf || is_too_long(vrf, &key->prefix))
		return false;
	count = oh_lpm_find(vrf->rib, &key->prefix, routes, OH_COUNT(routes));
	for (unsigned i = 0; i < count; i++) {
		if (routes[i].source != SOURCE_STATIC)
			continue;
		found = true;
		if (hop_delivers(mirror.router, routes[i].hop)) {
			take_paths(&route->target, routes[i].hop);
			break;
		}
	}
	return found;
}

static uint64_t digest(const struct kernel_target *target)
{
	return target->count ? XXH64(target, kernel_target_size(target), 0) | 2 : ABSENT;
}

static void review_one(struct export *export)
{
	struct order *order = &self.orders[self.ordered];
	bool stays = write_route(&order->route, &export->key);
	uint64_t wanted = digest(&order->route.target);

	if (wanted != export->in_linux || (self.resends && wanted != ABSENT)) {
		order->export = export;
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
	if (begins && self.wants_walk) {
		self.walking = true;
		self.wants_walk = false;
		self.walk = (struct route_walk){0};
	}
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

static bool leaves_out(const struct vrf *vrf, struct oh_error *warning)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		if (!ledgers[vrf->id].too_long[family])
			continue;
		oh_error_set(
			warning,
			"Linux gets at most %d static %s routes%s, so the router's own traffic "
			"does not follow those of /%u and longer",
			EXPORTS_MAX, oh_family_name(family), table_whereabouts(vrf).s,
			ledgers[vrf->id].too_long[family]);
		return true;
	}
	return false;
}

bool exports_fall_short(struct oh_error *warning)
{
	VRF_FOREACH(vrf, mirror.router)
		if (leaves_out(vrf, warning))
			return true;
	MAP_FOREACH(struct export, export, &self.all) {
		if (!export->refusal)
			continue;
		oh_error_set(
			warning,
			"the router's own traffic does not follow the static route to %s%s, which "
			"Linux refuses: %s",
			oh_prefix_text(&export->key.prefix).s,
			table_whereabouts(table_follower(export->key.table)).s,
			strerror(-export->refusal));
		return true;
	}
	return false;
}

int exports_start(struct oh_error *error)
{
	self.timer = evtimer_new(loop_events(), step, NULL);
	return self.timer ? 0 : oh_fail_memory(error);
}

void exports_stop(void)
{
	if (self.timer)
		event_free(self.timer);
	map_free_items(&self.all);
	memset(&self, 0, sizeof(self));
	memset(ledgers, 0, vrfs_end(mirror.router) * sizeof(*ledgers));
}
