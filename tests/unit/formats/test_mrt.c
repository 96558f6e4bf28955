/* SPDX-License-Identifier: BSD-3-Clause */
#include <stdlib.h>

#include "tests/unit/formats/describe.h"
#include "tests/unit/unit.h"

/*
 * Files are written in hex. "(" opens a part with a one-byte length before it, "[" one with two
 * bytes and "{" one with four. "<" opens a BGP message, with its marker and length.
 */
#define A "c0000201"
#define PEER "c0000209"
#define A6 "20010db8ffff00000000000000000001"
#define PEER6 "20010db8ffff00000000000000000009"
#define LINK_LOCAL "fe800000000000000000000000000001"
#define TIME "5feeaac4"

#define PATH2 "4002(0202 fbf4 fbf5)"
#define PATH4 "4002(0202 0000fbf4 0000fbf5)"
#define NEXT_HOP "4003(" A ")"
#define REACH6(next_hop, nlri) "900e[0002 01 (" next_hop ") 00" nlri "]"

#define PEERS TIME "000d0001{" PEER "[] 0002 00" PEER PEER "fbf4 03" PEER PEER6 "0000fbf4}"
#define RIB(subtype, content) TIME "000d" subtype "{00000000" content "}"
#define ENTRY(peer, attributes) peer TIME "[" attributes "]"
#define MESSAGE(subtype, ases, content) \
	TIME "0010" subtype "{" ases "0000 0001" PEER A "<" content ">}"
#define UPDATE(subtype, withdrawn, attributes, nlri) \
	MESSAGE(subtype, "0000fbf4 0000fbff", "02[" withdrawn "][" attributes "]" nlri)

static uint8_t file[4096];

static size_t assemble(const char *hex)
{
	size_t size = 0, open[8], depth = 0;

	for (; *hex; hex++) {
		if (strchr("([{<", *hex)) {
			if (*hex == '<')
				size = (uint8_t *)memset(file + size, 0xff, 16) - file + 16;
			size += *hex == '(' ? 1 : *hex == '{' ? 4 : 2;
			open[depth++] = size;
		} else if (strchr(")]}>", *hex)) {
			size_t at = open[--depth], length = size - at + (*hex == '>' ? 18 : 0);

			for (int width = *hex == ')'   ? 1
					 : *hex == '}' ? 4
						       : 2;
			     width--; length >>= 8)
				file[--at] = length;
		} else if (*hex != ' ') {
			file[size++] = strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
			hex++;
		}
	}
	return size;
}

#define assert_mrt(hex, expected) \
	assert_string_equal(describe_routes(file, assemble(hex)), expected)

TEST(old_table_dumps_of_both_families)
{
	assert_mrt(TIME "000c0001{00000000 0a000000 08 01" TIME PEER "fbf4[" PATH2 NEXT_HOP
			"]}" TIME "000c0002{00000000" A6 "20 01" TIME PEER6
			"fbf4[" PATH2 REACH6(A6, "") "]}",
		   "10.0.0.0/8 via 192.0.2.1 as 64501 path 2; "
		   "2001:db8::/32 via 2001:db8:ffff::1 as 64501 path 2; ");
	assert_string_equal(oh_addr_text(&last_route.peer).s, "2001:db8:ffff::9");
	assert_int_equal(last_route.origin, OH_RECORD_DUMP);
}

TEST(a_rib_entry_may_hold_a_bare_next_hop_of_16_or_32_bytes)
{
	assert_mrt(PEERS RIB("0004",
			     "20 20010db8 0003" ENTRY("0000", "800e((" A6 "))") ENTRY(
				     "0000", "800e((" A6 LINK_LOCAL "))")
				     ENTRY("0001", NEXT_HOP REACH6(A6 LINK_LOCAL, "20 20010db8"))),
		   "2001:db8::/32 via 2001:db8:ffff::1; 2001:db8::/32 via 2001:db8:ffff::1; "
		   "2001:db8::/32 via 2001:db8:ffff::1; ");
	assert_string_equal(oh_addr_text(&last_route.peer).s, "2001:db8:ffff::9");
}

TEST(add_path_entries_are_paths_of_one_prefix)
{
	assert_mrt(PEERS RIB("0008", "08 0a 0002 0000" TIME "00000000[" PATH4 NEXT_HOP "] 0000" TIME
				     "00000007[" NEXT_HOP "]")
			   RIB("0002", "09 0bff 0001" ENTRY("0000", "800e((" A6 "))")) RIB(
				   "000c", "0001 01 00000007 08 0c 0001" ENTRY("0000", NEXT_HOP)),
		   "10.0.0.0/8 via 192.0.2.1 as 64501 path 2; 10.0.0.0/8 via 192.0.2.1; "
		   "11.128.0.0/9 via 2001:db8:ffff::1; 12.0.0.0/8 via 192.0.2.1; ");
	assert_int_equal(route_totals.masked, 0);
}

