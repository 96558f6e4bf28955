/* SPDX-License-Identifier: BSD-3-Clause */
/* What a match means, by example. The other tests take oh_match_holds() as their model. */
#include <netinet/in.h>

#include "lib/classify/match.h"
#include "tests/unit/unit.h"

#define PROTOCOL(number) ((number) << OH_TRAIT_PROTOCOL_SHIFT)
#define TCP (PROTOCOL(IPPROTO_TCP) | OH_TRAIT_HEAD | OH_TRAIT_PORTS)
#define LATER (OH_TRAIT_FRAGMENT | OH_TRAIT_LATER_FRAGMENT)
#define SYN 0x02
#define ACK 0x10

#define FIELD(field, first, last) \
	.fields[OH_MATCH_##field] = {&(const struct oh_range){first, last}, 1}
#define MATCH(...) (&(struct oh_match){__VA_ARGS__})

/* From 192.0.2.1 to 198.51.100.7, or from 2001:db8::1 to 2001:db8::2. */
struct packet {
	uint32_t traits, head, details, length, marks;
};

#define PACKET(...) ((struct packet){__VA_ARGS__})

static bool holds(const struct oh_match *match, struct packet packet)
{
	uint8_t header[40] = {[8] = 0x20, 1, 0xd, 0xb8, [23] = 1, 0x20, 1, 0xd, 0xb8, [39] = 2};
	uint32_t source = 0xc0000201, destination = 0xc6336407;
	uint8_t *ip = header;

	assert_int_equal(oh_match_check(match, NULL), 0);
	return oh_match_holds(match,
			      &(struct oh_packets){{&source, &destination},
						   &ip,
						   &packet.traits,
						   &packet.head,
						   &packet.length,
						   &packet.details,
						   &packet.marks},
			      0);
}

static struct oh_prefix prefix(const char *text)
{
	struct oh_prefix parsed;

	assert_int_equal(oh_prefix_parse(text, &parsed, NULL), 0);
	return parsed;
}

TEST(a_prefix_implies_its_family)
{
	assert_true(holds(MATCH(0), PACKET(OH_TRAIT_IPV6)));
	assert_false(holds(MATCH(1 << OH_IPV4), PACKET(OH_TRAIT_IPV6)));
	assert_true(holds(MATCH(.prefixes[0] = prefix("192.0.2.0/31")), PACKET(0)));
	assert_false(holds(MATCH(.prefixes[1] = prefix("192.0.2.0/31")), PACKET(0)));
	assert_false(holds(MATCH(.prefixes[0] = prefix("32.1.0.0/16")), PACKET(OH_TRAIT_IPV6)));
	assert_true(holds(MATCH(.prefixes[1] = prefix("2001:db8::2/127")), PACKET(OH_TRAIT_IPV6)));
	assert_false(holds(MATCH(.prefixes[0] = prefix("2001:db8::2/127")), PACKET(OH_TRAIT_IPV6)));
}

TEST(only_packets_with_ports_meet_a_test_of_them)
{
	assert_true(holds(MATCH(FIELD(SOURCE_PORT, 123, 123)), PACKET(TCP, 123 << 16 | 80)));
	assert_false(holds(MATCH(FIELD(SOURCE_PORT, 80, 80)), PACKET(TCP, 123 << 16 | 80)));
	assert_true(holds(MATCH(FIELD(DESTINATION_PORT, 1, 80)), PACKET(TCP, 123 << 16 | 80)));
	assert_false(holds(MATCH(FIELD(DESTINATION_PORT, 0, 65535)), PACKET(PROTOCOL(6) | LATER)));
	assert_true(holds(MATCH(.ports = OH_PORTS_ABSENT), PACKET(PROTOCOL(6) | LATER)));
	assert_false(holds(MATCH(.ports = OH_PORTS_ABSENT), PACKET(TCP)));
	assert_false(holds(MATCH(.ports = OH_PORTS_PRESENT), PACKET(OH_TRAIT_HEAD)));
}

TEST(icmp_is_that_of_the_family)
{
	const struct oh_match *match = MATCH(FIELD(ICMP_TYPE, 3, 3), FIELD(ICMP_CODE, 4, 4));
	uint32_t icmp = PROTOCOL(IPPROTO_ICMP) | OH_TRAIT_HEAD;
	uint32_t icmpv6 = PROTOCOL(IPPROTO_ICMPV6) | OH_TRAIT_HEAD;

	assert_true(holds(match, PACKET(icmp, 0x0304ffff)));
	assert_true(holds(match, PACKET(icmpv6 | OH_TRAIT_IPV6, 0x0304ffff)));
	assert_false(holds(match, PACKET(icmp, 0x0403ffff)));
	assert_false(holds(match, PACKET(icmpv6, 0x0304ffff)));
	assert_false(holds(match, PACKET(PROTOCOL(IPPROTO_ICMP), 0x0304ffff)));
	assert_false(holds(match, PACKET(TCP, 0x0304ffff)));
}

TEST(flags_count_under_their_mask)
{
	const struct oh_match *opening = MATCH(.tcp_flags = SYN, .tcp_flags_mask = SYN | ACK);

	assert_true(holds(opening, PACKET(TCP, 0, OH_DETAIL_HAS_TCP_FLAGS | SYN | 0xc0)));
	assert_false(holds(opening, PACKET(TCP, 0, OH_DETAIL_HAS_TCP_FLAGS | SYN | ACK)));
	assert_false(holds(opening, PACKET(TCP, 0, SYN)));
	assert_true(holds(MATCH(FIELD(TCP_FLAGS, 0, 0)), PACKET(TCP, 0, OH_DETAIL_HAS_TCP_FLAGS)));
	assert_false(holds(MATCH(FIELD(TCP_FLAGS, 0, 0)), PACKET(TCP)));
}

TEST(each_packet_is_one_kind_of_fragment)
{
	const struct packet kinds[] = {{0},
				       {OH_TRAIT_FRAGMENT, 0, OH_DETAIL_MORE_FRAGMENTS},
				       {LATER, 0, OH_DETAIL_MORE_FRAGMENTS},
				       {LATER}};

	for (unsigned kind = 0; kind < 8; kind++) {
		struct packet packet = kinds[kind % 4];

		packet.details |= kind >= OH_FRAGMENT_DF_SHIFT ? OH_DETAIL_DONT_FRAGMENT : 0;
		assert_true(holds(MATCH(.fragments = 1 << kind), packet));
		assert_false(holds(MATCH(.fragments = 0xff ^ 1 << kind), packet));
	}
}

TEST(numbers_and_marks)
{
	assert_true(holds(MATCH(FIELD(LENGTH, 400, 65535)), PACKET(.length = 65575)));
	assert_false(holds(MATCH(FIELD(LENGTH, 400, 65535)), PACKET(.length = 399)));
	assert_true(holds(MATCH(FIELD(TTL, 255, 255), FIELD(PROTOCOL, 6, 6)), PACKET(TCP | 255)));
	assert_true(
		holds(MATCH(FIELD(DSCP, 46, 46)), PACKET(.details = 46 << OH_DETAIL_DSCP_SHIFT)));
	assert_true(holds(MATCH(.marks = 5), PACKET(.marks = 7)));
	assert_false(holds(MATCH(.marks = 5), PACKET(.marks = 6)));
}

static void assert_refused(const struct oh_match *match, const char *message)
{
	struct oh_error error;

	assert_int_equal(oh_match_check(match, &error), -EINVAL);
	assert_string_equal(error.message, message);
}

TEST(malformed_matches_are_refused)
{
	assert_refused(MATCH(FIELD(DSCP, 0, 64)), "DSCP: 0-64 is not a range within 0-63");
	assert_refused(MATCH(FIELD(LENGTH, 2, 1)), "length: 2-1 is not a range within 0-65535");
	assert_refused(MATCH(.fields[OH_MATCH_TTL].count = 1025),
		       "TTL: 1025 ranges are more than the limit of 1024");
	assert_refused(MATCH(.prefixes[1].length = 33), "the destination is not a prefix");
	assert_refused(MATCH(.families = 4), "0x4 is not a set of families");
	assert_refused(MATCH(.ports = 3), "3 is not a test for ports");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_prefix_implies_its_family),
		cmocka_unit_test(only_packets_with_ports_meet_a_test_of_them),
		cmocka_unit_test(icmp_is_that_of_the_family),
		cmocka_unit_test(flags_count_under_their_mask),
		cmocka_unit_test(each_packet_is_one_kind_of_fragment),
		cmocka_unit_test(numbers_and_marks),
		cmocka_unit_test(malformed_matches_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
