/* SPDX-License-Identifier: BSD-3-Clause */
/* What a real NIC needs from us, which virtual ports would never show. */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "app/datapath/worker.h"
#include "app/port/device.h"
#include "app/port/machine.h"
#include "app/port/pool.h"
#include "lib/base/clock.h"
#include "tests/unit/app/mock_ethdev.h"
#include "tests/unit/app/mock_machine.h"
#include "tests/unit/unit.h"

static struct device_config config;
static struct device device;
static struct oh_error error;
static unsigned link_events;
static uint64_t now;

static void count_link_event(void)
{
	link_events++;
}

static int reset(void **state OH_UNUSED)
{
	mock_reset();
	mock_machine_reset();
	mock_card(MOCK_ADDRESS, 0x8086, 0x10fb, "vfio-pci");
	config = (struct device_config){.devargs = MOCK_ADDRESS, .workers = 4};
	device = (struct device){.on_event = count_link_event};
	return 0;
}

static void assert_nothing_is_left(void)
{
	for (int look = 0; look < 3; look++)
		pools_collect();
	assert_false(nic.probed || nic.opened || nic.callback_count || device.memory);
	assert_int_equal(nic.pools + nic.rings, 0);
}

static void close_and_check(void)
{
	device_close(&device);
	assert_nothing_is_left();
}

static bool poll_a_minute_later(void)
{
	now += 60 * OH_SECOND;
	return device_poll(&device, now);
}

