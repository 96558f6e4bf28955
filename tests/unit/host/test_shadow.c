/* SPDX-License-Identifier: BSD-3-Clause */
/* The shadow, between a model of the kernel's lists and a sink that is a plain array. */
#include "app/host/shadow.h"
#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "tests/unit/unit.h"

#define KEYS 2000
#define TABLES 3 /* key k is in table k % TABLES, and the tables have the same prefixes */
#define LINKS 5
#define HOPS 64

static struct shadow *shadow;
static struct shadow_table *tables[TABLES];
static struct {
	struct kernel_target hops[HOPS];
	bool taken[HOPS];
	uint32_t routes[KEYS]; /* 0: none */
	unsigned route_writes;
	bool refusing;
} rib;

static int create_hop(const struct kernel_target *target, uint32_t *hop)
{
	for (*hop = 1; rib.taken[*hop];)
		assert_true(++*hop < HOPS);
	rib.taken[*hop] = true;
	memcpy(&rib.hops[*hop], target, kernel_target_size(target));
	return 0;
}

static int update_hop(uint32_t hop, const struct kernel_target *target)
{
	memcpy(&rib.hops[hop], target, kernel_target_size(target));
	return 0;
}

static void release_hop(uint32_t hop)
{
	for (unsigned key = 0; key < KEYS; key++)
		assert_true(rib.routes[key] != hop);
	rib.taken[hop] = false;
}

static int set_route(void *owner, const struct oh_prefix *prefix, uint32_t metric, uint32_t hop)
{
	size_t table = (struct shadow_table **)owner - tables;

	if (rib.refusing)
		return -ENOSPC;
	rib.routes[((prefix->addr.bytes[2] << 8 | prefix->addr.bytes[3]) * 2 + metric) * TABLES +
		   table] = hop;
	rib.route_writes++;
	return 0;
}

static int unset_route(void *owner, const struct oh_prefix *prefix, uint32_t metric)
{
	return set_route(owner, prefix, metric, 0);
}

static void ignore_flaw(void *owner OH_UNUSED, const struct oh_prefix *prefix OH_UNUSED,
			enum kernel_flaw flaw OH_UNUSED)
{
}

static int setup(void **state OH_UNUSED)
{
	memset(&rib, 0, sizeof(rib));
	shadow = shadow_create(&(struct shadow_sink){create_hop, update_hop, release_hop, set_route,
						     unset_route, ignore_flaw});
	for (unsigned i = 0; i < TABLES; i++)
		tables[i] = shadow_add_table(shadow, &tables[i]);
	return 0;
}

static int teardown(void **state OH_UNUSED)
{
	shadow_destroy(shadow);
	return 0;
}

/* A route by the links whose numbers are the digits of `links`. */
static struct message route(unsigned key, enum kernel_place place, const char *links)
{
	struct message message = {
		.kind = MESSAGE_ROUTE,
		.route = {{oh_addr_from_ipv4(key / TABLES / 2), 32},
			  key / TABLES % 2,
			  place,
			  .table = key % TABLES},
	};

	for (; *links; links++)
		message.route.target.paths[message.route.target.count++] =
			(struct kernel_path){.ifindex = *links - '0', .weight = 1};
	return message;
}

static const char *links_of(unsigned key)
{
	static char links[KERNEL_PATHS_MAX + 1];
	const struct kernel_target *target = &rib.hops[rib.routes[key]];

	for (unsigned i = 0; i < target->count; i++)
		links[i] = '0' + target->paths[i].ifindex;
	links[target->count] = '\0';
	return links;
}

static int apply(const struct message *message, bool dumped)
{
	return message->kind == MESSAGE_OBJECT
		       ? shadow_apply_object(shadow, message)
		       : shadow_apply_route(tables[message->route.table], message, dumped);
}

static void announce(struct message message)
{
	assert_int_equal(apply(&message, false), 0);
	assert_int_equal(shadow_settle(shadow, false), 0);
}

static void sweep(void)
{
	int status;

	while ((status = shadow_sweep(shadow)))
		assert_int_equal(status, 1);
}

