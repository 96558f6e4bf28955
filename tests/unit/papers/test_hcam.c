/* SPDX-License-Identifier: BSD-3-Clause */
/* The HCAM and prefix expansion, beside a sorted array of routes. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/base/random.h"
#include "lib/formats/routes.h"
#include "lib/papers/hcam/expansion.h"
#include "lib/papers/hcam/hcam.h"
#include "tests/unit/unit.h"

struct route {
	struct oh_prefix prefix;
	uint16_t hop; /* 0 while it is not in the HCAM */
};

struct rig {
	enum oh_family family;
	struct oh_store *store;
	struct oh_hcam *hcam;
	struct route *routes;
	size_t count;
	struct oh_rng rng;
};

static struct rig open_rig(struct oh_hcam_params params, size_t room)
{
	struct rig rig = {params.family, oh_store_create(),
			  .routes = calloc(room, sizeof(struct route)), .rng = {params.stride}};
	struct oh_error error;

	params.seed = 1;
	assert_ok(oh_hcam_create(rig.store, &params, &rig.hcam, &error), &error);
	return rig;
}

static void close_rig(struct rig *rig)
{
	oh_hcam_destroy(rig->hcam);
	oh_store_sync(rig->store);
	assert_int_equal(oh_store_stats(rig->store).bytes, 0);
	oh_store_destroy(rig->store);
	free(rig->routes);
}

static int compare_routes(const void *a, const void *b)
{
	return oh_prefix_compare(a, b);
}

static void sort_routes(struct rig *rig)
{
	size_t distinct = 1;

	qsort(rig->routes, rig->count, sizeof(struct route), compare_routes);
	for (size_t i = 1; i < rig->count; i++) {
		if (compare_routes(&rig->routes[distinct - 1], &rig->routes[i]) != 0)
			rig->routes[distinct++] = rig->routes[i];
	}
	rig->count = distinct;
}

static uint16_t model_lookup(const struct rig *rig, const struct oh_addr *addr)
{
	struct oh_prefix prefix = {*addr, oh_family_bits(rig->family)};

	do {
		const struct route *route;

		oh_prefix_mask(&prefix);
		route = bsearch(&prefix, rig->routes, rig->count, sizeof(*route), compare_routes);
		if (route && route->hop)
			return route->hop;
	} while (prefix.length--);
	return OH_HCAM_NONE;
}

static void flip(struct oh_addr *addr, unsigned bit)
{
	addr->bytes[bit / 8] ^= 0x80 >> bit % 8;
}

/* Every length, a run of neighbours that fills whole nodes, and then mutations that overlap. */
static void invent_routes(struct rig *rig, size_t count)
{
	unsigned bits = oh_family_bits(rig->family), first = rig->family == OH_IPV4 ? 19 : 43;
	struct oh_prefix prefix = {.addr.family = rig->family};

	for (; rig->count < count; rig->count++) {
		size_t i = rig->count;

		if (i <= bits) {
			memset(prefix.addr.bytes, 0xff, bits / 8);
			prefix.length = i;
		} else if (i <= bits + 63) {
			unsigned node = i - bits, added = 31 - __builtin_clz(node);

			prefix = (struct oh_prefix){{.family = rig->family}, first + added};
			for (unsigned bit = 0; bit < added; bit++) {
				if (node >> bit & 1)
					flip(&prefix.addr, first + bit);
			}
		} else {
			prefix = rig->routes[oh_rng_below(&rig->rng, i)].prefix;
			prefix.length = oh_rng_below(&rig->rng, bits + 1);
			flip(&prefix.addr, oh_rng_below(&rig->rng, OH_MAX(prefix.length, 1)));
		}
		oh_prefix_mask(&prefix);
		rig->routes[i].prefix = prefix;
	}
	sort_routes(rig);
}

/* Both ends of every `step`th prefix, and an address beside it. */
static void verify(struct rig *rig, size_t step, const struct oh_expansion *expansion)
{
	struct oh_error error;

	assert_ok(oh_hcam_check(rig->hcam, &error), &error);
	assert_ok(oh_store_check(rig->store, &error), &error);
	oh_store_sync(rig->store);
	for (size_t i = oh_rng_below(&rig->rng, step); i < rig->count; i += step) {
		const struct oh_prefix *prefix = &rig->routes[i].prefix;
		struct oh_addr addrs[] = {prefix->addr, oh_prefix_last(prefix), prefix->addr};

		flip(&addrs[2], OH_MAX(prefix->length, 1) - 1);
		for (unsigned a = 0; a < OH_COUNT(addrs); a++) {
			uint16_t hop = model_lookup(rig, &addrs[a]);

			assert_int_equal(oh_hcam_lookup(oh_store_published(rig->store),
							oh_hcam_id(rig->hcam), &addrs[a], NULL),
					 hop);
			if (expansion)
				assert_int_equal(oh_expansion_lookup(expansion, &addrs[a]), hop);
		}
	}
}

