/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One frame through a worker and the exception thread's handler, on a router with every kind of
 * route, tunnels, flow rules and lists. The first byte holds options. The counters must balance, no
 * buffer may leak, and what leaves must be a sound IP packet within the MTU.
 */
#include <rte_eal.h>
#include <rte_mbuf.h>
#include <sanitizer/asan_interface.h>

#include "app/control/dispatch.h"
#include "app/control/feature.h"
#include "app/control/workers.h"
#include "app/datapath/checksum.h"
#include "app/datapath/decide.h"
#include "app/datapath/mailbox.h"
#include "app/datapath/mss.h"
#include "app/exception/thread.h"
#include "app/loop/loop.h"
#include "app/router/iface.h"
#include "app/router/router.h"
#include "tests/fuzz/fuzz.h"

#define PORTS 3
#define BUFFERS 255

enum option {
	OPTION_PORT = 3,
	OPTION_MEND = 4, /* make the IP length and checksum right, which chance rarely does */
	OPTION_PAD = 8,	 /* to 1,500 bytes */
};

static const uint16_t mtus[PORTS] = {1500, 1280, 68};
static const char *const configuration[] = {
	"vlan add v7 link p0 id 7",
	"vlan add v7.9 link v7 id 9 protocol 802.1ad",
	"vrf add red",
	"tunnel add g4 mode gre local 192.0.2.254 remote 192.0.2.1 key 7",
	"tunnel add i6 mode ipip local 2001:db8:a::fe remote 2001:db8:a::1 vrf red",
	"interface set g4 mss auto",
	"route add 80.0.0.0/4 dev g4",
	"route add 2800::/8 dev i6",
	"route add 0.0.0.0/0 vrf red dev default",
	"acl add in proto tcp dport 23 tcp-flags syn reject",
	"acl add in proto udp dport 7 mark 46",
	"acl attach in dev p0 in",
	"acl attach in dev g4 in",
	"set urpf strict dev v7",
	"address add 192.0.2.254/24 dev p0",
	"address add 2001:db8:a::fe/64 dev p0",
	"address add 198.51.100.254/24 dev p1",
	"address add 2001:db8:b::fe/64 dev p1",
	"address add 203.0.113.254/24 dev p2",
	"address add 10.7.0.254/24 dev v7",
	"neighbor add 192.0.2.1 lladdr 02:00:00:00:0a:01 dev p0",
	"neighbor add 2001:db8:a::1 lladdr 02:00:00:00:0a:01 dev p0",
	"neighbor add 198.51.100.1 lladdr 02:00:00:00:0b:01 dev p1",
	"neighbor add 2001:db8:b::1 lladdr 02:00:00:00:0b:01 dev p1",
	"neighbor add 203.0.113.1 lladdr 02:00:00:00:0c:01 dev p2",
	"neighbor add 10.7.0.1 lladdr 02:00:00:00:07:01 dev v7",
	("route add 16.0.0.0/4 nexthop via 198.51.100.1 nexthop via 203.0.113.1 nexthop via "
	 "10.7.0.1"),
	"route add 2400::/8 nexthop via 2001:db8:a::1 nexthop via 2001:db8:b::1",
	"route add 32.0.0.0/4 via 100.64.0.1",
	"route add blackhole 48.0.0.0/4",
	"route add unreachable 64.0.0.0/4",
	"route add prohibit 2600::/8",
	"flow add udp 192.0.2.1 0 16.0.0.1 0 via 203.0.113.1",
	"flow add tcp 2001:db8:a::1 0 2400::1 0 drop",
	"blocklist add bad 192.0.2.66",
	"blocklist add bad 2001:db8:bad::/48",
};

static struct router *router;
static struct rte_mempool *inbound, *outbound;

/* Without a queue of its own, a port keeps what is sent in its ring. The second has a host. */
static void add_port(unsigned index)
{
	char name[] = {'p', '0' + index, '\0'};
	struct device_config config = {.mtu = mtus[index], .promisc = true};
	struct iface *iface;

	FUZZ_CHECK(iface_create_port(router, name, &config, &iface, NULL) == 0);
	iface->host = index == 1;
	iface->port->device.link_up = true;
	iface->port->device.pool = outbound;
	iface->port->device.ring = rte_ring_create(name, BUFFERS + 1, SOCKET_ID_ANY, 0);
	datapath.rings[index] = iface->port->device.ring;
	iface_put_in_service(router, iface);
}

static void run_command(const char *text)
{
	struct session session = {router};
	static struct command command;
	struct request request;
	char *line = strdup(text);
	int status;

	FUZZ_CHECK(command_parse(line, &command, NULL) == 1);
	for (status = request_begin(&request, &session, &command); status == REQUEST_AGAIN;)
		status = request_step(&request);
	FUZZ_CHECK(status == 0);
	json_decref(request_end(&request));
	free(line);
}