/* The kernel: for each key, the links of its rival routes, best first. */
static char lists[KEYS][LINKS + 1];

static struct message change_kernel(struct oh_rng *rng, unsigned key)
{
	char *list = lists[key], link[2] = {'1' + oh_rng_below(rng, LINKS)};
	char *found = strchr(list, link[0]);
	enum kernel_place place = *list ? PLACE_REPLACE + oh_rng_below(rng, 3) : PLACE_ALONE;
	struct message message = route(key, place, link);

	message.deleted = found;
	if (found) {
		memmove(found, found + 1, strlen(found));
	} else if (place == PLACE_REPLACE) {
		list[0] = link[0];
	} else {
		char *at = place == PLACE_FIRST ? list : list + strlen(list);

		memmove(at + 1, at, strlen(at) + 1);
		*at = link[0];
	}
	return message;
}

static void dump_kernel(void)
{
	for (unsigned key = 0; key < KEYS; key++) {
		for (const char *link = lists[key]; *link; link++) {
			struct message message = route(key, PLACE_FIRST, (char[]){*link, 0});

			assert_int_equal(apply(&message, true), 0);
		}
	}
}

static void expect_kernel(void)
{
	size_t count = 0;

	for (unsigned key = 0; key < KEYS; key++) {
		assert_string_equal(links_of(key), ((char[]){lists[key][0], 0}));
		count += strlen(lists[key]);
	}
	assert_int_equal(shadow_stats(shadow).routes, count);
}

/* Memory and the sink fail now and then; the message must then have changed nothing. */
static void announce_despite_failure(struct oh_rng *rng, struct message message, unsigned key)
{
	uint64_t changes = shadow_changes(shadow);
	uint32_t hop = rib.routes[key];
	int status;

	rib.refusing = oh_rng_below(rng, 8) == 0;
	oh_mem_fail_after(oh_rng_below(rng, 8));
	status = apply(&message, false);
	oh_mem_fail_after(-1);
	rib.refusing = false;
	if (status == 0)
		return;
	assert_int_equal(rib.routes[key], hop);
	assert_int_equal(shadow_changes(shadow), changes);
	announce(message);
}

TEST(it_follows_the_kernel_through_losses)
{
	struct oh_rng rng = {1};

	for (unsigned round = 0; round < 12; round++) {
		unsigned keys = round % 3 ? KEYS : 4, writes;

		for (int i = 0; i < 3000; i++) {
			unsigned key = oh_rng_below(&rng, keys);

			announce_despite_failure(&rng, change_kernel(&rng, key), key);
		}
		expect_kernel();
		for (unsigned i = 0; i < round % 2 * 3000; i++) /* these are never announced */
			change_kernel(&rng, oh_rng_below(&rng, keys));
		writes = rib.route_writes;
		shadow_mark(shadow);
		dump_kernel();
		sweep();
		expect_kernel();
		if (round % 2 == 0)
			assert_int_equal(rib.route_writes, writes);
	}
	shadow_mark(shadow);
	sweep();
	assert_memory_equal(rib.taken, (bool[HOPS]){0}, HOPS);
}

TEST(announcements_may_repeat_what_a_dump_showed)
{
	struct message now = route(0, PLACE_REPLACE, "3");

	announce(route(0, PLACE_ALONE, "1"));
	assert_int_equal(apply(&now, true), 0);
	announce(route(0, PLACE_REPLACE, "2"));
	announce(now);
	assert_string_equal(links_of(0), "3");
	assert_int_equal(shadow_stats(shadow).routes, 1);
}

static void announce_merging(enum kernel_place place, const char *links, bool deleted)
{
	struct message message = route(0, place, links);

	message.route.target.merges = true;
	message.deleted = deleted;
	announce(message);
}

