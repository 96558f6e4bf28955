/* SPDX-License-Identifier: BSD-3-Clause */
#include <stdlib.h>

#include "app/exception/fragment.h"
#include "lib/base/random.h"
#include "tests/unit/host/frames.h"

struct options {
	unsigned size, later_size;
	uint8_t bytes[40], later[40]; /* `later` is what the pieces after the first must carry */
};

static const struct options option_sets[] = {
	{0, 0},
	{4, 4, {0x94, 4, 0, 0}, {0x94, 4, 0, 0}}, /* router alert, which is copied */
	{8, 0, {7, 7, 4}},			  /* record route, which is not */
	{16, 8, {1, 7, 3, 4, 0x83, 7, 4, 1, 2, 3, 4, 0, 0x94, 4}, {0x83, 7, 4, 1, 2, 3, 4, 0}},
	{40, 40, {0x82, 40, 9}, {0x82, 40, 9}},
};

static struct frame with_options(const struct options *options, unsigned length, uint16_t field)
{
	struct frame frame = make_ipv4(17, length);

	ip_of(&frame)[0] += options->size / 4;
	memcpy(ip_of(&frame) + 20, options->bytes, options->size);
	store_be16(ip_of(&frame) + 6, field);
	return frame;
}

/* Checks each piece as a host that reassembles would, and returns their number. */
static unsigned split_and_join(const struct options *options, unsigned length, uint16_t field,
			       unsigned mtu)
{
	struct frame frame = with_options(options, length, field);
	const uint8_t *ip = ip_of(&frame);
	unsigned at = 20 + options->size, pieces = 0, size;
	uint8_t *piece = malloc(mtu);
	struct fragmenter fragmenter;

	assert_true(fragmenter_start(&fragmenter, ip, mtu));
	for (; (size = fragmenter_next(&fragmenter, piece)); pieces++) {
		unsigned header = 20 + (pieces ? options->later_size : options->size);
		bool last = at + size - header == length;

		assert_in_range(size, last ? header + 1 : mtu - 7, mtu);
		assert_int_equal(piece[0], 0x40 + header / 4);
		assert_int_equal(load_be16(piece + 2), size);
		assert_int_equal((load_be16(piece + 6) & 0x1fff) * 8,
				 (field & 0x1fff) * 8 + at - 20 - options->size);
		assert_int_equal(load_be16(piece + 6) & 0xe000, last ? field & 0x2000 : 0x2000);
		assert_int_equal(naive_sum(0, piece, header), 0xffff);
		assert_memory_equal(piece + 12, ip + 12, 8);
		assert_memory_equal(piece + 20, pieces ? options->later : options->bytes,
				    header - 20);
		assert_memory_equal(piece + header, ip + at, size - header);
		at += size - header;
	}
	assert_int_equal(at, length);
	free(piece);
	return pieces;
}

TEST(a_long_header_leaves_less_room)
{
	assert_int_equal(split_and_join(&option_sets[1], 1500, 0, 1000), 2);
	assert_int_equal(split_and_join(&option_sets[4], 1500, 0, 68), 180);
}

TEST(random_packets_reassemble)
{
	struct oh_rng rng = {1};

	for (int i = 0; i < 2000; i++) {
		unsigned mtu = 68 + oh_rng_below(&rng, 1500);
		unsigned length = mtu + 1 + oh_rng_below(&rng, i % 2 ? 16 : 9000 - mtu);
		uint16_t field = i % 3 ? 0 : oh_rng_below(&rng, 7000) | (i & 4) << 11;

		assert_true(split_and_join(&option_sets[i % 5], length, field, mtu) >= 2);
	}
}

TEST(bad_packets_are_refused)
{
	static const struct options bad[] = {
		{4, 0, {7, 0}}, {4, 0, {7, 1}}, {4, 0, {0x83, 5}}, {4, 0, {1, 1, 1, 7}}};
	struct fragmenter fragmenter;
	struct frame frame;

	for (size_t i = 0; i < OH_COUNT(bad); i++) {
		frame = with_options(&bad[i], 1500, 0);
		assert_false(fragmenter_start(&fragmenter, ip_of(&frame), 1000));
	}
	frame = with_options(&option_sets[0], 1500, 8100); /* it would end past 65,535 */
	assert_false(fragmenter_start(&fragmenter, ip_of(&frame), 1000));
	frame = with_options(&option_sets[0], 1500, 0x4000);
	assert_false(ip_may_fragment(ip_of(&frame)));
	frame = make_ipv6(17, 1500);
	assert_false(ip_may_fragment(ip_of(&frame)));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_long_header_leaves_less_room),
		cmocka_unit_test(random_packets_reassemble),
		cmocka_unit_test(bad_packets_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
