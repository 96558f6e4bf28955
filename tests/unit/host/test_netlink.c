/* SPDX-License-Identifier: BSD-3-Clause */
#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "app/host/message.h"
#include "lib/base/random.h"
#include "tests/unit/host/frames.h"

static uint32_t buffer[1024];
static struct nlmsghdr *const header = (struct nlmsghdr *)buffer;
static struct message message;

static void *begin(uint16_t type, const void *fixed, size_t size)
{
	memset(buffer, 0, sizeof(buffer));
	mnl_nlmsg_put_header(buffer)->nlmsg_type = type;
	return memcpy(mnl_nlmsg_put_extra_header(header, size), fixed, size);
}

static void put_addr(uint16_t type, const char *text)
{
	struct oh_addr addr = addr_of(text);

	mnl_attr_put(header, type, oh_family_bits(addr.family) / 8, addr.bytes);
}

static struct rtmsg *begin_route(const char *addr, unsigned length)
{
	struct rtmsg fixed = {
		.rtm_family = strchr(addr, ':') ? AF_INET6 : AF_INET,
		.rtm_dst_len = length,
		.rtm_table = RT_TABLE_MAIN,
		.rtm_type = RTN_UNICAST,
	};
	struct rtmsg *placed = begin(RTM_NEWROUTE, &fixed, sizeof(fixed));

	put_addr(RTA_DST, addr);
	return placed;
}

static void put_via(uint16_t family, const char *text)
{
	uint8_t via[18];

	memcpy(via, &family, 2);
	memcpy(via + 2, addr_of(text).bytes, 16);
	mnl_attr_put(header, RTA_VIA, sizeof(via), via);
}

/* Paths by the links `count` down to 1, each weighted as its number. */
static void make_multipath(int count)
{
	struct nlattr *nest;

	begin_route("203.0.113.0", 24);
	nest = mnl_attr_nest_start(header, RTA_MULTIPATH);
	for (int i = count; i > 0; i--) {
		struct rtnexthop *hop = mnl_nlmsg_put_extra_header(header, sizeof(*hop));

		if (i % 2)
			put_addr(RTA_GATEWAY, "192.0.2.1");
		else
			put_via(AF_INET6, "fe80::1");
		*hop = (struct rtnexthop){(char *)mnl_nlmsg_get_payload_tail(header) - (char *)hop,
					  0, i - 1, i};
	}
	mnl_attr_nest_end(header, nest);
}

/* From a copy of exactly its size, so that the sanitizer sees any overrun. */
static enum message_kind decode(void)
{
	struct nlmsghdr *copy = malloc(header->nlmsg_len);

	message_decode(memcpy(copy, header, header->nlmsg_len), &message);
	free(copy);
	return message.kind;
}

TEST(multipath_is_read_and_sorted)
{
	const struct kernel_path *paths = message.route.target.paths;

	make_multipath(2);
	mnl_attr_put_u32(header, RTA_PRIORITY, 32);
	assert_int_equal(decode(), MESSAGE_ROUTE);
	assert_string_equal(oh_prefix_text(&message.route.prefix).s, "203.0.113.0/24");
	assert_int_equal(message.route.metric, 32);
	assert_int_equal(message.route.target.count, 2);
	assert_string_equal(oh_addr_text(&paths[0].gateway).s, "192.0.2.1");
	assert_string_equal(oh_addr_text(&paths[1].gateway).s, "fe80::1");
	assert_int_equal(paths[1].ifindex, 2);
	assert_int_equal(paths[1].weight, 2);
}

TEST(a_route_that_drops_names_no_link)
{
	begin_route("2001:db8::", 32)->rtm_type = RTN_UNREACHABLE;
	mnl_attr_put_u32(header, RTA_OIF, 1);
	header->nlmsg_type = RTM_DELROUTE;
	assert_int_equal(decode(), MESSAGE_ROUTE);
	assert_true(message.deleted);
	assert_int_equal(message.route.target.action, KERNEL_UNREACHABLE);
	assert_int_equal(message.route.target.count, 0);
}

static void expect_flaw(enum kernel_flaw flaw, bool selective)
{
	assert_int_equal(decode(), MESSAGE_ROUTE);
	assert_int_equal(message.route.target.flaw, flaw);
	assert_int_equal(message.route.target.selector != 0, selective);
}

