/* SPDX-License-Identifier: BSD-3-Clause */
/* What a real NIC needs from us, which virtual ports would never show. */
#include "app/port/device.h"
#include "tests/unit/app/mock_ethdev.h"
#include "tests/unit/unit.h"

static struct device_config config;
static struct device device;
static struct oh_error error;
static unsigned link_events;

static void count_link_event(void)
{
	link_events++;
}

static int reset(void **state OH_UNUSED)
{
	mock_reset();
	config = (struct device_config){.devargs = MOCK_ADDRESS, .workers = 4};
	device = (struct device){.on_link_event = count_link_event};
	return 0;
}

static void assert_nothing_is_left(void)
{
	assert_false(nic.probed || nic.opened || nic.on_link);
	assert_int_equal(nic.pools + nic.rings, 0);
}

static void close_and_check(void)
{
	device_close(&device);
	assert_nothing_is_left();
}

TEST(a_nic_gets_rss_and_a_queue_for_each_worker)
{
	assert_ok(device_open(&config, &device, &error), &error);
	assert_true(device.physical && nic.started && nic.all_multicast && !nic.promiscuous);
	assert_int_equal(nic.rx_queues, 4);
	assert_int_equal(nic.tx_queues, 4);
	assert_int_equal(nic.conf.rxmode.mq_mode, RTE_ETH_MQ_RX_RSS);
	assert_int_equal(nic.conf.rx_adv_conf.rss_conf.rss_hf,
			 RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6 | RTE_ETH_RSS_NONFRAG_IPV4_TCP);
	assert_int_equal(nic.conf.rxmode.offloads, RTE_ETH_RX_OFFLOAD_VLAN_FILTER);
	assert_int_equal(nic.pause, RTE_ETH_FC_NONE);
	assert_int_equal(nic.pool_socket, MOCK_SOCKET);
	assert_true(nic.pool_buffers > 4 * 2 * 512);
	close_and_check();
}

TEST(a_nic_that_offers_nothing_is_asked_for_nothing)
{
	nic.minimal = true;
	nic.flags = 0;
	nic.info.rx_offload_capa = nic.info.flow_type_rss_offloads = 0;
	nic.info.max_tx_queues = 2;
	assert_ok(device_open(&config, &device, &error), &error);
	assert_int_equal(nic.rx_queues, 1);
	assert_int_equal(nic.tx_queues, 2);
	assert_ok(device_accept_vlan(&device, 7, true, &error), &error);
	assert_int_equal(device_set_mac(&device, &(struct oh_mac){{2}}, &error), -ENOTSUP);
	close_and_check();
}

TEST(jumbo_frames_get_scatter_and_buffers_that_hold_them)
{
	config.mtu = 9601;
	assert_int_equal(device_open(&config, &device, &error), -EINVAL);
	assert_string_equal(error.message, MOCK_ADDRESS " allows an MTU of at most 9600");
	config.mtu = 9000;
	assert_ok(device_open(&config, &device, &error), &error);
	assert_int_equal(nic.conf.rxmode.mtu, 9000);
	assert_true(nic.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCATTER);
	assert_true(nic.pool_room >= RTE_PKTMBUF_HEADROOM + 9000 + 26);
	close_and_check();
}

TEST(mac_and_vlan_filters_reach_the_nic)
{
	config.has_mac = config.promisc = true;
	config.mac = (struct oh_mac){{2, 1, 2, 3, 4, 5}};
	assert_ok(device_open(&config, &device, &error), &error);
	assert_memory_equal(&nic.mac, &config.mac, sizeof(config.mac));
	assert_memory_equal(&device.mac, &config.mac, sizeof(config.mac));
	assert_true(nic.promiscuous);
	for (int accept = 1; accept >= 0; accept--) {
		assert_ok(device_accept_vlan(&device, 7, accept, &error), &error);
		assert_int_equal(nic.vlans[7], accept);
	}
	close_and_check();
}

TEST(links_and_the_drivers_counts_are_followed)
{
	assert_ok(device_open(&config, &device, &error), &error);
	assert_false(device.link_up);
	nic.link = (struct rte_eth_link){.link_speed = 25000, .link_status = RTE_ETH_LINK_UP};
	nic.stats =
		(struct rte_eth_stats){.imissed = 1, .rx_nombuf = 2, .ierrors = 3, .oerrors = 4};
	assert_true(nic.conf.intr_conf.lsc);
	nic.on_link(0, RTE_ETH_EVENT_INTR_LSC, nic.on_link_context, NULL);
	assert_int_equal(link_events, 1);
	assert_true(device_poll(&device));
	assert_false(device_poll(&device));
	assert_true(device.link_up && device.link_mbps == 25000);
	assert_true(device.imissed == 1 && device.rx_nombuf == 2 && device.ierrors == 3 &&
		    device.oerrors == 4);
	close_and_check();
}

TEST(refusals_say_what_to_do)
{
	struct device second = {0};

	nic.huge_pages = false;
	assert_int_equal(device_open(&config, &device, &error), -ENOTSUP);
	assert_non_null(strstr(error.message, "dpdk-hugepages.py"));
	nic.huge_pages = true;
	nic.failing_call = 1;
	assert_int_equal(device_open(&config, &device, &error), -ENODEV);
	assert_non_null(strstr(error.message, "vfio-pci"));

	assert_ok(device_open(&config, &device, &error), &error);
	config = (struct device_config){.devargs = "01:00.0", .workers = 1};
	assert_int_equal(device_open(&config, &second, &error), -EBUSY);
	assert_true(nic.started);
	close_and_check();
}

TEST(a_failure_at_any_call_leaves_nothing_behind)
{
	int call = 1;

	for (; call < 100; call++) {
		reset(NULL);
		nic.failing_call = call;
		if (device_open(&config, &device, &error) == 0)
			break;
		assert_nothing_is_left();
	}
	assert_in_range(call, 15, 99);
	nic.failing_call = 0;
	close_and_check();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(a_nic_gets_rss_and_a_queue_for_each_worker, reset),
		cmocka_unit_test_setup(a_nic_that_offers_nothing_is_asked_for_nothing, reset),
		cmocka_unit_test_setup(jumbo_frames_get_scatter_and_buffers_that_hold_them, reset),
		cmocka_unit_test_setup(mac_and_vlan_filters_reach_the_nic, reset),
		cmocka_unit_test_setup(links_and_the_drivers_counts_are_followed, reset),
		cmocka_unit_test_setup(refusals_say_what_to_do, reset),
		cmocka_unit_test_setup(a_failure_at_any_call_leaves_nothing_behind, reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
