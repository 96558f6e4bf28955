/* SPDX-License-Identifier: BSD-3-Clause */
/* What kind a link is, from attributes as drivers/net/vrf.c and macvlan.c write them. */
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#include "app/host/link_message.h"
#include "lib/base/random.h"
#include "tests/unit/unit.h"

#define IFINDEX 7
#define MASTER 3

static uint32_t buffer[64];
static struct nlmsghdr *const header = (struct nlmsghdr *)buffer;

static void put_table(uint16_t nest_type, uint32_t table)
{
	struct nlattr *nest = mnl_attr_nest_start(header, nest_type);

	mnl_attr_put_u32(header, IFLA_VRF_TABLE, table); /* and IFLA_VRF_PORT_TABLE */
	mnl_attr_nest_end(header, nest);
}

static void make_link(const char *kind, const char *master_kind, uint32_t table)
{
	struct ifinfomsg *fixed;
	struct nlattr *info;

	memset(buffer, 0, sizeof(buffer));
	mnl_nlmsg_put_header(buffer)->nlmsg_type = RTM_NEWLINK;
	fixed = mnl_nlmsg_put_extra_header(header, sizeof(*fixed));
	fixed->ifi_index = IFINDEX;
	mnl_attr_put_strz(header, IFLA_IFNAME, "fifteen-letters");
	mnl_attr_put_u32(header, IFLA_LINK, 5);
	if (master_kind)
		mnl_attr_put_u32(header, IFLA_MASTER, MASTER);
	info = mnl_attr_nest_start(header, IFLA_LINKINFO);
	mnl_attr_put_strz(header, IFLA_INFO_KIND, kind);
	if (master_kind)
		mnl_attr_put_strz(header, IFLA_INFO_SLAVE_KIND, master_kind);
	put_table(master_kind ? IFLA_INFO_SLAVE_DATA : IFLA_INFO_DATA, table);
	mnl_attr_nest_end(header, info);
}

/* From a copy of exactly its size, so that the sanitizer sees any overrun. */
static enum message_kind decode(struct kernel_link *link)
{
	struct nlmsghdr *copy = malloc(header->nlmsg_len);
	enum message_kind kind = decode_link(memcpy(copy, header, header->nlmsg_len), link);

	free(copy);
	return kind;
}

static void expect(int lower, int vrf, uint32_t table)
{
	struct kernel_link link;

	assert_int_equal(decode(&link), MESSAGE_LINK);
	assert_string_equal(link.name, "fifteen-letters");
	assert_int_equal(link.lower, lower);
	assert_int_equal(link.vrf, vrf);
	assert_int_equal(link.table, table);
}

TEST(only_a_vrf_device_gives_a_table)
{
	make_link("vrf", NULL, 70000);
	expect(0, IFINDEX, 70000);
	make_link("tun", "vrf", 10);
	expect(0, MASTER, 10);
	make_link("tun", "bridge", 10);
	expect(0, 0, 0);
	make_link("tun", "vrf", RT_TABLE_MAIN);
	expect(0, 0, 0);
}

TEST(only_a_macvlan_of_this_namespace_has_a_lower_link)
{
	make_link("macvlan", "vrf", 10);
	expect(5, MASTER, 10);
	mnl_attr_put_u32(header, IFLA_LINK_NETNSID, 0);
	expect(0, MASTER, 10);
	make_link("vlan", NULL, 10);
	expect(0, 0, 0);
}

TEST(damage_leaves_a_link_consistent)
{
	struct oh_rng random = {1};

	for (unsigned round = 0; round < 100000; round++) {
		struct kernel_link link;

		make_link(round % 2 ? "vrf" : "macvlan", round % 2 ? NULL : "vrf", 10);
		for (unsigned hits = 0; hits < 3; hits++)
			((uint8_t *)
				 buffer)[NLMSG_HDRLEN +
					 oh_rng_below(&random, header->nlmsg_len - NLMSG_HDRLEN)] =
				oh_rng_below(&random, 256);
		if (decode(&link) != MESSAGE_LINK)
			continue;
		assert_int_equal(!link.vrf, !link.table);
		assert_int_equal(link.name[IF_NAMESIZE - 1], 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_a_vrf_device_gives_a_table),
		cmocka_unit_test(only_a_macvlan_of_this_namespace_has_a_lower_link),
		cmocka_unit_test(damage_leaves_a_link_consistent),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
