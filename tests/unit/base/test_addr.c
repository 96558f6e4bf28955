/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/addr.h"
#include "lib/base/number.h"
#include "lib/base/random.h"
#include "tests/unit/unit.h"

TEST(prefixes_read_and_print_in_canonical_form)
{
	static const char *const cases[][2] = {
		{"0.0.0.0/0", "0.0.0.0/0"},
		{"192.0.2.1", "192.0.2.1/32"},
		{"2001:DB8:0:0::/32", "2001:db8::/32"},
		{"::", "::/128"},
	};
	struct oh_prefix prefix;

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		assert_int_equal(oh_prefix_parse_strict(cases[i][0], &prefix, NULL), 0);
		assert_string_equal(oh_prefix_text(&prefix).s, cases[i][1]);
	}
}

TEST(bad_prefixes_are_refused_by_name)
{
	static const char *const cases[] = {"/8",	"1.2.3",     "1.2.3.4/33", "1.2.3.4/",
					    "::/129",	"1.2.3.256", "1.0.0.0/-1", "1.0.0.0/8x",
					    "01.0.0.0", "1.0.0.1/8"};
	struct oh_prefix prefix;
	struct oh_error error;

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		assert_int_equal(oh_prefix_parse_strict(cases[i], &prefix, &error), -EINVAL);
		assert_non_null(strstr(error.message, cases[i]));
	}
	assert_string_equal(error.message, "1.0.0.1/8 has host bits set; did you mean 1.0.0.0/8?");
}

static unsigned bit(const struct oh_addr *addr, unsigned i)
{
	return addr->bytes[i / 8] >> (7 - i % 8) & 1;
}

TEST(first_and_last_addresses_agree_with_a_bitwise_model)
{
	struct oh_rng rng = {1};

	for (unsigned round = 0; round < 2000; round++) {
		unsigned family = round % 2, bits = oh_family_bits(family);
		struct oh_prefix prefix = {{.family = family}, oh_rng_below(&rng, bits + 1)};
		struct oh_addr original, last;

		oh_rng_fill(&rng, prefix.addr.bytes, bits / 8);
		original = prefix.addr;
		last = oh_prefix_last(&prefix);
		oh_prefix_mask(&prefix);
		for (unsigned i = 0; i < 128; i++) {
			bool network = i < prefix.length;

			assert_int_equal(bit(&prefix.addr, i), network && bit(&original, i));
			assert_int_equal(bit(&last, i), network ? bit(&original, i) : i < bits);
		}
		assert_true(oh_prefix_contains(&prefix, &original));
		original.bytes[0] ^= 0x80;
		assert_int_equal(oh_prefix_contains(&prefix, &original), prefix.length == 0);
	}
}

TEST(macs_take_colons_or_hyphens)
{
	static const char *const bad[] = {"", "2:0:0:0:0", "2:0:0:0:0:1:", "2:0:0:0:0:100",
					  "0x2:0:0:0:0:1"};
	struct oh_mac mac;

	assert_int_equal(oh_mac_parse("2-0-AB-00-0-ff", &mac, NULL), 0);
	assert_string_equal(oh_mac_text(&mac).s, "02:00:ab:00:00:ff");
	for (size_t i = 0; i < OH_COUNT(bad); i++)
		assert_int_equal(oh_mac_parse(bad[i], &mac, NULL), -EINVAL);
}

TEST(numbers_stop_at_their_limit)
{
	uint64_t n = 0;

	assert_true(oh_parse_uint("18446744073709551615", UINT64_MAX, &n));
	assert_false(oh_parse_uint("18446744073709551616", UINT64_MAX, &n));
	assert_false(oh_parse_uint("7", 5, &n));
	assert_false(oh_parse_uint("", 5, &n));
	assert_int_equal(n, UINT64_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(prefixes_read_and_print_in_canonical_form),
		cmocka_unit_test(bad_prefixes_are_refused_by_name),
		cmocka_unit_test(first_and_last_addresses_agree_with_a_bitwise_model),
		cmocka_unit_test(macs_take_colons_or_hyphens),
		cmocka_unit_test(numbers_stop_at_their_limit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
