/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/bench/forward/rows.h"

const struct entrant entrants[ENTRANTS] = {
	[ONEHOPD] = {"onehopd", {2}, .as_peer = "onehopd ipv4"},
	[ONEHOPD_DIRECT] = {"onehopd-direct", {2, .extra = NETWORK_DIRECT}},
	[ONEHOPD_CHURN] = {"onehopd-churn", {2, .extra = NETWORK_CHURN}},
	[ONEHOPD_BLOCKLIST] = {"onehopd-blocklist", {2, .extra = NETWORK_BLOCKLIST}},
	[ONEHOPD_FLOWS] = {"onehopd-flows", {2, .extra = NETWORK_FLOWS}},
	[ONEHOPD_FLOWS_HIT] = {"onehopd-flows-hit", {2, .extra = NETWORK_FLOWS_HIT}},
	[ONEHOPD_VLAN] = {"onehopd-vlan", {2, .tags = 1}},
	[ONEHOPD_ECMP] = {"onehopd-ecmp", {2, .multipath = true}},
	[ONEHOPD_HOSTS] = {"onehopd-hosts", {2, .extra = NETWORK_ON_LINK}},
	[ONEHOPD_BLACKHOLE] = {"onehopd-blackhole", {2, .extra = NETWORK_BLACKHOLE}},
	[ONEHOPD_PORTS] = {"onehopd-ports", {8, .burst_limit = 8}},
	[ONEHOPD_LONG] = {"onehopd-long", {2, .extra = NETWORK_LONG}},
	[ONEHOPD_BORDER] = {"onehopd-border", {2, .tags = 1, .multipath = true, NETWORK_URPF}},
	[ONEHOPD_QINQ] = {"onehopd-qinq", {2, .tags = 2, .multipath = true}},
	[ONEHOPD_TWO] = {"onehopd-2", {2}, .more_workers = 1},
	[L3FWD] = {"l3fwd", {2}, PROGRAM_L3FWD, .as_peer = "l3fwd fib"},
	[L3FWD_TWO] = {"l3fwd-2", {2}, PROGRAM_L3FWD, 1, "l3fwd fib, 2 lcores"},
	[TESTPMD] = {"testpmd", {2}, PROGRAM_TESTPMD, .as_peer = "testpmd io"},
};

/* clang-format off */
const struct row rows[ROWS_MAX] = {
	{"ipv4", ONEHOPD, L3FWD, ROW_QUICK, {FEED_IPV4}},
	{"ipv6", ONEHOPD, L3FWD, ROW_QUICK, {FEED_IPV6}},
	{"mix", ONEHOPD, L3FWD, ROW_QUICK, {FEED_MIX}},
	{"ipv4/direct", ONEHOPD_DIRECT, L3FWD, 0, {FEED_IPV4}},
	{"ipv4/io", ONEHOPD, TESTPMD, ROW_QUICK, {FEED_IPV4}},

	{"ipv4/vlan", ONEHOPD_VLAN, ONEHOPD, ROW_QUICK, {FEED_IPV4}},
	{"ipv4/ecmp", ONEHOPD_ECMP, ONEHOPD, ROW_QUICK, {FEED_IPV4}},
	{"ipv4/hosts", ONEHOPD_HOSTS, ONEHOPD, ROW_QUICK, {FEED_IPV4, TO_HOSTS}},
	{"ipv4/8-ports", ONEHOPD_PORTS, ONEHOPD, 0, {FEED_IPV4}},
	{"border", ONEHOPD_BORDER, ONEHOPD, ROW_QUICK, {FEED_MIX}},
	{"ipv4/churn", ONEHOPD_CHURN, ONEHOPD, ROW_QUICK, {FEED_IPV4}},
	{"ipv4/blocklist", ONEHOPD_BLOCKLIST, ONEHOPD, ROW_QUICK, {FEED_IPV4}},
	{"ipv4/flows", ONEHOPD_FLOWS, ONEHOPD, 0, {FEED_IPV4}},
	{"ipv4/flows-hit", ONEHOPD_FLOWS_HIT, ONEHOPD, 0, {FEED_IPV4}},

	{"ipv4/no-route", ONEHOPD, ONEHOPD, ROW_QUICK | ROW_HOSTILE,
	 {FEED_IPV4, TO_UNROUTED, SHAPE_UDP, {"no_route"}}},
	{"ipv4/blackhole", ONEHOPD_BLACKHOLE, ONEHOPD, ROW_QUICK | ROW_HOSTILE,
	 {FEED_IPV4, TO_BLACKHOLE, SHAPE_UDP, {"blackhole"}}},
	{"ipv4/bad-checksum", ONEHOPD, ONEHOPD, ROW_HOSTILE,
	 {FEED_IPV4, TO_TABLE, SHAPE_BAD_CHECKSUM, {"bad_checksum"}}},
	{"ipv4/ttl-1", ONEHOPD, ONEHOPD, ROW_HOSTILE,
	 {FEED_IPV4, TO_TABLE, SHAPE_LAST_HOP, {"ttl_expired"}}},
	{"ipv4/martian", ONEHOPD, ONEHOPD, ROW_HOSTILE,
	 {FEED_IPV4, TO_MARTIANS, SHAPE_UDP, {"martian"}}},
	{"ipv4/to-router", ONEHOPD, ONEHOPD, ROW_HOSTILE,
	 {FEED_IPV4, TO_ROUTER, SHAPE_PING, {"punt_policed", "exception_full", "bad_checksum"}}},
	{"ipv6/to-router", ONEHOPD, ONEHOPD, ROW_HOSTILE,
	 {FEED_IPV6, TO_ROUTER, SHAPE_PING, {"punt_policed", "exception_full", "bad_checksum"}}},
	{"ipv4/long", ONEHOPD_LONG, ONEHOPD, ROW_HOSTILE, {FEED_IPV4, TO_HOST_ROUTES}},
	{"ipv6/long", ONEHOPD_LONG, ONEHOPD, ROW_HOSTILE, {FEED_IPV6, TO_HOST_ROUTES}},
	{"ipv4/options", ONEHOPD_QINQ, ONEHOPD, ROW_HOSTILE, {FEED_IPV4, TO_TABLE, SHAPE_EXTENDED}},
	{"ipv6/extensions", ONEHOPD_QINQ, ONEHOPD, ROW_HOSTILE, {FEED_IPV6, TO_TABLE, SHAPE_EXTENDED}},
	{"ipv4/icmp-error", ONEHOPD_QINQ, ONEHOPD, ROW_HOSTILE, {FEED_IPV4, TO_TABLE, SHAPE_ICMP_ERROR}},
	{"ipv6/icmp-error", ONEHOPD_QINQ, ONEHOPD, ROW_HOSTILE, {FEED_IPV6, TO_TABLE, SHAPE_ICMP_ERROR}},
	{"worst", NOBODY, ONEHOPD, ROW_WORST},

	{"idle", ONEHOPD, NOBODY, ROW_QUICK, {FEED_SILENT}},
	{"ipv4/2-workers", ONEHOPD_TWO, L3FWD_TWO, 0, {FEED_IPV4}},
};
/* clang-format on */