TEST(what_cannot_be_expressed_is_named)
{
	begin_route("10.0.0.0", 8)->rtm_tos = 0x10;
	expect_flaw(FLAW_TOS, true);
	begin_route("2001:db8::", 32)->rtm_src_len = 32;
	put_addr(RTA_SRC, "2001:db9::");
	expect_flaw(FLAW_SOURCE, true);
	begin_route("10.0.0.0", 8)->rtm_type = RTN_THROW;
	expect_flaw(FLAW_TYPE, false);
	begin_route("10.0.0.0", 8);
	mnl_attr_put_u32(header, RTA_ENCAP, 0);
	expect_flaw(FLAW_ENCAP, false);
	begin_route("10.0.0.0", 8);
	put_via(AF_PACKET, "::");
	expect_flaw(FLAW_GATEWAY, false);
	make_multipath(KERNEL_PATHS_MAX);
	expect_flaw(FLAW_NONE, false);
	make_multipath(KERNEL_PATHS_MAX + 1);
	expect_flaw(FLAW_PATHS, false);
}

static enum message_kind decode_in(uint32_t table, const char *addr, unsigned length, uint8_t type,
				   uint8_t protocol)
{
	struct rtmsg *fixed = begin_route(addr, length);

	fixed->rtm_type = type;
	fixed->rtm_protocol = protocol;
	mnl_attr_put_u32(header, RTA_TABLE, table);
	return decode();
}

TEST(of_a_vrf_s_table_only_the_routes_of_addresses_are_ignored)
{
	const uint32_t table = 256 + RT_TABLE_MAIN;

	assert_int_equal(decode_in(table, "10.0.0.1", 32, RTN_LOCAL, RTPROT_KERNEL),
			 MESSAGE_IGNORED);
	assert_int_equal(decode_in(table, "10.0.0.255", 32, RTN_BROADCAST, RTPROT_KERNEL),
			 MESSAGE_IGNORED);
	assert_int_equal(decode_in(table, "2001:db8::", 128, RTN_ANYCAST, RTPROT_KERNEL),
			 MESSAGE_IGNORED);
	assert_int_equal(decode_in(table, "127.0.0.0", 8, RTN_LOCAL, RTPROT_KERNEL),
			 MESSAGE_IGNORED);
	assert_int_equal(decode_in(RT_TABLE_LOCAL, "10.0.0.0", 8, RTN_UNICAST, RTPROT_BOOT),
			 MESSAGE_IGNORED);
	assert_int_equal(decode_in(table, "10.0.0.1", 32, RTN_LOCAL, RTPROT_BOOT), MESSAGE_ROUTE);
	assert_int_equal(message.route.target.action, KERNEL_LOCAL);
	assert_int_equal(decode_in(table, "10.0.0.0", 24, RTN_UNICAST, RTPROT_BOOT), MESSAGE_ROUTE);
	assert_int_equal(message.route.table, table);
	assert_false(message.route.target.connected);
	assert_int_equal(decode_in(table, "10.0.0.0", 24, RTN_UNICAST, RTPROT_KERNEL),
			 MESSAGE_ROUTE);
	assert_true(message.route.target.connected);
}

static uint32_t decode_mtu(const char *addr, uint32_t mtu)
{
	struct nlattr *nest;

	begin_route(addr, 32);
	nest = mnl_attr_nest_start(header, RTA_METRICS);
	mnl_attr_put_strz(header, RTAX_CC_ALGO, "cubic");
	mnl_attr_put_u32(header, RTAX_MTU, mtu);
	mnl_attr_nest_end(header, nest);
	assert_int_equal(decode(), MESSAGE_ROUTE);
	return message.route.target.mtu;
}

TEST(an_mtu_is_kept_within_what_its_family_allows)
{
	assert_int_equal(decode_mtu("10.0.0.0", 1000), 1000);
	assert_int_equal(decode_mtu("10.0.0.0", 1), 68);
	assert_int_equal(decode_mtu("2001:db8::", 1000), 1280);
	assert_int_equal(decode_mtu("2001:db8::", 70000), 65535);
	assert_int_equal(decode_mtu("2001:db8::", 0), 0);
}

TEST(other_business_is_ignored)
{
	begin_route("10.0.0.1", 32)->rtm_flags = RTM_F_CLONED;
	assert_int_equal(decode(), MESSAGE_IGNORED);
	begin_route("fe80::", 64);
	assert_int_equal(decode(), MESSAGE_IGNORED);
	begin(RTM_DELLINK, &(struct ifinfomsg){.ifi_family = AF_BRIDGE}, sizeof(struct ifinfomsg));
	assert_int_equal(decode(), MESSAGE_IGNORED);
	header->nlmsg_type = 999;
	assert_int_equal(decode(), MESSAGE_UNKNOWN);
}

