/* SPDX-License-Identifier: BSD-3-Clause */
#include "tests/unit/datapath/wires.h"

#include <rte_ethdev.h>

#include "app/datapath/mailbox.h"
#include "app/router/iface.h"
#include "app/router/router.h"
#include "tests/unit/unit.h"

struct wire wires[WIRES];
struct rte_mempool *wire_pool;

static void *rx_queues[WIRES][WIRE_QUEUES], *tx_queues[WIRES], *no_callbacks[WIRE_QUEUES];

static uint16_t give(void *context, struct rte_mbuf **packets, uint16_t room)
{
	struct wire_queue *queue = context;
	unsigned count = OH_MIN(OH_MIN(room, queue->each_call), queue->count);

	memcpy(packets, queue->packets, count * sizeof(*packets));
	queue->count -= count;
	memmove(queue->packets, queue->packets + count, queue->count * sizeof(*packets));
	return count;
}

static uint16_t take(void *context, struct rte_mbuf **packets, uint16_t offered)
{
	struct wire_queue *queue = context;
	unsigned count = OH_MIN(OH_MIN(offered, queue->each_call), queue->room - queue->count);

	memcpy(queue->packets + queue->count, packets, count * sizeof(*packets));
	queue->count += count;
	return count;
}

static void plug(unsigned index)
{
	struct port *port = port_get(router, index);
	struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[index];
	char name[] = {'w', '0' + index, '\0'};

	for (unsigned queue = 0; queue < WIRE_QUEUES; queue++)
		rx_queues[index][queue] = &wires[index].rx[queue];
	tx_queues[index] = &wires[index].tx;
	wires[index].tx = (struct wire_queue){.each_call = 32, .room = WIRE_PACKETS};
	ops->rx_pkt_burst = give;
	ops->tx_pkt_burst = take;
	ops->rxq.data = rx_queues[index];
	ops->txq.data = &tx_queues[index];
	ops->rxq.clbk = ops->txq.clbk = (void *)no_callbacks;

	port->link_up = true;
	port->device.link_up = true;
	port->device.ethdev = index;
	port->device.rx_queues = WIRE_QUEUES;
	port->device.tx_queues = 1;
	port->first_worker = index == WIRES - 1;
	datapath.rings[index] = rte_ring_create(name, WIRE_PACKETS, SOCKET_ID_ANY, 0);
}

void wires_start(const char *const *commands)
{
	char *options[] = {
		"test",	       "--no-huge",	 "-m64",	  "--no-pci",
		"--no-shconf", "--no-telemetry", "--log-level=3", "--file-prefix=onehop-wires"};

	assert_true(rte_eal_init(OH_COUNT(options), options) >= 0);
	wire_pool = rte_pktmbuf_pool_create("wires", 8191, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
	assert_non_null(wire_pool);
	dry_start(NULL);
	assert_ok(mailboxes_create(&error), &error);
	for (; *commands; commands++)
		assert_ok(dry_run(*commands, NULL), &error);
	for (unsigned index = 0; index < WIRES; index++)
		plug(index);
	ifaces_changed(router);
	router_settle(router);
	oh_store_sync(router->store);
}

void wires_stop(void)
{
	assert_true(rte_mempool_full(wire_pool));
	mailboxes_destroy();
	dry_stop(NULL);
	rte_eal_cleanup();
}

struct rte_mbuf *wire_deliver(struct wire_queue *queue, const uint8_t *frame, unsigned size)
{
	struct rte_mbuf *packet = rte_pktmbuf_alloc(wire_pool);

	assert_non_null(packet);
	memcpy(rte_pktmbuf_append(packet, size), frame, size);
	return queue->packets[queue->count++] = packet;
}

void wire_empty(struct wire_queue *queue)
{
	rte_pktmbuf_free_bulk(queue->packets, queue->count);
	queue->count = 0;
}

void wires_run(void)
{
	for (struct worker *worker = datapath.workers; worker < datapath.workers + 2; worker++) {
		oh_reader_online(worker->reader);
		worker_enter(worker);
		if (worker->id == 1) {
			worker_drain_ring(worker, WIRES - 1);
		} else {
			worker_receive(worker);
			if (worker->vector.count)
				worker_forward(worker);
		}
		worker_leave(worker);
		oh_reader_offline(worker->reader);
	}
}
