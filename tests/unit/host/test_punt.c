/* SPDX-License-Identifier: BSD-3-Clause */
/* What keeps a flood in bounds: classes, policers and the queue for unresolved neighbors. */
#include <stdlib.h>

#include "app/datapath/class.h"
#include "app/datapath/policer.h"
#include "app/exception/waiting.h"
#include "lib/base/mem.h"
#include "tests/unit/host/frames.h"

TEST(transports_have_their_classes)
{
	static const struct {
		uint8_t protocol;
		uint16_t from, to;
		uint8_t tcp_flags;
		enum exception_class expected;
	} cases[] = {
		{6, 40000, 179, 0x10, CLASS_BGP},	{6, 179, 40000, 0x18, CLASS_BGP},
		{6, 40000, 179, 0x02, CLASS_BGP_OTHER}, {6, 40000, 22, 0x10, CLASS_OTHER},
		{17, 40000, 179, 0x10, CLASS_OTHER},	{17, 49152, 3784, 0, CLASS_BFD},
		{17, 49152, 4784, 0, CLASS_BFD},	{17, 3784, 53, 0, CLASS_OTHER},
		{17, 6696, 6696, 0, CLASS_ROUTING},	{89, 0, 0, 0, CLASS_ROUTING},
		{47, 179, 179, 0x10, CLASS_OTHER},
	};

	for (size_t i = 0; i < 2 * OH_COUNT(cases); i++) {
		struct frame frame = (i % 2 ? make_ipv6 : make_ipv4)(cases[i / 2].protocol, 80);
		uint8_t *header = ip_of(&frame) + (i % 2 ? 40 : 20);

		store_be16(header, cases[i / 2].from);
		store_be16(header + 2, cases[i / 2].to);
		header[13] = cases[i / 2].tcp_flags;
		ip_of(&frame)[i % 2 ? IPV6_HOP_LIMIT : IPV4_TTL] = 255;
		assert_int_equal(class_of_ip(ip_of(&frame), SENDER_NEIGHBOR),
				 cases[i / 2].expected);
	}
}

TEST(only_the_link_earns_a_protected_class)
{
	static const struct {
		uint8_t protocol, ttl;
		uint16_t port;
		enum sender sender;
		enum exception_class expected;
	} cases[] = {
		{17, 255, 3784, SENDER_ANYONE, CLASS_BFD_OTHER},
		{17, 254, 3784, SENDER_NEIGHBOR, CLASS_BFD_OTHER},
		{17, 254, 4784, SENDER_NEIGHBOR, CLASS_BFD_OTHER},
		{17, 254, 3785, SENDER_NEIGHBOR, CLASS_BFD},
		{17, 253, 3785, SENDER_NEIGHBOR, CLASS_BFD_OTHER},
		{89, 1, 0, SENDER_ANYONE, CLASS_OTHER},
		{89, 1, 0, SENDER_ON_LINK, CLASS_ROUTING},
		{112, 254, 0, SENDER_ON_LINK, CLASS_OTHER},
		{112, 255, 0, SENDER_ON_LINK, CLASS_ROUTING},
		{17, 255, 520, SENDER_ANYONE, CLASS_OTHER},
	};

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		struct frame frame = make_ipv4(cases[i].protocol, 80);

		ip_of(&frame)[IPV4_TTL] = cases[i].ttl;
		store_be16(ip_of(&frame) + IPV4_HEADER + 2, cases[i].port);
		assert_int_equal(class_of_ip(ip_of(&frame), cases[i].sender), cases[i].expected);
	}
}

TEST(neighbor_discovery_must_come_from_the_link)
{
	struct frame frame = make_ipv6(58, 72);

	ip_of(&frame)[40] = 135;
	assert_int_equal(class_of_ip(ip_of(&frame), SENDER_ANYONE), CLASS_NEIGHBOR);
	ip_of(&frame)[7] = 254;
	assert_int_equal(class_of_ip(ip_of(&frame), SENDER_ANYONE), CLASS_ICMP);
	assert_int_equal(class_of_other(0x0806, frame.bytes, 28), CLASS_NEIGHBOR);
	assert_int_equal(class_of_other(50, (uint8_t[]){0xfe, 0xfe}, 2), CLASS_ROUTING); /* IS-IS */
	assert_int_equal(class_of_other(50, (uint8_t[]){0xfe, 0xfe}, 0), CLASS_OTHER);
}