static int set(struct rig *rig, struct route *route)
{
	uint16_t hop = 1 + oh_rng_below(&rig->rng, UINT16_MAX);
	int status = oh_hcam_set(rig->hcam, &route->prefix, hop);

	if (status == 0)
		route->hop = hop;
	return status;
}

static void withdraw(struct rig *rig, struct route *route)
{
	assert_int_equal(oh_hcam_delete(rig->hcam, &route->prefix), route->hop ? 0 : -ENOENT);
	route->hop = 0;
}

static void compare_with_expansion(struct rig *rig, unsigned stride)
{
	struct oh_expansion_params params = {rig->family, stride, .seed = 1};
	struct oh_expansion *expansion;
	struct oh_error error;

	assert_ok(oh_expansion_create(rig->store, &params, &expansion, &error), &error);
	/* Longer prefixes come before shorter ones as often as after. */
	for (size_t i = 0; i < 3 * rig->count; i++) {
		const struct route *route =
			&rig->routes[i < 2 * rig->count ? oh_rng_below(&rig->rng, rig->count)
							: i % rig->count];

		if (route->hop)
			assert_int_equal(oh_expansion_add(expansion, &route->prefix, route->hop),
					 0);
	}
	verify(rig, 1, expansion);
	oh_expansion_destroy(expansion);
}

static void follow_the_model(struct oh_hcam_params params)
{
	struct rig rig = open_rig(params, 400);

	invent_routes(&rig, 400);
	verify(&rig, 50, NULL);
	for (size_t i = rig.count; i--;)
		assert_int_equal(set(&rig, &rig.routes[i]), 0);
	assert_int_equal(oh_hcam_stats(rig.hcam).routes, rig.count);
	verify(&rig, 1, NULL);
	for (unsigned step = 0; step < 1500; step++) {
		struct route *route = &rig.routes[oh_rng_below(&rig.rng, rig.count)];

		if (step % 2)
			assert_int_equal(set(&rig, route), 0);
		else
			withdraw(&rig, route);
	}
	compare_with_expansion(&rig, params.stride);
	for (size_t i = 0; i < rig.count; i++)
		withdraw(&rig, &rig.routes[i]);
	verify(&rig, 50, NULL);
	assert_int_equal(oh_hcam_stats(rig.hcam).collapsed, 0);
	close_rig(&rig);
}

TEST(follows_the_model_at_every_stride)
{
	for (enum oh_family family = 0; family < OH_FAMILIES; family++) {
		for (unsigned stride = 1; stride <= 5; stride++)
			follow_the_model((struct oh_hcam_params){family, stride});
	}
}

TEST(follows_the_model_with_other_blocks)
{
	follow_the_model((struct oh_hcam_params){OH_IPV4, 5, .blocks = 1, .engine = "hiht"});
	follow_the_model((struct oh_hcam_params){OH_IPV4, 4, .blocks = 64, .tiers = 3,
						 .precision = 3, .engine = "fpht"});
}

TEST(a_failed_allocation_changes_no_answer)
{
	struct rig rig = open_rig((struct oh_hcam_params){OH_IPV4, 5}, 500);
	unsigned refusals = 0;

	invent_routes(&rig, 500);
	for (size_t i = 0; i < rig.count; i++) {
		for (long allowed = 0;; allowed++, refusals++) {
			int status;

			oh_mem_fail_after(allowed);
			status = set(&rig, &rig.routes[i]);
			oh_mem_fail_after(-1);
			if (status == 0)
				break;
			assert_int_equal(status, -ENOMEM);
			verify(&rig, 20, NULL);
		}
	}
	assert_true(refusals > 10);
	verify(&rig, 1, NULL);
	oh_mem_fail_after(0);
	for (size_t i = 0; i < rig.count; i += 2)
		withdraw(&rig, &rig.routes[i]);
	oh_mem_fail_after(-1);
	verify(&rig, 1, NULL);
	close_rig(&rig);
}

TEST(a_failed_create_leaves_nothing)
{
	struct oh_store *store = oh_store_create();
	struct oh_hcam *hcam;
	int status = -ENOMEM;

	for (long allowed = 0; status; allowed++) {
		assert_int_equal(status, -ENOMEM);
		assert_int_equal(oh_store_stats(store).bytes, 0);
		oh_mem_fail_after(allowed);
		status = oh_hcam_create(store, &(struct oh_hcam_params){OH_IPV6}, &hcam, NULL);
		oh_mem_fail_after(-1);
	}
	oh_hcam_destroy(hcam);
	oh_store_destroy(store);
}

static struct oh_prefix parse(const char *text)
{
	struct oh_prefix prefix;

	assert_int_equal(oh_prefix_parse(text, &prefix, NULL), 0);
	return prefix;
}

