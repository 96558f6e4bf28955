/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/unit.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/cpu.h"
#include "lib/base/mem.h"
#include "lib/filter/kind.h"

#define ABSENT (1U << 30) /* no test inserts a key with a number from here on */

/*
 * Keys that count up, as addresses do, which is what shows a weak hash. The number is in the last
 * bytes, and the buffer has no slack, so that a read past the keys is caught.
 */
static uint8_t *make_keys(unsigned size, uint32_t first, size_t count)
{
	uint8_t *keys = calloc(OH_MAX(count, 1), size);

	for (size_t i = 0; i < count; i++)
		for (unsigned byte = 0; byte < OH_MIN(size, 4); byte++)
			keys[(i + 1) * size - 1 - byte] = (first + i) >> 8 * byte;
	return keys;
}

static struct oh_filter *build(struct oh_filter_params params, size_t count)
{
	uint8_t *keys = make_keys(params.key_size, 0, count);
	struct oh_filter *filter;
	struct oh_error error;

	params.seed = params.seed ? params.seed : 1;
	assert_ok(oh_filter_build(&params, keys, count, &filter, &error), &error);
	free(keys);
	return filter;
}

static size_t count_hits(const struct oh_filter *filter, uint32_t first, size_t count)
{
	uint8_t *keys = make_keys(filter->key_size, first, count);
	size_t hits = 0;

	for (size_t i = 0; i < count; i += OH_BURST)
		hits += __builtin_popcountll(oh_filter_query(filter, keys + i * filter->key_size,
							     OH_MIN(count - i, OH_BURST)));
	free(keys);
	return hits;
}

/* Bursts of every length, about half of them members, on every kernel. */
static void check_kernels(const struct oh_filter *filter)
{
	enum oh_isa usual = oh_isa();

	for (unsigned count = 0; count <= OH_BURST; count++) {
		uint8_t *keys = make_keys(filter->key_size, filter->keys - count / 2, count);
		uint64_t singles = 0;

		for (unsigned i = 0; i < count; i++)
			if (oh_filter_contains(filter, keys + i * filter->key_size))
				singles |= UINT64_C(1) << i;
		for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++)
			if (oh_isa_select(isa))
				assert_int_equal(oh_filter_query(filter, keys, count), singles);
		free(keys);
	}
	oh_isa_select(usual);
}

static void check_members(struct oh_filter_params params, size_t count)
{
	struct oh_filter *filter = build(params, count);

	assert_int_equal(filter->keys, count);
	assert_int_equal(count_hits(filter, 0, count), count);
	check_kernels(filter);
	oh_filter_free(filter);
}

TEST(no_false_negative_at_any_size)
{
	static const size_t large[] = {1000, 11500, 40000};

	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		struct oh_filter_params params = {kind, 4, .rate = 0.05};

		for (size_t count = 0; count < 70; count++)
			check_members(params, count);
		for (unsigned i = 0; i < OH_COUNT(large); i++)
			check_members(params, large[i]);
	}
}

TEST(no_false_negative_with_any_parameters)
{
	for (unsigned n = 1; n <= 32; n++) {
		check_members((struct oh_filter_params){n % OH_FILTER_KINDS, n, .rate = 0.3}, 200);
		check_members(
			(struct oh_filter_params){OH_FILTER_BLOOM, 4, .rate = 0.1, .hashes = n},
			300);
		for (unsigned kind = OH_FILTER_XOR; kind <= OH_FILTER_FUSE; kind++)
			check_members((struct oh_filter_params){kind, 4, .fingerprint_bits = n},
				      300);
		for (unsigned size = 1; n >= 4 && size <= OH_FILTER_BUCKET_MAX; size *= 2)
			check_members((struct oh_filter_params){OH_FILTER_CUCKOO, 4,
								.fingerprint_bits = n,
								.bucket_size = size},
				      300);
	}
}

/* Within five standard deviations of sampling, and 4% for the luck of one filter's fill. */
static void check_rate(struct oh_filter_params params, double expected)
{
	const size_t keys = 30000, queries = 400000;
	struct oh_filter *filter = build(params, keys);
	double theory = oh_filter_rate(filter);
	double measured = (double)count_hits(filter, ABSENT, queries) / queries;

	if (fabs(measured - theory) > 5 * sqrt(theory / queries) + 0.04 * theory)
		fail_msg("%s: %g, but theory gives %g", oh_filter_kind_name(params.kind), measured,
			 theory);
	if (params.rate)
		assert_true(theory <= params.rate && theory > params.rate / 2.1);
	else
		assert_float_equal(theory, expected, 0.02 * expected);
	oh_filter_free(filter);
}

