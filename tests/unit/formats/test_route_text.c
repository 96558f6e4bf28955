/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/formats/describe.h"
#include "tests/unit/unit.h"

#define assert_routes(text, expected) \
	assert_string_equal(describe_routes(text, strlen(text)), expected)

TEST(a_file_reads_the_same_however_it_was_saved)
{
	static const char *const files[] = {
		"10.0.0.0/8 192.0.2.1\n2001:db8::/32 2001:db8:ffff::1\n",
		"\xef\xbb\xbf"
		"10.0.0.0/8\t192.0.2.1\r\n\r\n2001:DB8::/32\t2001:DB8:FFFF::1",
		"10.0.0.0/8,192.0.2.1,\n,,\n2001:db8::/32, 2001:db8:ffff::1,head office\n",
		"10.0.0.0/8;192.0.2.1\n2001:db8::/32 ; 2001:db8:ffff::1 ; six\n",
		"\"10.0.0.0/8\",\"192.0.2.1\"\n'2001:db8::/32' '2001:db8:ffff::1'\n",
		"# one\n; two\n10.0.0.0/8 192.0.2.1 # three\n// four\n2001:db8::/32 "
		"2001:db8:ffff::1#\n",
		"Routes of edge 1, v1.2.3\nSaved 24.12.2025 12:30:00\n10.0.0.0 / 8\xc2\xa0"
		"192.0.2.1\n2001:db8::/32 2001:db8:ffff::1\n",
		"10.0.0.0/255.0.0.0 192.0.2.1\n2001:db8:: 32 2001:db8:ffff::1\n",
		"ip route 010.000.000.000 255.0.0.0 192.0.2.1\nipv6 route 2001:db8::/32 "
		"2001:db8:ffff::1\n",
		"route add 10.0.0.0/8 via 192.0.2.1\nip -6 route replace 2001:db8::/32 via "
		"2001:db8:ffff::1\n",
		"\x1b[35m10.0.0.0/8 \x1b[0mvia \x1b[1;35m192.0.2.1\x1b[0m\n2001:db8::/32 via "
		"2001:db8:ffff::1\n",
		"sep=;\nNext Hop;Note;Prefix\n192.0.2.1;\"a;\"\"b\"\"\nc\";10.0.0.0/8\n"
		"Next Hop;Note;Prefix\n2001:db8:ffff::1;;2001:db8::/32\n",
		"network,length,gateway\n10.0.0.0,8,192.0.2.1\n2001:db8::,32.0,2001:db8:ffff::1\n",
		"prefix,egress\n10.0.0.0/8,192.0.2.1\n2001:db8::/32,2001:db8:ffff::1\n",
		"Prefix    Gateway\n------    -------\n10.0.0.0/8  192.0.2.1\n2001:db8::/32  "
		"2001:db8:ffff::1\n",
	};

	for (size_t i = 0; i < OH_COUNT(files); i++)
		assert_routes(files[i],
			      "10.0.0.0/8 via 192.0.2.1; 2001:db8::/32 via 2001:db8:ffff::1; ");
}

TEST(prefixes_stand_alone_or_with_an_as_number_or_a_port)
{
	assert_routes("10.0.0.0/8\n192.0.2.7\n::/0\n", "10.0.0.0/8; 192.0.2.7/32; ::/0; ");
	assert_routes("10.0.0.0/8\t64500\n10.0.0.0/9 AS4200000000 Some Name\n10.0.0.0\t10\t1_2\n",
		      "10.0.0.0/8 as 64500; 10.0.0.0/9 as 4200000000; 10.0.0.0/10 as 2; ");
	assert_routes("# rules\nR198.18.0.0/24 0\nR2001:0200:0000:000A:0000:0000:0000:0000/64 10\n",
		      "198.18.0.0/24 port 0; 2001:200:0:a::/64 port 10; ");
	assert_routes("network,autonomous_system_number,name\n10.0.0.0/8,64500,\"A, B\"\n",
		      "10.0.0.0/8 as 64500; ");
	assert_string_equal(route_totals.format, "csv");
}

TEST(host_bits_and_titles_are_counted)
{
	assert_routes("My routes\n10.1.2.3/8\n10.0.0.0/9\n2001:db8::1/32\n",
		      "10.0.0.0/8; 10.0.0.0/9; 2001:db8::/32; ");
	assert_int_equal(route_totals.masked, 2);
	assert_int_equal(route_totals.titles, 1);
	assert_int_equal(route_totals.records, 3);
}