/* Offers ten packets every 100 microseconds. */
static unsigned admitted_in(uint64_t duration, uint32_t rate, uint32_t burst_ms)
{
	struct policer policer = {0};
	unsigned admitted = 0;

	for (uint64_t time = 0; time <= duration; time += 100 * OH_MICROSECOND)
		admitted += policer_take(&policer, rate, burst_ms, OH_SECOND + time, 10);
	return admitted;
}

TEST(a_policer_admits_its_burst_and_then_its_rate)
{
	assert_int_equal(admitted_in(2 * OH_SECOND, 1000, 100), 100 + 2000);
	assert_int_equal(admitted_in(2 * OH_SECOND, 1, 100), 1 + 2);
	assert_int_equal(admitted_in(2 * OH_SECOND, 0, 100), 0);
	assert_int_equal(admitted_in(OH_SECOND, CLASS_RATE_MAX, 20), 100010);
}

static struct waiting waiting;

static bool wait_for(iface_id iface, uint32_t host, unsigned size, uint8_t tag)
{
	static uint8_t frame[9000];
	struct exception exception = {.egress = iface, .next_hop = oh_addr_from_ipv4(host)};

	frame[size - 1] = tag;
	return waiting_add(&waiting, &exception, frame, size, 0);
}

/* Empties the queue. Each neighbor's packets must be tagged 0, 1, 2 and so on. */
static unsigned take_all(void)
{
	unsigned total = 0;

	while (waiting.count) {
		struct held *held = waiting_take(&waiting, 0), *next;

		for (unsigned tag = 0; held; held = next, total++) {
			assert_int_equal(held->frame[held->size - 1], tag++);
			next = held->next;
			free(held);
		}
	}
	assert_int_equal(waiting.bytes, 0);
	return total;
}

TEST(a_few_packets_wait_in_order)
{
	for (unsigned i = 0; i < 100; i++)
		assert_int_equal(wait_for(1, 1, 60, i), i < WAITING_PACKETS);
	oh_mem_fail_after(0);
	assert_false(wait_for(1, 2, 60, 0));
	oh_mem_fail_after(-1);
	assert_int_equal(waiting.count, 1);
	assert_int_equal(take_all(), WAITING_PACKETS);
}

TEST(a_scan_of_one_link_leaves_room_for_others)
{
	for (unsigned host = 0; host < 10000; host++)
		assert_int_equal(wait_for(1, host, 60, 0), host < WAITING_NEIGHBORS_OF_LINK);
	assert_true(wait_for(2, 1, 60, 0));
	assert_true(wait_for(1, 1, 60, 1));
	assert_int_equal(take_all(), WAITING_NEIGHBORS_OF_LINK + 2);
}

TEST(a_scan_of_all_links_is_bounded)
{
	for (unsigned host = 0; host < 1000; host++)
		for (unsigned tag = 0; tag < 20; tag++)
			wait_for(1 + host % 10, host, 9000, tag);
	assert_int_equal(waiting.count, WAITING_NEIGHBORS);
	assert_int_equal(take_all(), WAITING_NEIGHBORS + WAITING_BYTES / 9000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(transports_have_their_classes),
		cmocka_unit_test(only_the_link_earns_a_protected_class),
		cmocka_unit_test(neighbor_discovery_must_come_from_the_link),
		cmocka_unit_test(a_policer_admits_its_burst_and_then_its_rate),
		cmocka_unit_test(a_few_packets_wait_in_order),
		cmocka_unit_test(a_scan_of_one_link_leaves_room_for_others),
		cmocka_unit_test(a_scan_of_all_links_is_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