TEST(rates_agree_with_theory)
{
	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		check_rate((struct oh_filter_params){kind, 4, .rate = 0.02}, 0);
		check_rate((struct oh_filter_params){kind, 4, .rate = 0.001}, 0);
		check_rate((struct oh_filter_params){kind, 16, .rate = 0.004}, 0);
	}
	check_rate((struct oh_filter_params){OH_FILTER_BLOOM, 4, .bits_per_key = 12, .hashes = 7},
		   0.0033);
	check_rate((struct oh_filter_params){OH_FILTER_XOR, 4, .fingerprint_bits = 4}, 0.0625);
	check_rate(
		(struct oh_filter_params){OH_FILTER_CUCKOO, 4, .fingerprint_bits = 7, .load = 0.8},
		0.049);
	check_rate((struct oh_filter_params){OH_FILTER_CUCKOO, 4, .fingerprint_bits = 27}, 5.66e-8);
}

TEST(fuse_needs_at_most_9_2_bits_for_a_million_keys)
{
	struct oh_filter *filter =
		build((struct oh_filter_params){OH_FILTER_FUSE, 4, .rate = 0.004}, 1000000);

	assert_true(oh_filter_bits_per_key(filter) <= 9.2);
	assert_true(oh_filter_rate(filter) <= 0.004);
	assert_int_equal(count_hits(filter, 0, 1000000), 1000000);
	oh_filter_free(filter);
}

TEST(an_empty_filter_passes_nothing)
{
	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		struct oh_filter *filter =
			build((struct oh_filter_params){kind, 4, .rate = 0.5}, 0);

		assert_int_equal(count_hits(filter, 0, 1000), 0);
		oh_filter_free(filter);
	}
}

TEST(repeated_keys_count_once)
{
	uint32_t keys[1000];

	for (unsigned i = 0; i < OH_COUNT(keys); i++)
		keys[i] = i % 10;
	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		struct oh_filter_params params = {kind, 4};
		struct oh_filter *filter;

		assert_int_equal(oh_filter_build(&params, keys, OH_COUNT(keys), &filter, NULL), 0);
		assert_int_equal(filter->keys, 10);
		assert_int_equal(oh_filter_query(filter, keys, OH_BURST), UINT64_MAX);
		oh_filter_free(filter);
	}
}

TEST(a_key_that_hashes_to_zero_is_kept)
{
	/* The first seed drawn from this one is 0, under which the key 0 hashes to 0. */
	const uint64_t seed = -UINT64_C(0x9e3779b97f4a7c15);
	const uint32_t zero = 0;

	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		struct oh_filter *filter =
			build((struct oh_filter_params){kind, 4, .seed = seed}, 1);
		struct hash hash = hash_key(filter, &zero);

		assert_int_equal(hash.a | hash.b, 0);
		assert_int_equal(filter->keys, 1);
		assert_true(oh_filter_contains(filter, &zero));
		oh_filter_free(filter);
	}
}

TEST(a_failed_construction_tries_again)
{
	struct oh_filter_params full = {OH_FILTER_CUCKOO, 4, .bucket_size = 2, .load = 1};
	struct oh_filter *filter = build(full, 5000);
	unsigned reseeded = 0;

	assert_true(2 * 2 * filter->places > 5500);
	assert_int_equal(count_hits(filter, 0, 5000), 5000);
	oh_filter_free(filter);

	for (uint64_t seed = 1; seed <= 100; seed++) {
		filter = build((struct oh_filter_params){OH_FILTER_XOR, 4, .seed = seed}, 1500);
		reseeded += filter->seed != oh_rng_next(&(struct oh_rng){seed});
		assert_int_equal(count_hits(filter, 0, 1500), 1500);
		oh_filter_free(filter);
	}
	assert_in_range(reseeded, 1, 50);
}

TEST(a_cuckoo_filter_fills_up_and_empties_without_losing_a_key)
{
	struct oh_filter *filter = build(
		(struct oh_filter_params){OH_FILTER_CUCKOO, 4, .rate = 0.05, .capacity = 4000}, 0);
	uint32_t *keys = (uint32_t *)make_keys(4, 0, 5000), count = 0;
	void *before = malloc(filter->size);

	do
		memcpy(before, filter, filter->size);
	while (oh_filter_insert(filter, &keys[count]) == 0 && ++count < 5000);
	assert_in_range(count, 4000, 4999);
	assert_memory_equal(before, filter, filter->size);

	for (uint32_t i = 0; i < count; i++) {
		if (i % 256 == 0)
			assert_int_equal(count_hits(filter, i, count - i), count - i);
		assert_int_equal(oh_filter_delete(filter, &keys[i]), 0);
	}
	for (size_t i = 0; i < filter->size - sizeof(*filter); i++)
		assert_int_equal(filter->bits[i], 0);
	assert_int_equal(oh_filter_delete(filter, &keys[0]), -ENOENT);
	free(before);
	free(keys);
	oh_filter_free(filter);
}

