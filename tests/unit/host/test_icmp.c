/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/exception/icmp.h"
#include "tests/unit/host/frames.h"

static unsigned icmpv6_sum(const uint8_t *ip, unsigned length)
{
	return naive_sum(naive_sum(length - 40 + 58, ip + 8, 32), ip + 40, length - 40);
}

TEST(ipv4_errors_quote_what_fits)
{
	for (unsigned length = 20; length <= 700; length++) {
		struct frame frame = make_ipv4(17, length);
		struct icmp_request request = {ICMP_ERROR_TOO_BIG, addr_of("192.0.2.254"), 1400,
					       length % 2 ? 1500 : 68 + length / 2};
		uint8_t out[ICMP_ERROR_MAX];
		unsigned size = icmp_build(out, ip_of(&frame), &request);

		assert_int_equal(size, OH_MIN(28 + length, OH_MIN(576U, request.own_mtu)));
		assert_int_equal(load_be16(out + 2), size);
		assert_memory_equal(out + 12, "\xc0\x00\x02\xfe\xc0\x00\x02\x01\x03\x04", 10);
		assert_int_equal(load_be32(out + 24), 1400);
		assert_memory_equal(out + 28, ip_of(&frame), size - 28);
		assert_int_equal(naive_sum(0, out, 20), 0xffff);
		assert_int_equal(naive_sum(0, out + 20, size - 20), 0xffff);
	}
}

TEST(packet_too_big_fits_the_least_mtu)
{
	for (unsigned length = 40; length <= 1500; length++) {
		struct frame frame = make_ipv6(17, length);
		struct icmp_request request = {ICMP_ERROR_TOO_BIG, addr_of("2001:db8:a::fe"), 1400,
					       9000};
		uint8_t out[ICMP_ERROR_MAX];
		unsigned size = icmp_build(out, ip_of(&frame), &request);

		assert_int_equal(size, OH_MIN(48 + length, 1280));
		assert_int_equal(load_be16(out + 4), size - 40);
		assert_memory_equal(out + 8, request.source.bytes, 16);
		assert_memory_equal(out + 24, ip_of(&frame) + 8, 16);
		assert_int_equal(load_be16(out + 40), 2 << 8);
		assert_int_equal(load_be32(out + 44), 1400);
		assert_memory_equal(out + 48, ip_of(&frame), size - 48);
		assert_int_equal(icmpv6_sum(out, size), 0xffff);
	}
}

TEST(no_error_is_about_an_error)
{
	struct frame four = make_ipv4(1, 28), six = make_ipv6(58, 48);

	for (unsigned type = 0; type < 256; type++) {
		ip_of(&four)[20] = ip_of(&six)[40] = type;
		assert_int_equal(icmp_may_answer(four.bytes),
				 type == 0 || type == 8 || (type >= 13 && type <= 18));
		assert_int_equal(icmp_may_answer(six.bytes), type >= 128 && type != 137);
	}
	six = make_ipv6(60, 56); /* behind destination options */
	memcpy(ip_of(&six) + 40, (uint8_t[]){58, 0, 1, 4, 0, 0, 0, 0, 1}, 9);
	assert_false(icmp_may_answer(six.bytes));
	ip_of(&six)[48] = 128;
	assert_true(icmp_may_answer(six.bytes));
	four = make_ipv4(1, 20); /* too short to show its type */
	assert_false(icmp_may_answer(four.bytes));
}

TEST(only_a_first_fragment_is_answered)
{
	struct frame four = make_ipv4(17, 100), six = make_ipv6(44, 100);

	store_be16(ip_of(&four) + 6, 0x2000);
	memcpy(ip_of(&six) + 40, (uint8_t[]){17, 0, 0, 1}, 4);
	assert_true(icmp_may_answer(four.bytes));
	assert_true(icmp_may_answer(six.bytes));
	store_be16(ip_of(&four) + 6, 0x2001);
	store_be16(ip_of(&six) + 42, 8);
	assert_false(icmp_may_answer(four.bytes));
	assert_false(icmp_may_answer(six.bytes));
}

TEST(groups_and_martians_are_not_answered)
{
	static const char *const pairs[][2] = {
		{"0.0.0.0", "192.0.2.1"},   {"127.0.0.1", "192.0.2.1"},
		{"224.0.0.5", "192.0.2.1"}, {"192.0.2.1", "255.255.255.255"},
		{"192.0.2.1", "239.1.1.1"}, {"::", "2001:db8::1"},
		{"ff02::1", "2001:db8::1"}, {"2001:db8::1", "ff0e::1"},
	};
	struct frame frame = make_ipv4(17, 60);

	frame.bytes[0] = 1;
	assert_false(icmp_may_answer(frame.bytes));
	for (size_t i = 0; i < OH_COUNT(pairs); i++) {
		frame = make_frame(pairs[i][0], pairs[i][1], 17, 60);
		assert_false(icmp_may_answer(frame.bytes));
	}
}

TEST(pings_are_echoed_if_intact)
{
	struct frame frame = make_ipv6(58, 141);
	uint8_t *ip = ip_of(&frame), out[141];
	struct oh_addr asked = ip_destination(ip, OH_IPV6);

	memcpy(ip + 40, (uint8_t[]){128, 0, 0, 0}, 4);
	store_be16(ip + 42, ~icmpv6_sum(ip, 141));
	assert_true(icmp_is_ping(frame.bytes));
	assert_int_equal(icmp_build_echo(out, ip, &asked, 0), 141);
	assert_memory_equal(out + 8, ip + 24, 16);
	assert_memory_equal(out + 24, ip + 8, 16);
	assert_int_equal(out[40], 129);
	assert_memory_equal(out + 44, ip + 44, 97);
	assert_int_equal(icmpv6_sum(out, 141), 0xffff);
	ip[140]++;
	assert_int_equal(icmp_build_echo(out, ip, &asked, 0), 0);
	store_be16(ip + 4, 7);
	assert_false(icmp_is_ping(frame.bytes));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ipv4_errors_quote_what_fits),
		cmocka_unit_test(packet_too_big_fits_the_least_mtu),
		cmocka_unit_test(no_error_is_about_an_error),
		cmocka_unit_test(only_a_first_fragment_is_answered),
		cmocka_unit_test(groups_and_martians_are_not_answered),
		cmocka_unit_test(pings_are_echoed_if_intact),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