TEST(ip_route_output_keeps_what_bears_on_forwarding)
{
	assert_routes(
		"default via 192.0.2.1 dev eth0 proto dhcp src 192.0.2.9 metric 100 mtu lock 1400\n"
		"192.0.2.0/24 dev eth0 proto kernel scope link src 192.0.2.9 linkdown\n"
		"blackhole 10.1.0.0/16 proto bird metric 32\n"
		"unreachable 2001:db8:1::/48 dev lo metric 1024 error -113 pref medium\n"
		"prohibit 10.2.0.1\n"
		"10.3.0.0/16 nhid 4 via inet6 fe80::1 dev eth1 onlink\n"
		"local 192.0.2.9 dev eth0 table local proto kernel scope host\n"
		"10.4.0.0/16 via 192.0.2.1 dev eth0 table 100\n",
		"0.0.0.0/0 via 192.0.2.1 dev eth0 metric 100; 192.0.2.0/24 dev eth0; "
		"10.1.0.0/16 blackhole metric 32; 2001:db8:1::/48 unreachable metric 1024; "
		"10.2.0.1/32 prohibit; 10.3.0.0/16 via fe80::1 dev eth1; ");
	assert_int_equal(route_totals.skipped, 2);
}

TEST(multipath_routes_span_lines_or_not)
{
	const char *expected =
		"10.0.0.0/8 via 192.0.2.1 dev a via 192.0.2.2 dev b weight 3 metric 5; "
		"10.0.0.0/9; ";

	assert_routes(
		"10.0.0.0/8 proto static metric 5 \r\n\tnexthop via 192.0.2.1 dev a weight 1 \r\n"
		"\tnexthop via 192.0.2.2 dev b weight 3 \r\n10.0.0.0/9\r\n",
		expected);
	assert_routes(
		"10.0.0.0/8 metric 5 \\\tnexthop via 192.0.2.1 dev a \\\tnexthop via 192.0.2.2 "
		"dev b weight 3\n10.0.0.0/9",
		expected);
}

TEST(a_script_may_break_a_multipath_route_after_any_next_hop)
{
	assert_routes(
		"ip route add ::/0 nexthop via fe80::1 dev a \\\n  nexthop via fe80::2 dev b\n",
		"::/0 via fe80::1 dev a via fe80::2 dev b; ");
}

TEST(a_default_route_finds_its_family)
{
	assert_routes("default via fe80::1 dev a\n", "::/0 via fe80::1 dev a; ");
	assert_routes("default via inet6 fe80::1 dev a\n", "0.0.0.0/0 via fe80::1 dev a; ");
	assert_routes("default dev a metric 1 pref medium\n", "::/0 dev a metric 1; ");
	assert_routes("blackhole default\n", "0.0.0.0/0 blackhole; ");
	assert_routes("default\n\tnexthop via fe80::1 dev a\n", "::/0 via fe80::1 dev a; ");
	assert_routes("Kernel IP routing table\n"
		      "Destination  Gateway    Genmask        Flags Metric Ref Use Iface\n"
		      "0.0.0.0      192.0.2.1  0.0.0.0        UG    100    0     0 a\n"
		      "192.0.2.0    0.0.0.0    255.255.255.0  U     0      0     0 a\n",
		      "0.0.0.0/0 via 192.0.2.1 dev a metric 100; 192.0.2.0/24 dev a; ");
}

TEST(bgpdump_lines_give_paths_peers_and_times)
{
	assert_routes("TABLE_DUMP2|100|B|192.0.2.9|1|10.0.0.0/8|(7 8) 1 2 "
		      "{3,4}|IGP|192.0.2.1|0|0||NAG||\n"
		      "TABLE_DUMP2_AP|100|B|::|0|::/0|7||INCOMPLETE|255.255.255.255|0|0||NAG||\n"
		      "BGP4MP|101|STATE|192.0.2.9|1|3|2\n"
		      "BGP4MP|01/01/21 04:55:00|A|192.0.2.9|1|10.0.0.0/9|1 5|IGP\n"
		      "BGP4MP_ET|102.000250|W|2001:db8::9|1|2001:db8::/32\n",
		      "10.0.0.0/8 via 192.0.2.1 as 4 path 3; ::/0; 10.0.0.0/9 as 5 path 2; "
		      "2001:db8::/32 withdraw; ");
	assert_int_equal(last_route.time, 102000250);
	assert_int_equal(last_route.origin, OH_RECORD_STREAM);
	assert_string_equal(oh_addr_text(&last_route.peer).s, "2001:db8::9");
	assert_int_equal(route_totals.skipped, 1);
}

