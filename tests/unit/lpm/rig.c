/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/lpm/rig.h"

#include <stdlib.h>

#include "lib/base/cpu.h"

static bool use_pools;

void rig_use_pools(void)
{
	use_pools = true;
}

struct rig rig_start(uint64_t seed)
{
	struct rig rig = {.store = oh_store_create(), .rng = {seed}};

	assert_non_null(rig.store);
	rig.pool = use_pools ? oh_lpm_pool_create(rig.store, seed) : NULL;
	rig.lpm = use_pools ? oh_lpm_create_in(rig.pool) : oh_lpm_create(rig.store, seed);
	assert_non_null(rig.lpm);
	return rig;
}

void rig_stop(struct rig *rig)
{
	oh_lpm_destroy(rig->lpm);
	oh_lpm_pool_destroy(rig->pool);
	assert_int_equal(oh_store_stats(rig->store).segments, 0);
	oh_store_destroy(rig->store);
	model_free(&rig->model);
}

struct oh_route route_of(const char *prefix, oh_hop hop)
{
	struct oh_route route = {.hop = hop};
	struct oh_error error;

	assert_ok(oh_prefix_parse_strict(prefix, &route.prefix, &error), &error);
	return route;
}

void rig_replace(struct rig *rig, struct oh_route route)
{
	assert_int_equal(oh_lpm_replace(rig->lpm, &route), 0);
	model_replace(&rig->model, &route);
}

void rig_append(struct rig *rig, struct oh_route route)
{
	assert_int_equal(oh_lpm_add(rig->lpm, &route), 0);
	model_append(&rig->model, &route);
}

void rig_delete(struct rig *rig, struct oh_route route)
{
	int expected = model_delete(&rig->model, &route) ? 0 : -ENOENT;

	assert_int_equal(oh_lpm_delete(rig->lpm, &route), expected);
}

static unsigned below(struct rig *rig, size_t n)
{
	return oh_rng_below(&rig->rng, n);
}

struct oh_addr rig_random_addr(struct rig *rig, enum oh_family family)
{
	uint8_t bytes[16];

	oh_rng_fill(&rig->rng, bytes, sizeof(bytes));
	return oh_addr_from_bytes(family, bytes);
}

static void flip(struct oh_addr *addr, unsigned bit)
{
	addr->bytes[bit / 8] ^= 0x80 >> bit % 8;
}

static void scramble_from(struct rig *rig, struct oh_addr *addr, unsigned bit)
{
	for (; bit < oh_family_bits(addr->family); bit++)
		if (below(rig, 2))
			flip(addr, bit);
}

struct oh_route rig_present_route(struct rig *rig)
{
	return rig->model.routes[below(rig, rig->model.count)];
}

struct oh_route rig_random_route(struct rig *rig)
{
	static const oh_hop hops[] = {1, 1, 2, 3, 255, 256, 32768, OH_HOP_MAX};
	struct oh_route route = {.prefix.addr = rig_random_addr(rig, below(rig, 2))};
	struct oh_prefix *prefix = &route.prefix;
	unsigned kind = below(rig, 16), bits;

	if (rig->model.count && kind > 1)
		*prefix = rig_present_route(rig).prefix;
	bits = oh_family_bits(prefix->addr.family);
	if (kind == 0)
		memset(prefix->addr.bytes, below(rig, 2) ? 0 : 0xff, bits / 8);
	if (kind < 6) {
		prefix->length = below(rig, bits + 1);
	} else if (kind < 10) {
		scramble_from(rig, &prefix->addr, prefix->length);
		prefix->length += below(rig, OH_MIN(bits - prefix->length, 24) + 1);
	} else if (kind < 15 && prefix->length) {
		flip(&prefix->addr, prefix->length - 1 - below(rig, OH_MIN(prefix->length, 10)));
	}
	oh_prefix_mask(prefix);
	route.hop = below(rig, 2) ? hops[below(rig, OH_COUNT(hops))] : 1 + below(rig, 200);
	route.metric = below(rig, 4) ? 0 : UINT32_MAX >> 31 * below(rig, 2);
	route.source = below(rig, 4) ? 0 : below(rig, OH_SOURCES);
	return route;
}