TEST(updates_withdraw_first_and_mix_families)
{
	assert_mrt(
		UPDATE("0004", "080b",
		       PATH4 NEXT_HOP REACH6(A6 LINK_LOCAL, "20 20010db8") "800f(0002 01 10 2002)",
		       "00 20" A),
		"11.0.0.0/8 withdraw; 2002::/16 withdraw; 0.0.0.0/0 via 192.0.2.1 as 64501 path 2; "
		"192.0.2.1/32 via 192.0.2.1 as 64501 path 2; "
		"2001:db8::/32 via 2001:db8:ffff::1 as 64501 path 2; ");
	assert_mrt(UPDATE("0004", "", "800e(0001 01 (" A6 ") 00 080a)", ""),
		   "10.0.0.0/8 via 2001:db8:ffff::1; ");
	assert_mrt(TIME "00110004{000000fa 0000fbf4 0000fbff 0000 0002" PEER6 A6 "<02[080a][]>}",
		   "10.0.0.0/8 withdraw; ");
	assert_int_equal(last_route.time, UINT64_C(0x5feeaac4) * 1000000 + 250);
}

TEST(add_path_is_read_whether_declared_or_not)
{
	assert_mrt(UPDATE("0009", "01020304 080b", NEXT_HOP, "00000000 080a"),
		   "11.0.0.0/8 withdraw; 10.0.0.0/8 via 192.0.2.1; ");
	/* Read as plain prefixes these would be valid: 0/0 three times, 0/1 and 11/8. */
	assert_mrt(UPDATE("0004", "", NEXT_HOP, "00000001 10080b"), "8.11.0.0/16 via 192.0.2.1; ");
}

TEST(paths_count_sets_once_and_confederations_never)
{
	assert_mrt(UPDATE("0004", "", "4002(0301 00000007 0201 00000001 0102 00000002 00000003)",
			  "080a"),
		   "10.0.0.0/8 as 3 path 2; ");
	assert_mrt(
		MESSAGE("0001", "fbf4 fbff", "02[][4002(0202 fbf4 5ba0) c011(0201 fa56ea00)] 080a"),
		"10.0.0.0/8 as 4200000000 path 2; ");
}

TEST(records_without_unicast_routes_are_counted)
{
	assert_mrt(TIME "00100005{0000fbf4 0000fbff 0000 0001" PEER A
			"0005 0006}" MESSAGE("0001", "fbf4 fbff", "04") UPDATE("0004", "", "", "")
				UPDATE("0004", "", "800e(0001 80 (0000000000000000" A ") 00 ff)",
				       "") PEERS RIB("0003", "08e0 0000") TIME
		   "00200000{ff}" UPDATE("0004", "080a", "", ""),
		   "10.0.0.0/8 withdraw; ");
	assert_int_equal(route_totals.skipped, 6);
}

TEST(a_bad_record_gives_no_route_and_the_next_is_read)
{
	static const char *const cases[][2] = {
		{UPDATE("0004", "080b", NEXT_HOP, "080a 21" A "00"), "ipv4 prefixes are malformed"},
		{UPDATE("0004", "080b", NEXT_HOP, "180a"), "ipv4 prefixes are malformed"},
		{UPDATE("0004", "080b", "4003 09" A, "080a"), "attribute 3 is malformed"},
		{UPDATE("0004", "080b", REACH6(A A, ""), ""), "attribute 14 is malformed"},
		{UPDATE("0004", "080b", "4002(0203 00)", ""), "attribute 2 is malformed"},
		{RIB("0002", "080a 0001" ENTRY("0000", NEXT_HOP)), "the peer index table has 0"},
		{RIB("0002", "080a 0002 0000" TIME "ffff"), "overruns"},
		{TIME "00100002{00}", "deprecates"},
	};
	char hex[1024];

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		const char *got;

		snprintf(hex, sizeof(hex), "%s%s", cases[i][0], UPDATE("0004", "080c", "", ""));
		got = describe_routes(file, assemble(hex));
		if (strstr(got, "! f: MRT record at offset 0: ") != got ||
		    !strstr(got, cases[i][1]) || !strstr(got, "; 12.0.0.0/8 withdraw; "))
			fail_msg("case %zu gave: %s", i, got);
		assert_int_equal(route_totals.records, 1);
	}
}

TEST(a_cut_or_zeroed_tail_is_an_error_with_its_offset)
{
	size_t size = assemble(UPDATE("0004", "080a", "", "") UPDATE("0004", "080b", "", ""));

	for (size_t cut = size / 2 + 1; cut < size; cut++)
		assert_string_equal(
			describe_routes(file, cut),
			"10.0.0.0/8 withdraw; ! f: MRT record at offset 57: the file is cut off, "
			"as by a broken download; ");
	memset(file + size / 2, 0, size);
	assert_non_null(strstr(describe_routes(file, size), "offset 57: the file is damaged"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(old_table_dumps_of_both_families),
		cmocka_unit_test(a_rib_entry_may_hold_a_bare_next_hop_of_16_or_32_bytes),
		cmocka_unit_test(add_path_entries_are_paths_of_one_prefix),
		cmocka_unit_test(updates_withdraw_first_and_mix_families),
		cmocka_unit_test(add_path_is_read_whether_declared_or_not),
		cmocka_unit_test(paths_count_sets_once_and_confederations_never),
		cmocka_unit_test(records_without_unicast_routes_are_counted),
		cmocka_unit_test(a_bad_record_gives_no_route_and_the_next_is_read),
		cmocka_unit_test(a_cut_or_zeroed_tail_is_an_error_with_its_offset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