static void open_as(const char *driver)
{
	nic.info.driver_name = driver;
	assert_ok(device_open(&config, &device, &error), &error);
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
	assert_int_equal(nic.conf.rxmode.offloads, 0);
	assert_int_equal(nic.pause, RTE_ETH_FC_NONE);
	assert_int_equal(nic.pool_socket, MOCK_SOCKET);
	assert_true(nic.pool_buffers > 4 * (2048 + 1024));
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

TEST(the_longest_frame_with_two_tags_fits_one_buffer)
{
	static const char *const drivers[] = {"net_mock", "net_e1000_em", "net_bnxt",
					      "net_vmxnet3"};

	config.mtu = 9601;
	assert_int_equal(device_open(&config, &device, &error), -EINVAL);
	assert_string_equal(error.message, MOCK_ADDRESS " allows an MTU of at most 9600");
	for (size_t i = 0; i < OH_COUNT(drivers); i++) {
		for (config.mtu = 1500; config.mtu <= 9000; config.mtu += 125) {
			open_as(drivers[i]);
			assert_int_equal(device.mtu, config.mtu);
			assert_true(mock_receives(7, RTE_ETHER_HDR_LEN + 8 + config.mtu));
			close_and_check();
		}
	}
	config.mtu = 9600;
	open_as("net_mock");
	close_and_check();
}

TEST(queues_are_what_each_driver_can_use)
{
	static const struct {
		const char *driver;
		bool rss;
		unsigned workers, rx, tx;
	} cases[] = {
		{"net_mock", false, 3, 1, 3},	{"net_mock", true, 20, 16, 16},
		{"net_vmxnet3", true, 3, 2, 3}, {"net_vmxnet3", true, 16, 16, 16},
		{"net_virtio", false, 3, 3, 3}, {"net_e1000_em", false, 2, 1, 1},
	};

	for (size_t i = 0; i < OH_COUNT(cases); i++) {
		nic.info.flow_type_rss_offloads = cases[i].rss ? RTE_ETH_RSS_IPV4 : 0;
		config.workers = cases[i].workers;
		open_as(cases[i].driver);
		assert_int_equal(nic.rx_queues, cases[i].rx);
		assert_int_equal(nic.tx_queues, cases[i].tx);
		close_and_check();
	}
}

TEST(the_mac_reaches_the_nic)
{
	config.has_mac = config.promisc = true;
	config.mac = (struct oh_mac){{2, 1, 2, 3, 4, 5}};
	assert_ok(device_open(&config, &device, &error), &error);
	assert_memory_equal(&nic.mac, &config.mac, sizeof(config.mac));
	assert_memory_equal(&device.mac, &config.mac, sizeof(config.mac));
	assert_true(nic.promiscuous);
	close_and_check();
}

TEST(vlans_and_untagged_frames_arrive_together)
{
	static const char *const drivers[] = {"mlx5_pci", "net_virtio", "net_iavf"};

	for (size_t i = 0; i < OH_COUNT(drivers); i++) {
		open_as(drivers[i]);
		for (uint16_t vlan = 1; vlan <= 200; vlan++)
			assert_ok(device_accept_vlan(&device, vlan, true, &error), &error);
		assert_true(mock_receives(0, 64) && mock_receives(1, 64) && mock_receives(200, 64));
		close_and_check();
	}
}

TEST(a_vlan_filter_lasts_until_its_last_user_goes)
{
	open_as("net_virtio");
	for (int user = 0; user < 2; user++)
		assert_ok(device_accept_vlan(&device, 7, true, &error), &error);
	for (int left = 1; left >= 0; left--) {
		assert_ok(device_accept_vlan(&device, 7, false, &error), &error);
		assert_int_equal(mock_receives(7, 64), left);
	}
	close_and_check();
}

TEST(pause_frames_stay_off_though_the_start_turns_them_on)
{
	open_as("net_e1000_igb");
	assert_int_equal(nic.pause, RTE_ETH_FC_NONE);
	close_and_check();
}

TEST(buffers_go_to_another_node_if_their_own_has_no_pages)
{
	nic.bare_nodes = 1 << MOCK_SOCKET;
	open_as("net_mock");
	assert_int_equal(nic.pool_socket, SOCKET_ID_ANY);
	close_and_check();
}

TEST(a_link_is_followed_though_its_interrupt_never_fires)
{
	open_as("net_mock");
	nic.link.link_status = RTE_ETH_LINK_UP;
	assert_true(poll_a_minute_later() && device.link_up);
	close_and_check();
}

TEST(only_a_link_that_linux_serves_is_left_to_its_interrupt)
{
	open_as("net_mock");
	assert_false(nic.conf.intr_conf.lsc);
	close_and_check();
	mock_bind(MOCK_ADDRESS, "mlx5_core");
	open_as("mlx5_pci");
	assert_true(nic.conf.intr_conf.lsc);
	close_and_check();
}

/* Plays the control loop, which the keeper must wait for. */
static void let_go_of_the_device(void)
{
	for (int poll = 0; poll < 2; poll++) {
		assert_true(poll_a_minute_later());
		assert_true(device.state == DEVICE_FAILED && nic.started && !device.link_up);
	}
	device.state = DEVICE_IDLE;
	poll_a_minute_later();
}

TEST(a_vf_comes_back_from_a_reset_as_it_was)
{
	struct oh_mac mac = {{2, 9, 9, 9, 9, 9}};

	config.mtu = 9000;
	open_as("net_iavf");
	assert_ok(device_set_mac(&device, &mac, &error), &error);
	assert_ok(device_accept_vlan(&device, 7, true, &error), &error);
	nic.stats.imissed = 5;
	poll_a_minute_later();
	mock_interrupt(RTE_ETH_EVENT_INTR_RESET);
	nic.failing_call = 2; /* the probe: its host is not ready at first */
	let_go_of_the_device();
	assert_true(device.state == DEVICE_CLOSED && !nic.probed);
	assert_ok(device_accept_vlan(&device, 8, true, &error), &error);
	assert_true(poll_a_minute_later() && device.state == DEVICE_WORKING);
	assert_memory_equal(&nic.mac, &mac, sizeof(mac));
	assert_true(mock_receives(7, 9000) && mock_receives(8, 64) && !mock_receives(9, 64));
	nic.stats.imissed = 1;
	assert_false(poll_a_minute_later());
	assert_int_equal(device.imissed, 6);
	close_and_check();
}

TEST(a_further_mac_is_filtered_while_there_is_room)
{
	const struct oh_mac first = {{0, 0, 0x5e, 0, 1, 1}}, second = {{0, 0, 0x5e, 0, 1, 2}};

	open_as("net_iavf");
	for (int call = 0; call < 3; call++)
		assert_ok(device_accept_mac(&device, &first, call < 2, &error), &error);
	assert_memory_equal(&nic.second_mac, &first, sizeof(first));
	assert_ok(device_accept_mac(&device, &first, false, &error), &error);
	assert_true(rte_is_zero_ether_addr(&nic.second_mac));

	assert_ok(device_accept_mac(&device, &first, true, &error), &error);
	mock_interrupt(RTE_ETH_EVENT_INTR_RESET);
	nic.second_mac = (struct rte_ether_addr){{0}};
	let_go_of_the_device();
	assert_true(device.state == DEVICE_WORKING && !nic.promiscuous);
	assert_memory_equal(&nic.second_mac, &first, sizeof(first));
	assert_ok(device_accept_mac(&device, &second, true, &error), &error);
	assert_true(nic.promiscuous);
	close_and_check();
}

TEST(a_removed_nic_is_let_go_and_taken_back)
{
	open_as("mlx5_pci");
	mock_interrupt(RTE_ETH_EVENT_INTR_RMV);
	mock_bind(MOCK_ADDRESS, NULL);
	let_go_of_the_device();
	assert_false(poll_a_minute_later() || nic.probed);
	mock_bind(MOCK_ADDRESS, "mlx5_core");
	assert_true(poll_a_minute_later() && nic.started);

	mock_bind(MOCK_ADDRESS, NULL); /* no event, this time */
	let_go_of_the_device();
	close_and_check();
}

/* In a network namespace of its own, where the TAP is alone. */
static int make_tap(const struct oh_mac *mac)
{
	struct ifreq request = {.ifr_name = "lan", .ifr_flags = IFF_TAP};
	int tap = unshare(CLONE_NEWNET) == 0 ? open("/dev/net/tun", O_RDWR) : -1;

	if (tap < 0)
		return -1;
	assert_int_equal(ioctl(tap, TUNSETIFF, &request), 0);
	request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
	memcpy(request.ifr_hwaddr.sa_data, mac, sizeof(*mac));
	assert_int_equal(ioctl(tap, SIOCSIFHWADDR, &request), 0);
	return tap;
}

TEST(an_untrusted_vf_joins_the_groups_of_its_tap)
{
	static const uint8_t ospf[] = {0x01, 0x00, 0x5e, 0, 0, 5};
	struct ifreq request = {.ifr_name = "lan"};
	int tap = make_tap(&(struct oh_mac){{2, 0, 0, 0, 0, 1}}), control;

	if (tap < 0)
		skip();
	control = socket(AF_INET, SOCK_DGRAM, 0);
	memcpy(request.ifr_hwaddr.sa_data, ospf, sizeof(ospf));
	open_as("net_iavf");
	for (int joined = 1; joined >= 0; joined--) {
		assert_int_equal(ioctl(control, joined ? SIOCADDMULTI : SIOCDELMULTI, &request), 0);
		poll_a_minute_later();
		assert_int_equal(mock_receives_group(ospf), joined);
	}
	close(control);
	close(tap);
	close_and_check();
}

TEST(a_pool_outlives_a_count_that_is_too_high)
{
	static struct worker worker;

	open_as("net_mock");
	datapath.workers = &worker;
	datapath.worker_count = 1;
	counter_add(&worker.counters.rounds, 1);
	device_close(&device);
	/* The worker stands still in a flush, with its cache counted twice. */
	nic.pool->local_cache[1].len = 384;
	for (int look = 0; look < 10; look++)
		pools_collect();
	assert_int_equal(nic.pools, 1);

	nic.pool->local_cache[1].len = 32;
	nic.pool_lent = 100;
	for (int look = 0; look < 20; look++) {
		assert_true(nic.pools == 1 || nic.pool_lent == 0);
		nic.pool_lent = look < 10 ? 100 : 0;
		counter_add(&worker.counters.rounds, 1);
		pools_collect();
	}
	assert_int_equal(nic.pools, 0);
	datapath.worker_count = 0;
}

TEST(links_and_the_drivers_counts_are_followed)
{
	assert_ok(device_open(&config, &device, &error), &error);
	assert_false(device.link_up);
	nic.link = (struct rte_eth_link){.link_speed = 25000, .link_status = RTE_ETH_LINK_UP};
	nic.stats =
		(struct rte_eth_stats){.imissed = 1, .rx_nombuf = 2, .ierrors = 3, .oerrors = 4};
	link_events = 0;
	mock_interrupt(RTE_ETH_EVENT_INTR_LSC);
	assert_int_equal(link_events, 1);
	assert_true(poll_a_minute_later());
	assert_false(poll_a_minute_later());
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
	mock_bind(MOCK_ADDRESS, "ixgbe");
	assert_int_equal(device_open(&config, &device, &error), -EBUSY);
	assert_non_null(strstr(error.message, "--bind=vfio-pci"));
	mock_bind(MOCK_ADDRESS, "uio_pci_generic");
	assert_true(device_open(&config, &device, &error) < 0);
	assert_non_null(strstr(error.message, "physical addresses"));
	mock_bind(MOCK_ADDRESS, "vfio-pci");
	nic.lacks_vfio = true;
	assert_int_equal(device_open(&config, &device, &error), -ENOTSUP);
	assert_non_null(strstr(error.message, "not loaded when onehopd started"));
	nic.lacks_vfio = false;

	config = (struct device_config){.devargs = "01:00.0", .workers = 1};
	assert_ok(device_open(&config, &device, &error), &error);
	config = (struct device_config){.devargs = MOCK_ADDRESS, .workers = 1};
	assert_int_equal(device_open(&config, &second, &error), -EBUSY);
	assert_true(nic.started);
	close_and_check();
}

TEST(a_failure_at_any_call_leaves_nothing_behind)
{
	int call = 1;

	for (; call < 100; call++) {
		reset(NULL);
		nic.bare_nodes = 1 << MOCK_SOCKET; /* so that the pool has no second chance */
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
		cmocka_unit_test_setup(the_longest_frame_with_two_tags_fits_one_buffer, reset),
		cmocka_unit_test_setup(queues_are_what_each_driver_can_use, reset),
		cmocka_unit_test_setup(the_mac_reaches_the_nic, reset),
		cmocka_unit_test_setup(vlans_and_untagged_frames_arrive_together, reset),
		cmocka_unit_test_setup(a_vlan_filter_lasts_until_its_last_user_goes, reset),
		cmocka_unit_test_setup(pause_frames_stay_off_though_the_start_turns_them_on, reset),
		cmocka_unit_test_setup(buffers_go_to_another_node_if_their_own_has_no_pages, reset),
		cmocka_unit_test_setup(a_link_is_followed_though_its_interrupt_never_fires, reset),
		cmocka_unit_test_setup(only_a_link_that_linux_serves_is_left_to_its_interrupt,
				       reset),
		cmocka_unit_test_setup(a_vf_comes_back_from_a_reset_as_it_was, reset),
		cmocka_unit_test_setup(a_further_mac_is_filtered_while_there_is_room, reset),
		cmocka_unit_test_setup(a_removed_nic_is_let_go_and_taken_back, reset),
		cmocka_unit_test_setup(an_untrusted_vf_joins_the_groups_of_its_tap, reset),
		cmocka_unit_test_setup(a_pool_outlives_a_count_that_is_too_high, reset),
		cmocka_unit_test_setup(links_and_the_drivers_counts_are_followed, reset),
		cmocka_unit_test_setup(refusals_say_what_to_do, reset),
		cmocka_unit_test_setup(a_failure_at_any_call_leaves_nothing_behind, reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