TEST(only_dynamic_filters_change)
{
	const uint32_t key = 0xdeadbeef;

	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		struct oh_filter *filter =
			build((struct oh_filter_params){kind, 4, .capacity = 200}, 100);
		bool dynamic = kind != OH_FILTER_XOR && kind != OH_FILTER_FUSE;

		assert_int_equal(oh_filter_insert(filter, &key), dynamic ? 0 : -ENOTSUP);
		assert_int_equal(oh_filter_contains(filter, &key), dynamic);
		assert_int_equal(oh_filter_delete(filter, &key),
				 kind == OH_FILTER_CUCKOO ? 0 : -ENOTSUP);
		oh_filter_free(filter);
	}
}

TEST(bad_parameters_are_named)
{
	static const struct {
		struct oh_filter_params params;
		const char *message;
	} cases[] = {
		{{OH_FILTER_KINDS, 4}, "unknown filter"},
		{{OH_FILTER_XOR, 0}, "1 to 64 bytes, not 0"},
		{{OH_FILTER_XOR, 4, .rate = 0.7}, "rate must be from 1e-08 to 0.5, not 0.7"},
		{{OH_FILTER_XOR, 4, .rate = NAN}, "rate must be"},
		{{OH_FILTER_XOR, 4, .hashes = 3}, "the xor filter takes no hash count"},
		{{OH_FILTER_XOR, 4, .fingerprint_bits = 33}, "from 1 to 32, not 33"},
		{{OH_FILTER_XOR, 4, .rate = 0.1, .fingerprint_bits = 8}, "not both"},
		{{OH_FILTER_CUCKOO, 4, .fingerprint_bits = 3}, "from 4 to 32, not 3"},
		{{OH_FILTER_CUCKOO, 4, .bucket_size = 3}, "1, 2, 4, 8 or 16"},
		{{OH_FILTER_BLOOM, 4, .hashes = 33}, "hash count must be from 1 to 32"},
		{{OH_FILTER_BLOOM, 4, .rate = 1e-8, .hashes = 1, .capacity = 1000}, "512 MiB"},
		{{OH_FILTER_BLOCKED, 4, .capacity = SIZE_MAX}, "at most 100000000 keys"},
	};
	enum oh_filter_kind kind;
	struct oh_filter *filter;
	struct oh_error error;

	for (unsigned i = 0; i < OH_COUNT(cases); i++) {
		assert_true(oh_filter_build(&cases[i].params, NULL, 0, &filter, &error) < 0);
		if (!strstr(error.message, cases[i].message))
			fail_msg("case %u: %s", i, error.message);
	}
	assert_int_equal(oh_filter_kind_parse("ribbon", &kind, &error), -EINVAL);
	assert_non_null(strstr(error.message, "blocked, bloom, cuckoo, xor, fuse"));
	assert_int_equal(oh_filter_kind_parse("fuse", &kind, &error), 0);
	assert_int_equal(kind, OH_FILTER_FUSE);
	assert_int_equal(oh_filter_kind_parse("segmented", &kind, &error), 0);
	assert_int_equal(kind, OH_FILTER_BLOOM);
}

TEST(running_out_of_memory_is_an_error)
{
	const uint32_t keys[] = {1, 2, 3};

	for (unsigned kind = 0; kind < OH_FILTER_KINDS; kind++) {
		struct oh_filter_params params = {kind, 4, .seed = 1};
		struct oh_filter *filter = NULL;

		for (long allowed = 0; !filter; allowed++) {
			int rc;

			oh_mem_fail_after(allowed);
			rc = oh_filter_build(&params, keys, OH_COUNT(keys), &filter, NULL);
			assert_int_equal(rc, oh_mem_has_failed() ? -ENOMEM : 0);
		}
		oh_mem_fail_after(-1);
		oh_filter_free(filter);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_false_negative_at_any_size),
		cmocka_unit_test(no_false_negative_with_any_parameters),
		cmocka_unit_test(rates_agree_with_theory),
		cmocka_unit_test(fuse_needs_at_most_9_2_bits_for_a_million_keys),
		cmocka_unit_test(an_empty_filter_passes_nothing),
		cmocka_unit_test(repeated_keys_count_once),
		cmocka_unit_test(a_key_that_hashes_to_zero_is_kept),
		cmocka_unit_test(a_failed_construction_tries_again),
		cmocka_unit_test(a_cuckoo_filter_fills_up_and_empties_without_losing_a_key),
		cmocka_unit_test(only_dynamic_filters_change),
		cmocka_unit_test(bad_parameters_are_named),
		cmocka_unit_test(running_out_of_memory_is_an_error),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