TEST(an_address_with_a_peer_is_the_local_one)
{
	begin(RTM_NEWADDR, &(struct ifaddrmsg){AF_INET, 32, 0, 0, 7}, sizeof(struct ifaddrmsg));
	put_addr(IFA_ADDRESS, "192.0.2.1");
	put_addr(IFA_LOCAL, "192.0.2.254");
	assert_int_equal(decode(), MESSAGE_ADDRESS);
	assert_string_equal(oh_prefix_text(&message.address.prefix).s, "192.0.2.254/32");
	assert_int_equal(message.address.ifindex, 7);
}

TEST(a_neighbor_is_usable_until_it_fails)
{
	struct ndmsg *fixed = begin(RTM_NEWNEIGH, &(struct ndmsg){AF_INET}, sizeof(*fixed));

	put_addr(NDA_DST, "192.0.2.1");
	mnl_attr_put(header, NDA_LLADDR, 6, "\2\0\0\0\0\1");
	for (unsigned nud = 1; nud <= NUD_PERMANENT; nud *= 2) {
		fixed->ndm_state = nud;
		assert_int_equal(decode(), MESSAGE_NEIGHBOR);
		assert_int_equal(message.neighbor.usable,
				 nud != NUD_INCOMPLETE && nud != NUD_FAILED);
		assert_int_equal(message.neighbor.stale, nud == NUD_STALE);
	}
}

static void make_group(void)
{
	const struct {
		uint32_t id;
		uint8_t weight[4];
	} members[] = {{1, {0}}, {2, {0xe7, 0x03}}};

	begin(RTM_NEWNEXTHOP, &(struct nhmsg){0}, sizeof(struct nhmsg));
	mnl_attr_put_u32(header, NHA_ID, 9);
	mnl_attr_put(header, NHA_GROUP, sizeof(members), members);
}

TEST(groups_have_wide_weights)
{
	make_group();
	assert_int_equal(decode(), MESSAGE_OBJECT);
	assert_int_equal(message.object.count, 2);
	assert_int_equal(message.object.members[0].weight, 1);
	assert_int_equal(message.object.members[1].id, 2);
	assert_int_equal(message.object.members[1].weight, 1000);
}

TEST(bad_routes_are_malformed)
{
	begin_route("10.0.0.0", 33);
	assert_int_equal(decode(), MESSAGE_MALFORMED);
	begin_route("10.0.0.1", 8);
	assert_int_equal(decode(), MESSAGE_MALFORMED);
	begin_route("10.0.0.0", 8);
	put_addr(RTA_GATEWAY, "2001:db8::1");
	assert_int_equal(decode(), MESSAGE_MALFORMED);
	make_multipath(3);
	while (--header->nlmsg_len >= sizeof(*header))
		if (header->nlmsg_len != NLMSG_LENGTH(sizeof(struct rtmsg)) + RTA_LENGTH(4))
			assert_int_equal(decode(), MESSAGE_MALFORMED);
}

TEST(damage_never_breaks_the_bounds)
{
	struct oh_rng rng = {1};

	for (int i = 0; i < 20000; i++) {
		if (i % 2)
			make_multipath(3);
		else
			make_group();
		for (int n = 0; n < 3; n++)
			((uint8_t *)buffer)[4 + oh_rng_below(&rng, header->nlmsg_len - 4)] =
				oh_rng_below(&rng, 40);
		if (decode() == MESSAGE_ROUTE)
			assert_in_range(message.route.target.count, 0, KERNEL_PATHS_MAX);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(multipath_is_read_and_sorted),
		cmocka_unit_test(a_route_that_drops_names_no_link),
		cmocka_unit_test(what_cannot_be_expressed_is_named),
		cmocka_unit_test(of_a_vrf_s_table_only_the_routes_of_addresses_are_ignored),
		cmocka_unit_test(an_mtu_is_kept_within_what_its_family_allows),
		cmocka_unit_test(other_business_is_ignored),
		cmocka_unit_test(an_address_with_a_peer_is_the_local_one),
		cmocka_unit_test(a_neighbor_is_usable_until_it_fails),
		cmocka_unit_test(groups_have_wide_weights),
		cmocka_unit_test(bad_routes_are_malformed),
		cmocka_unit_test(damage_never_breaks_the_bounds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