TEST(a_bad_line_is_named_even_if_first_and_reading_goes_on)
{
	static const char *const cases[][2] = {
		{"10.0.0.256/24", "'10.0.0.256/24' is not an IP address or prefix"},
		{"10.0.0/24", "'10.0.0/24' is not"},
		{"10.0.0.0/33", "from 0 to 32"},
		{"2001:db8::/129", "from 0 to 128"},
		{"2001:db8:/32", "'2001:db8:/32' is not"},
		{"010.0.0.0/8", "'010.0.0.0/8' is not"},
		{"10.0.0.0 255.0.255.0 192.0.2.1", "'255.0.255.0' is not a prefix length"},
		{"10.0.0.0 8", "is 8 a length or an AS number?"},
		{"10.0.0.0/8 192.0.2", "'192.0.2' is not an IP address"},
		{"10.0.0.0/8 nowhere", "'nowhere' is not a gateway"},
		{"10.0.0.0/8 4294967296", "'4294967296' is not a gateway"},
		{"10.0.0.0/8,192.0.2.1,100", "add a header"},
		{"10.0.0.0/8 64500 192.0.2.1", "add a header"},
		{"10.0.0.0/8 192.0.2.1 192.0.2.2", "a second gateway"},
		{"192.0.2.1,10.0.0.0/8", "put the prefix first"},
		{"10.0.0.0/8 via", "'via' needs a value"},
		{"10.0.0.0/8 via 192.0.2.1 metrc 5", "'metrc' is not"},
		{"10.0.0.0/8 nexthop via 192.0.2.1 weight 0", "not a weight"},
		{"10.0.0.0/8 dev sixteen-letters-x", "too long"},
		{"::/0 from 2001:db8::/32 via fe80::1", "'from' are not supported"},
		{"blakhole 10.0.0.0/8", "'blakhole' is not"},
		{"nexthop via 192.0.2.1", "follows no multipath route"},
		{"R10.0.0.0/8", "output port"},
		{"BGP4MP|1|A|192.0.2.9|1|10.0.0.0/8|1 2", "cut short"},
	};
	char text[128];

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		const char *got = describe_routes(text, sprintf(text, "%s\n::/1\n", cases[i][0]));

		if (strncmp(got, "! f:1: ", 7) != 0 || !strstr(got, cases[i][1]) ||
		    !strstr(got, "; ::/1; "))
			fail_msg("%s gave: %s", cases[i][0], got);
	}
	assert_routes("::/1\n\nrubbish\n",
		      "::/1; ! f:3: 'rubbish' is not an IP address or prefix; ");
}

TEST(a_file_of_something_else_is_named)
{
	assert_routes("404: Not Found",
		      "! f:1: '404: Not Found' holds no IP address, nor does the file; ");
	assert_routes("prefix,gateway\n10.0.0.0/8,\"192.0.2.1\n",
		      "! f:2: a quote is never closed; ");
	assert_routes("# nothing\nprefix,gateway\n", "");
}

TEST(a_call_gives_up_on_a_long_run_of_comments)
{
	static char text[100000];
	struct oh_route_reader *reader;
	struct oh_route_record record;
	struct oh_input *input;

	memset(text, '\n', sizeof(text));
	assert_int_equal(oh_input_open_memory(text, sizeof(text), "f", &input, NULL), 0);
	assert_int_equal(oh_route_reader_create(input, &reader, NULL), 0);
	assert_int_equal(oh_route_reader_next(reader, &record, NULL), -EAGAIN);
	assert_in_range(oh_route_reader_progress(reader).done, 1, sizeof(text) / 2);
	oh_route_reader_close(reader);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_reads_the_same_however_it_was_saved),
		cmocka_unit_test(prefixes_stand_alone_or_with_an_as_number_or_a_port),
		cmocka_unit_test(host_bits_and_titles_are_counted),
		cmocka_unit_test(ip_route_output_keeps_what_bears_on_forwarding),
		cmocka_unit_test(multipath_routes_span_lines_or_not),
		cmocka_unit_test(a_script_may_break_a_multipath_route_after_any_next_hop),
		cmocka_unit_test(a_default_route_finds_its_family),
		cmocka_unit_test(bgpdump_lines_give_paths_peers_and_times),
		cmocka_unit_test(a_bad_line_is_named_even_if_first_and_reading_goes_on),
		cmocka_unit_test(a_file_of_something_else_is_named),
		cmocka_unit_test(a_call_gives_up_on_a_long_run_of_comments),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
