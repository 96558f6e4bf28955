/* SPDX-License-Identifier: BSD-3-Clause */
/* The generator's devices: one queue each way, promiscuous, and none but those that are named. */
#include <stdio.h>
#include <unistd.h>

#include <rte_ethdev.h>

#include "lib/base/clock.h"
#include "lib/base/dpdk.h"
#include "tools/bench/bench.h"
#include "tools/bench/generate/generate.h"

#define DESCRIPTORS 2048
#define POOL_CACHE 256
#define LINK_SECONDS 20
#define EAL_OPTIONS_MAX 48

static bool is_virtual(const char *devargs)
{
	return strncmp(devargs, "net_", 4) == 0;
}

/*
 * A NIC needs huge pages and the PCI bus, which the harness's EAL leaves out. Allowing only an
 * address that no device has keeps the EAL from probing any by itself.
 */
static int start_eal_for_nics(char *const *options, struct oh_error *error)
{
	static const char *argv[EAL_OPTIONS_MAX] = {"onehop-bench", "--in-memory", "--no-telemetry",
						    "--allow=ffff:ff:1f.7"};
	int argc = 0;

	while (argv[argc])
		argc++;
	for (; *options; options++) {
		if (argc == EAL_OPTIONS_MAX - 1)
			return oh_fail(error, E2BIG, "too many EAL options");
		argv[argc++] = *options;
	}
	rte_openlog_stream(stderr);
	if (rte_eal_init(argc, (char **)argv) < 0)
		return oh_fail(error, EIO, "cannot start DPDK: %s. A NIC needs root and huge pages",
			       rte_strerror(rte_errno));
	return 0;
}

static int start_eal(char *const *devargs, unsigned count, char *const *options,
		     struct oh_error *error)
{
	for (unsigned i = 0; i < count; i++)
		if (!is_virtual(devargs[i]))
			return start_eal_for_nics(options, error);
	return bench_eal_start((const char *const *)options, error);
}

static int configure(uint16_t id, struct rte_mempool *pool, unsigned largest_frame)
{
	unsigned mtu = largest_frame - RTE_ETHER_HDR_LEN - FRAME_FCS;
	struct rte_eth_conf conf = {.rxmode.mtu = mtu > RTE_ETHER_MTU ? mtu : 0};
	uint16_t rx = DESCRIPTORS, tx = DESCRIPTORS;
	int rc = rte_eth_dev_configure(id, 1, 1, &conf);

	if (rc == 0)
		rc = rte_eth_dev_adjust_nb_rx_tx_desc(id, &rx, &tx);
	if (rc == 0)
		rc = rte_eth_rx_queue_setup(id, 0, rx, rte_socket_id(), NULL, pool);
	if (rc == 0)
		rc = rte_eth_tx_queue_setup(id, 0, tx, rte_socket_id(), NULL);
	if (rc == 0)
		rc = rte_eth_dev_start(id);
	if (rc == 0)
		rte_eth_promiscuous_enable(id); /* a driver that cannot does not filter either */
	return rc;
}

static int open_port(struct ports *ports, const char *devargs, unsigned largest_frame,
		     struct oh_error *error)
{
	uint16_t id = 0;
	int rc = oh_dev_probe(devargs);

	if (ports->count > 0)
		id = ports->ids[ports->count - 1] + 1;
	id = rte_eth_find_next(id);
	if (rc < 0 || id == RTE_MAX_ETHPORTS)
		return oh_fail(error, ENODEV, "cannot open %s: no such device, or bad arguments",
			       devargs);
	ports->ids[ports->count++] = id;
	rc = configure(id, ports->pool, largest_frame);
	if (rc < 0)
		return oh_fail(error, EIO, "cannot start %s%s", devargs,
			       strstr(devargs, "memif") ? ": is its server running?" : "");
	return 0;
}

static int await_link(uint16_t id, const char *devargs, struct oh_error *error)
{
	uint64_t start = oh_now();
	struct rte_eth_link link;

	while (rte_eth_link_get_nowait(id, &link) == 0 && link.link_status != RTE_ETH_LINK_UP) {
		if (oh_seconds_since(start) > LINK_SECONDS || trial_interrupted())
			return oh_fail(error, ENETDOWN, "the link of %s is down", devargs);
		usleep(10000);
	}
	return 0;
}

int ports_open(struct ports *ports, char *const *devargs, unsigned count, char *const *eal_options,
	       unsigned largest_frame, struct oh_error *error)
{
	unsigned room = OH_MAX(largest_frame, RTE_MBUF_DEFAULT_DATAROOM) + RTE_PKTMBUF_HEADROOM;
	int rc = start_eal(devargs, count, eal_options, error);

	*ports = (struct ports){0};
	if (rc < 0)
		return rc;
	/* Each port's receive ring, the first one's transmit ring, and as much again to spare. */
	ports->pool = rte_pktmbuf_pool_create("frames", (count + 3) * DESCRIPTORS - 1, POOL_CACHE,
					      0, room, rte_socket_id());
	if (!ports->pool)
		return oh_fail(error, ENOMEM, "cannot allocate packet buffers: %s",
			       rte_strerror(rte_errno));
	for (unsigned i = 0; rc == 0 && i < count; i++)
		rc = open_port(ports, devargs[i], largest_frame, error);
	for (unsigned i = 0; rc == 0 && i < count; i++)
		rc = await_link(ports->ids[i], devargs[i], error);
	return rc;
}

void ports_close(struct ports *ports)
{
	for (unsigned i = 0; i < ports->count; i++) {
		if (rte_eth_dev_stop(ports->ids[i]) < 0)
			bench_note("cannot stop port %u", ports->ids[i]);
		rte_eth_dev_close(ports->ids[i]);
	}
	rte_mempool_free(ports->pool);
}