static void start_router(void)
{
	char *options[] = {
		"fuzz",	       "--no-huge",	 "-m64",	  "--no-pci",
		"--no-shconf", "--no-telemetry", "--log-level=3", "--file-prefix=onehop-fuzz"};

	FUZZ_CHECK(rte_eal_init(OH_COUNT(options), options) >= 0);
	inbound = rte_pktmbuf_pool_create("in", 1, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
	outbound = rte_pktmbuf_pool_create("out", BUFFERS, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
	router = router_create(1);
	FUZZ_CHECK(router && loop_create(NULL) == 0 && workers_create(router) == 0);
	router->checking = true; /* so that no TAP is made */
	FUZZ_CHECK(features_start(router, NULL) == 0 && exception_thread_create(NULL) == 0);
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		mailbox_set_rate(id, CLASS_RATE_MAX);
	for (unsigned index = 0; index < PORTS; index++)
		add_port(index);
	for (size_t i = 0; i < OH_COUNT(configuration); i++)
		run_command(configuration[i]);
	router_settle(router);
	oh_store_sync(router->store);
}

static unsigned link_header(const uint8_t *frame)
{
	return ETHER_HEADER + (load_be16(frame + ETHER_TYPE) == 0x8100 ? VLAN_HEADER : 0);
}

static void mend(uint8_t *frame, unsigned size)
{
	uint8_t *ip = frame + link_header(frame);

	if (size <= link_header(frame))
		return;
	size -= link_header(frame);
	store_be16(ip + (ip_family(ip) == OH_IPV4 ? IPV4_LENGTH : IPV6_LENGTH),
		   ip_family(ip) == OH_IPV4 ? size : size - IPV6_HEADER);
	if (ip_family(ip) == OH_IPV4)
		ipv4_set_checksum(ip);
}

/*
 * The sanitizer is told where the frame ends, since it cannot see into DPDK's memory. Stages read
 * the place of the longest headers, whatever the frame's size.
 */
static struct rte_mbuf *make_packet(unsigned options, const uint8_t *data, size_t size)
{
	struct rte_mbuf *packet = rte_pktmbuf_alloc(inbound);
	uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
	struct view view = view_of(oh_store_published(router->store));
	struct decision decision;

	ASAN_UNPOISON_MEMORY_REGION(frame, RTE_MBUF_DEFAULT_DATAROOM);
	memset(frame, 0, RTE_MBUF_DEFAULT_DATAROOM);
	memcpy(frame, data, size);
	if (options & OPTION_PAD)
		size = OH_MAX(size, ETHER_HEADER + 1500);
	if (options & OPTION_MEND)
		mend(frame, size);
	rte_pktmbuf_append(packet, size);
	decision = decide_frame(&view, (options & OPTION_PORT) % PORTS, frame, size);
	size = OH_MAX(size, OH_MAX(decision.link_size, LINK_HEADER_MAX) + IPV6_HEADER + TCP_HEADER);
	if (size < RTE_MBUF_DEFAULT_DATAROOM)
		ASAN_POISON_MEMORY_REGION(frame + size, RTE_MBUF_DEFAULT_DATAROOM - size);
	return packet;
}

static unsigned check_output(unsigned port)
{
	struct rte_mbuf *packet;
	unsigned count = 0;

	for (; rte_ring_dequeue(datapath.rings[port], (void **)&packet) == 0; count++) {
		const uint8_t *frame = rte_pktmbuf_mtod(packet, const uint8_t *);
		const uint8_t *ip = frame + link_header(frame);
		unsigned size = packet->data_len - link_header(frame);

		FUZZ_CHECK(ip_length(ip, ip_family(ip)) <= size && size <= mtus[port]);
		FUZZ_CHECK(ip_ttl(ip, ip_family(ip)) > 0);
		FUZZ_CHECK(ip_family(ip) == OH_IPV6 ||
			   checksum_finish(checksum_add(0, ip, (ip[0] & 0xf) * 4)) == 0);
		rte_pktmbuf_free(packet);
	}
	return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static uint64_t sent;
	struct rte_mbuf *packet;
	struct vector *vector;
	struct totals totals;

	if (!inbound)
		start_router();
	if (size < 1 || size > RTE_MBUF_DEFAULT_DATAROOM)
		return 0;
	vector = &datapath.workers->vector;
	packet = make_packet(data[0], data + 1, size - 1);
	oh_reader_online(datapath.workers->reader);
	worker_enter(datapath.workers);
	vector->count = vector->burst_count = 1;
	vector->bursts[0] = (struct burst){(data[0] & OPTION_PORT) % PORTS, 1};
	vector->packets[0] = packet;
	worker_forward(datapath.workers);
	worker_leave(datapath.workers);
	exception_drain();
	if (exception_waiting())
		exception_detach_tap(port_get(router, 1)->iface->id); /* it drops what waits */
	for (unsigned port = 0; port < PORTS; port++)
		sent += check_output(port);
	totals = workers_totals();
	FUZZ_CHECK(totals.rx + totals.generated == sent + totals.punted + totals.dropped);
	FUZZ_CHECK(rte_mempool_full(inbound) && rte_mempool_full(outbound));
	return 0;
}