TEST(ipv6_multipath_changes_path_by_path)
{
	announce_merging(PLACE_ALONE, "1", false);
	announce_merging(PLACE_LAST, "123", false);
	assert_string_equal(links_of(0), "123");
	announce_merging(PLACE_LAST, "2", true);
	assert_string_equal(links_of(0), "13");
	announce_merging(PLACE_REPLACE, "4", false);
	assert_string_equal(links_of(0), "4");
	announce_merging(PLACE_LAST, "4", true);
	assert_int_equal(shadow_stats(shadow).routes, 0);
}

TEST(a_route_for_one_tos_never_wins)
{
	struct message message = route(0, PLACE_ALONE, "1");

	message.route.target.selector = 7;
	message.route.target.flaw = FLAW_TOS;
	announce(message);
	assert_int_equal(rib.routes[0], 0);
	announce(route(0, PLACE_ALONE, "2"));
	assert_string_equal(links_of(0), "2");
	assert_int_equal(shadow_stats(shadow).flawed, 1);
}

TEST(an_abandoned_table_goes_with_a_sweep_and_tells_no_route)
{
	struct message kept = route(0, PLACE_ALONE, "1");

	announce(kept);
	announce(route(1, PLACE_ALONE, "1"));
	announce(route(1 + TABLES, PLACE_ALONE, "2"));
	assert_int_equal(rib.routes[0], rib.routes[1]);
	assert_int_equal(shadow_table_routes(tables[1]), 2);
	shadow_mark(shadow);
	shadow_abandon_table(tables[1]);
	rib.routes[1] = rib.routes[1 + TABLES] = rib.route_writes = 0;
	assert_int_equal(apply(&kept, true), 0);
	sweep();
	assert_int_equal(rib.route_writes, 0);
	assert_int_equal(shadow_stats(shadow).routes, 1);
	assert_true(shadow_uses_link(shadow, 1) && !shadow_uses_link(shadow, 2));
}

TEST(an_ipv6_route_that_goes_with_another_mtu_asks_for_a_dump)
{
	struct message message = route(0, PLACE_ALONE, "1");

	message.route.prefix.addr.family = OH_IPV6;
	message.route.target.mtu = 1400;
	announce(message);
	message.route.place = PLACE_REPLACE;
	message.route.target.mtu = 1450;
	announce(message);
	assert_int_equal(rib.hops[rib.routes[0]].mtu, 1450);
	message.deleted = true;
	message.route.target.mtu = 1300;
	assert_int_equal(apply(&message, false), SHADOW_UNSURE);
}

static struct message object(uint32_t id, int link, unsigned members)
{
	return (struct message){
		.kind = MESSAGE_OBJECT,
		.object = {id, .path = {link}, .count = members, .members = {{1, 1}, {2, 5}}},
	};
}

TEST(a_changed_object_rewrites_no_route)
{
	struct message message;

	announce(object(9, 0, 2));
	for (unsigned key = 0; key < 100; key++) {
		message = route(key, PLACE_ALONE, "");
		message.route.target.object = 9;
		announce(message);
	}
	assert_int_equal(rib.hops[rib.routes[0]].action, KERNEL_BLACKHOLE);
	announce(object(1, 1, 0));
	announce(object(2, 2, 0));
	announce(object(1, 3, 0));
	assert_string_equal(links_of(99), "32");
	assert_int_equal(rib.hops[rib.routes[0]].paths[1].weight, 5);
	message = object(1, 3, 0);
	message.deleted = true;
	announce(message);
	assert_string_equal(links_of(99), "2");
	assert_true(shadow_uses_link(shadow, 2) && !shadow_uses_link(shadow, 3));
	assert_int_equal(rib.route_writes, 100);
	message.object.id = 9;
	assert_int_equal(apply(&message, false), SHADOW_UNSURE);
}

#define CASE(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(it_follows_the_kernel_through_losses),
		CASE(announcements_may_repeat_what_a_dump_showed),
		CASE(ipv6_multipath_changes_path_by_path),
		CASE(a_route_for_one_tos_never_wins),
		CASE(an_abandoned_table_goes_with_a_sweep_and_tells_no_route),
		CASE(an_ipv6_route_that_goes_with_another_mtu_asks_for_a_dump),
		CASE(a_changed_object_rewrites_no_route),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