void rig_random_change(struct rig *rig, unsigned percent)
{
	struct oh_route route = rig_random_route(rig);
	unsigned kind = below(rig, 10);

	if (rig->model.count && below(rig, 100) < percent)
		rig_delete(rig, rig_present_route(rig));
	else if (kind == 0)
		rig_delete(rig, route);
	else if (kind < 5)
		rig_replace(rig, route);
	else if (model_find(&rig->model, &route))
		assert_int_equal(oh_lpm_add(rig->lpm, &route), -EEXIST);
	else
		rig_append(rig, route);
}

void rig_publish(struct rig *rig)
{
	struct oh_error error;

	oh_lpm_settle(rig->lpm);
	assert_ok(oh_lpm_check(rig->lpm, &error), &error);
	assert_ok(oh_store_check(rig->store, &error), &error);
	oh_store_sync(rig->store);
}

static void expect_hop(const struct oh_addr *addr, oh_hop hop, oh_hop expected, const char *by)
{
	if (hop != expected)
		fail_msg("%s: %s gave %u, not %u", oh_addr_text(addr).s, by, hop, expected);
}

/* The buffers have just the size of the burst, so that a sanitizer sees any overrun. */
void rig_expect_mixed(struct rig *rig, const uint32_t *numbers, const struct oh_addr *addrs,
		      const oh_hop *expected, unsigned count)
{
	const struct oh_image *image = oh_store_published(rig->store);
	uint8_t(*addrs6)[16] = calloc(count, sizeof(*addrs6));
	uint32_t *addrs4 = calloc(count, sizeof(*addrs4));
	oh_hop *hops = calloc(count + 1, sizeof(*hops));

	for (unsigned i = 0; i < count; i++) {
		addrs4[i] = oh_addr_to_ipv4(&addrs[i]);
		memcpy(addrs6[i], addrs[i].bytes, sizeof(addrs6[i]));
	}
	for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++) {
		if (!oh_isa_select(isa))
			continue;
		memset(hops, 0xff, (count + 1) * sizeof(*hops));
		if (rig->pool && addrs[0].family == OH_IPV4)
			oh_lpm_pool_lookup4(image, oh_lpm_pool_id(rig->pool), numbers, addrs4,
					    count, hops);
		else if (rig->pool)
			oh_lpm_pool_lookup6(image, oh_lpm_pool_id(rig->pool), numbers,
					    (const void *)addrs6, count, hops);
		else if (addrs[0].family == OH_IPV4)
			oh_lpm_lookup4(image, oh_lpm_id(rig->lpm), addrs4, count, hops);
		else
			oh_lpm_lookup6(image, oh_lpm_id(rig->lpm), (const void *)addrs6, count,
				       hops);
		for (unsigned i = 0; i < count; i++)
			expect_hop(&addrs[i], hops[i], expected[i], oh_isa_name(isa));
		assert_int_equal(hops[count], UINT16_MAX);
	}
	free(addrs6);
	free(addrs4);
	free(hops);
}

static void expect_burst(struct rig *rig, const struct oh_addr *addrs, const oh_hop *expected,
			 unsigned count)
{
	uint32_t *numbers = calloc(count, sizeof(*numbers));

	for (unsigned i = 0; i < count; i++)
		numbers[i] = oh_lpm_number(rig->lpm);
	rig_expect_mixed(rig, numbers, addrs, expected, count);
	free(numbers);
}

void rig_expect(struct rig *rig, const struct oh_addr *addrs, const oh_hop *hops, size_t count)
{
	const struct oh_image *image = oh_store_published(rig->store);
	struct oh_table_reads reads = {0};

	for (size_t done = 0, burst; done < count; done += burst) {
		burst = 1 + below(rig, below(rig, 4) ? 300 : 12);
		burst = OH_MIN(burst, count - done);
		expect_burst(rig, addrs + done, hops + done, burst);
	}
	for (size_t i = 0; i < count && !rig->pool; i++)
		expect_hop(&addrs[i],
			   oh_lpm_lookup_counted(image, oh_lpm_id(rig->lpm), &addrs[i], &reads),
			   hops[i], "the counted lookup");
}