TEST(refuses_bad_parameters_and_routes)
{
	static const struct {
		struct oh_hcam_params params;
		const char *message;
	} cases[] = {
		{{.stride = 6}, "the stride must be from 1 to 5, not 6"},
		{{.blocks = 3}, "power of two"},
		{{.blocks = 128}, "up to 64"},
		{{.tiers = 4}, "1 to 3 tiers"},
		{{.precision = 41}, "precision"},
		{{.engine = "cam"}, "cam"},
	};
	struct oh_prefix host_bits = parse("192.0.2.1/24"), ipv6 = parse("::/0");
	struct oh_prefix good = parse("192.0.2.0/24");
	struct rig rig = open_rig((struct oh_hcam_params){OH_IPV4}, 1);

	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		struct oh_error error;
		struct oh_hcam *hcam;

		assert_int_equal(oh_hcam_create(rig.store, &cases[i].params, &hcam, &error),
				 -EINVAL);
		assert_non_null(strstr(error.message, cases[i].message));
	}
	assert_int_equal(oh_hcam_set(rig.hcam, &host_bits, 1), -EINVAL);
	assert_int_equal(oh_hcam_set(rig.hcam, &ipv6, 1), -EINVAL);
	assert_int_equal(oh_hcam_set(rig.hcam, &good, OH_HCAM_NONE), -EINVAL);
	assert_int_equal(oh_hcam_set(rig.hcam, &good, 1), 0);
	assert_int_equal(oh_hcam_delete(rig.hcam, &host_bits), -ENOENT);
	assert_int_equal(oh_hcam_stats(rig.hcam).routes, 1);
	close_rig(&rig);
}

/* Yu's Figures 2 and 3, moved to the level /21-24: 10011*, 101011* and 1001101 give 6 and 2. */
TEST(counts_entries_as_the_worked_example_does)
{
	static const char *const prefixes[] = {"10.0.76.0/22", "10.0.86.0/23", "10.0.77.0/24"};
	struct rig rig = open_rig((struct oh_hcam_params){OH_IPV4, 3}, 1);
	struct oh_expansion *expansion;

	assert_int_equal(oh_expansion_create(rig.store, &(struct oh_expansion_params){OH_IPV4, 3},
					     &expansion, NULL),
			 0);
	for (unsigned i = 0; i < OH_COUNT(prefixes); i++) {
		struct oh_prefix prefix = parse(prefixes[i]);

		assert_int_equal(oh_hcam_set(rig.hcam, &prefix, i + 1), 0);
		assert_int_equal(oh_expansion_add(expansion, &prefix, i + 1), 0);
	}
	assert_int_equal(oh_expansion_entries(expansion), 6);
	assert_int_equal(oh_hcam_stats(rig.hcam).collapsed, 2);
	oh_expansion_destroy(expansion);
	close_rig(&rig);
}

#define REAL_ROUTES_MAX 1000000

static int keep_route(void *context, const struct oh_route_record *record)
{
	struct rig *rig = (struct rig *)context + record->prefix.addr.family;

	assert_true(rig->count < REAL_ROUTES_MAX);
	rig->routes[rig->count++].prefix = record->prefix;
	return 0;
}

TEST(follows_the_model_on_the_real_table)
{
	struct rig rigs[OH_FAMILIES];
	struct oh_error error;
	char path[4096];

	snprintf(path, sizeof(path), "%s/tables/internet-2024.txt.gz",
		 getenv("ONEHOP_DATA") ? getenv("ONEHOP_DATA") : DATA_BESIDE_CHECKOUT);
	if (access(path, R_OK) != 0)
		skip_because("needs the 2024 table: set ONEHOP_DATA");
	for (enum oh_family family = 0; family < OH_FAMILIES; family++)
		rigs[family] = open_rig((struct oh_hcam_params){family}, REAL_ROUTES_MAX);
	assert_ok(oh_route_file_read(path, keep_route, rigs, &error), &error);
	for (struct rig *rig = rigs; rig < rigs + OH_FAMILIES; rig++) {
		sort_routes(rig);
		for (size_t i = 0; i < rig->count; i++)
			assert_int_equal(set(rig, &rig->routes[i]), 0);
		assert_int_equal(oh_hcam_stats(rig->hcam).routes, rig == rigs ? 901899 : 160147);
		verify(rig, 100, NULL);
		for (size_t i = 0; i < rig->count; i += 3)
			withdraw(rig, &rig->routes[i]);
		verify(rig, 100, NULL);
		close_rig(rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(follows_the_model_at_every_stride),
		cmocka_unit_test(follows_the_model_with_other_blocks),
		cmocka_unit_test(a_failed_allocation_changes_no_answer),
		cmocka_unit_test(a_failed_create_leaves_nothing),
		cmocka_unit_test(refuses_bad_parameters_and_routes),
		cmocka_unit_test(counts_entries_as_the_worked_example_does),
		cmocka_unit_test(follows_the_model_on_the_real_table),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
