/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/random.h"
#include "tests/unit/formats/describe.h"
#include "tests/unit/unit.h"

#define assert_list(text, expected) assert_string_equal(describe_list(text, strlen(text)), expected)

TEST(a_list_reads_the_same_however_it_is_published)
{
	static const char *const files[] = {
		"192.0.2.7\n10.0.0.0/8\n2001:db8::/32\n",
		"; DROP\r\n192.0.2.7 ; SBL1\r\n10.1.2.3/8;SBL2\r\n2001:DB8::/32 \r\n",
		"# feed\n192.0.2.7\t9\n10.0.0.0 255.0.0.0\t8\n2001:db8::/32 - spam\n",
		"Bad hosts\n192.0.2.7:8080\n10.0.0.0 - 10.255.255.255\n2001:db8:: / 32\n",
		"192.000.002.007\n010.000.000.000\t010.255.255.255\t8\n2001:db8::/32\n",
		"# seen,ip\n\"2024-01-05 "
		"12:30:00\",\"192.0.2.7\"\n05.01.2024,10.0.0.0/8\n,2001:db8::/32\n",
		"reporter;IP "
		"Address;note\n198.51.100.1;192.0.2.7;\"a\nb\"\n;10.0.0.0/8;\n;2001:db8::/32\n",
		"start,end\n192.0.2.7,192.0.2.7\n10.0.0.0,10.255.255.255\n2001:db8::/32,\n",
		"A host:192.0.2.7-192.0.2.7\nNet:10.0.0.0-10.255.255.255\ndeny 2001:db8::/32;\n",
		"x|ZZ|ipv4|192.0.2.7|1|0\nx|ZZ|ipv4|10.0.0.0|16777216|0\nx|ZZ|ipv6|2001:db8::|32|"
		"0\n",
		"[\"192.0.2.7\",\"10.0.0.0\\/8\",\"\\u0032001:db8::/32\"]",
		"// saved\n{\"v\": \"1.2.3\", \"at\": \"12:30:00\", \"mac\": "
		"\"02:00:00:00:00:01\", \"n\": [-1.5e3, null],\n"
		"\"tags\": [\"a\"], \"p\": {\"v4\": [\"192.0.2.7\", \"10.0.0.0/8\"], \"v6\": "
		"[\"2001:db8::/32\"]}}",
		"{\"cidr\":\"192.0.2.7\",\"id\":\"x\"}\n{\"first\":\"10.0.0.0\",\"last\":\"10.255."
		"255.255\"}\n"
		"{\"cidr\":\"2001:db8::/32\"}\n{\"type\":\"metadata\",\"terms\":\"https://"
		"example.org/\"}\n",
		"\xef\xbb\xbf{\"192.0.2.7\": {}, \"10.0.0.0/8\": 1, \"2001:db8::/32\": true}",
	};

	for (size_t i = 0; i < OH_COUNT(files); i++)
		assert_list(files[i], "192.0.2.7/32; 10.0.0.0/8; 2001:db8::/32; ");
	assert_list("[2001:db8::1]:443\n", "2001:db8::1/128; ");
	assert_list("# nothing today\n", "");
	assert_list("[]", "");
}

TEST(ranges_reach_the_ends_of_the_address_space)
{
	assert_list("0.0.0.0-255.255.255.255", "0.0.0.0/0; ");
	assert_list("255.255.255.253-255.255.255.255", "255.255.255.253/32; 255.255.255.254/31; ");
	assert_list("1::ffff-1::1:1", "1::ffff/128; 1::1:0/127; ");
}

/* The model: take the widest aligned block that fits, again and again. */
TEST(ranges_become_the_fewest_prefixes)
{
	struct oh_rng rng = {1};

	for (unsigned round = 0; round < 300; round++) {
		uint64_t at = (uint32_t)oh_rng_next(&rng);
		uint64_t span = oh_rng_next(&rng) >> (32 + round % 32),
			 last = OH_MIN(at + span, UINT32_MAX);
		struct oh_addr from = oh_addr_from_ipv4(at), to = oh_addr_from_ipv4(last);
		char text[128], expected[2048], *end = expected;

		sprintf(text, "%s-%s", oh_addr_text(&from).s, oh_addr_text(&to).s);
		for (uint64_t size; at <= last; at += size) {
			for (size = UINT64_C(1) << 32; at % size || at + size - 1 > last;)
				size /= 2;
			from = oh_addr_from_ipv4(at);
			end += sprintf(end, "%s/%u; ", oh_addr_text(&from).s,
				       32 - oh_log2_ceil(size));
		}
		assert_list(text, expected);
	}
}

TEST(a_bad_list_fails_with_its_line)
{
	static const char *const cases[][2] = {
		{"192.0.2.256\n", "f:1: '192.0.2.256' is not"},
		{"192.0.2\n192.0.2.1\n", "f:1: '192.0.2' is not"},
		{"192.0.2.1\n\nexample.org\n", "f:3: 'example.org' is not"},
		{"192.0.2.1\nfrom 192.0.2.2\n", "f:2: 'from' is not"},
		{"192.0.2.9-192.0.2.1\n",
		 "f:1: the range 192.0.2.9-192.0.2.1 ends before it starts"},
		{"192.0.2.9-::1\n", "mixes IPv4 and IPv6"},
		{"192.0.2.1-9\n", "f:1: '9' is not an IP address"},
		{"192.0.2.1,192.0.2.9\n", "f:1: is 192.0.2.1 to 192.0.2.9 a range?"},
		{"10.0.0.0/8, 192.0.2.0/24\n", "f:1: this line has several addresses"},
		{"Seen by 192.0.2.1\n192.0.2.2\n", "f:2: this line starts with an address"},
		{"Too many requests\n", "f:1: 'Too many requests' holds no IP address"},
		{"<html>192.0.2.1</html>", "f:1: this is an HTML"},
		{"[\n\"10.0.0.0/33\"]", "f:2: in 10.0.0.0/33"},
		{"[\"10.0.0.0/8\",\r\n\"oops\"]", "f:2: 'oops' is not"},
		{"{\"cidr\":\"oops\"}\n{\"cidr\":\"10.0.0.0/8\"}", "f:1: 'oops' is not"},
		{"[\"10.0.0.0/8\",", "f:1: the JSON is cut off"},
		{"[\"10.0.0.0/2", "f:1: the JSON is cut off"},
		{"{\"a\":1}\n{\"a\" 1}", "f:2: the JSON is malformed at '1}'"},
		{"{\"a\":[1}", "f:1: the JSON is malformed"},
	};

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		const char *got = describe_list(cases[i][0], strlen(cases[i][0]));

		if (!strstr(got, cases[i][1]))
			fail_msg("%s gave: %s", cases[i][0], got);
	}
}

TEST(json_may_be_one_long_line_but_not_endlessly_deep)
{
	static char text[300000];
	char *end = stpcpy(text, "{\"a\":[");

	for (unsigned i = 0; i < 20000; i++)
		end = stpcpy(end, "\"a \\\" b\",");
	stpcpy(end, "0],\"b\":\"192.0.2.1\"}");
	assert_list(text, "192.0.2.1/32; ");
	memset(text, '[', 1000);
	assert_non_null(strstr(describe_list(text, 1000), "nested too deeply"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_list_reads_the_same_however_it_is_published),
		cmocka_unit_test(ranges_reach_the_ends_of_the_address_space),
		cmocka_unit_test(ranges_become_the_fewest_prefixes),
		cmocka_unit_test(a_bad_list_fails_with_its_line),
		cmocka_unit_test(json_may_be_one_long_line_but_not_endlessly_deep),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