void rig_expect_one(struct rig *rig, const char *addr, oh_hop hop)
{
	struct oh_route route = route_of(addr, hop);

	rig_expect(rig, &route.prefix.addr, &hop, 1);
}

static void assert_same_route(const struct oh_route *a, const struct oh_route *b)
{
	if (model_compare(a, b) != 0 || a->hop != b->hop)
		fail_msg("%s to %u is not %s to %u", oh_prefix_text(&a->prefix).s, a->hop,
			 oh_prefix_text(&b->prefix).s, b->hop);
}

static void compare_listing(struct rig *rig)
{
	struct oh_route routes[40], after = rig_random_route(rig);
	const struct model *model = &rig->model;
	size_t done = 0;
	unsigned count;

	model_sort(&rig->model);
	while ((count = oh_lpm_list(rig->lpm, done ? &model->routes[done - 1] : NULL, routes,
				    1 + below(rig, OH_COUNT(routes))))) {
		assert_true(done + count <= model->count);
		for (unsigned i = 0; i < count; i++)
			assert_same_route(&routes[i], &model->routes[done++]);
	}
	assert_int_equal(done, model->count);
	assert_int_equal(oh_lpm_stats(rig->lpm, OH_IPV4).routes +
				 oh_lpm_stats(rig->lpm, OH_IPV6).routes,
			 model->count);

	/* From a route that may not exist. */
	for (done = 0; done < model->count && model_compare(&model->routes[done], &after) <= 0;)
		done++;
	assert_int_equal(oh_lpm_list(rig->lpm, &after, routes, 1), done < model->count);
	if (done < model->count)
		assert_same_route(&routes[0], &model->routes[done]);
}

/* An end of the prefix, an address in it, or one that leaves it late. */
static struct oh_addr addr_near(struct rig *rig, const struct oh_prefix *prefix)
{
	struct oh_addr addr = below(rig, 2) ? prefix->addr : oh_prefix_last(prefix);

	if (below(rig, 2))
		scramble_from(rig, &addr, prefix->length);
	if (prefix->length && below(rig, 2))
		flip(&addr, prefix->length - 1 - below(rig, below(rig, 2) ? 1 : prefix->length));
	return addr;
}

struct oh_addr rig_addr_near_route(struct rig *rig, enum oh_family family)
{
	for (unsigned tries = 0; tries < 4 && rig->model.count; tries++) {
		struct oh_route route = rig_present_route(rig);

		if (route.prefix.addr.family == family)
			return addr_near(rig, &route.prefix);
	}
	return rig_random_addr(rig, family);
}

static void compare_lookups(struct rig *rig, enum oh_family family, unsigned samples)
{
	struct oh_addr *addrs = calloc(samples, sizeof(*addrs));
	oh_hop *hops = calloc(samples, sizeof(*hops));
	size_t count4 = oh_lpm_stats(rig->lpm, OH_IPV4).routes;
	size_t count = oh_lpm_stats(rig->lpm, family).routes;

	for (unsigned i = 0; i < samples; i++) {
		size_t pick = (family == OH_IPV6 ? count4 : 0) + below(rig, count);
		const struct oh_route *expected;
		struct oh_route found;

		addrs[i] = count && i % 16 ? addr_near(rig, &rig->model.routes[pick].prefix)
					   : rig_random_addr(rig, family);
		expected = model_match(&rig->model, &addrs[i]);
		hops[i] = expected ? expected->hop : OH_HOP_NONE;
		assert_int_equal(oh_lpm_match(rig->lpm, &addrs[i], &found), expected != NULL);
		if (expected)
			assert_same_route(&found, expected);
	}
	rig_expect(rig, addrs, hops, samples);
	free(addrs);
	free(hops);
}

void rig_compare(struct rig *rig, unsigned samples)
{
	struct oh_error error;

	rig_publish(rig);
	compare_listing(rig);
	compare_lookups(rig, OH_IPV4, samples);
	compare_lookups(rig, OH_IPV6, samples);
	assert_ok(oh_lpm_verify(rig->lpm, oh_store_published(rig->store), rig->model.routes,
				OH_MIN(rig->model.count, 4), &error),
		  &error);
}
