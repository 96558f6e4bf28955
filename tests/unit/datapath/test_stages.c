/* SPDX-License-Identifier: BSD-3-Clause */
/* Holds the stages, in every width, to decide_frame(): the bytes, the order and the counters. */
#include "app/datapath/decide.h"
#include "app/datapath/mailbox.h"
#include "app/router/iface.h"
#include "app/router/router.h"
#include "lib/base/cpu.h"
#include "tests/unit/datapath/frames.h"
#include "tests/unit/datapath/wires.h"
#include "tests/unit/unit.h"

#define VECTORS 1500
#define IFACES 16

struct subject {
	uint8_t frame[FRAME_SIZE_MAX];
	unsigned size;
	struct rte_mbuf *packet;
	struct decision decision;
};

struct tally {
	uint64_t rx[IFACES][2], tx[IFACES][2], drops[IFACES][DROP_REASONS], all_drops[DROP_REASONS];
};

static struct subject subjects[VECTOR_MAX];
static struct tally expected;
static unsigned exits_seen[UINT8_MAX + 1];

static struct tally read_counters(void)
{
	struct tally tally = {0};

	for (unsigned worker = 0; worker < 2; worker++) {
		const struct counters *counters = &datapath.workers[worker].counters;

		for (unsigned id = 0; id < IFACES; id++) {
			tally.rx[id][0] += counters->iface_rx[id].packets;
			tally.rx[id][1] += counters->iface_rx[id].bytes;
			tally.tx[id][0] += counters->iface_tx[id].packets;
			tally.tx[id][1] += counters->iface_tx[id].bytes;
			for (unsigned reason = 0; reason < DROP_REASONS; reason++)
				tally.drops[id][reason] += counters->iface_drops[id][reason];
		}
		for (unsigned reason = 0; reason < DROP_REASONS; reason++)
			tally.all_drops[reason] += counters->drops[reason];
	}
	return tally;
}

static void expect_drop(const struct subject *subject, enum drop_reason reason)
{
	expected.drops[subject->decision.ingress][reason]++;
	expected.all_drops[reason]++;
}

static void assert_frame(const struct rte_mbuf *packet, const uint8_t *frame, unsigned size)
{
	assert_int_equal(packet->pkt_len, size);
	assert_int_equal(packet->data_len, size);
	assert_memory_equal(rte_pktmbuf_mtod(packet, void *), frame, size);
}

static void check_sent(const struct view *view, const struct subject *subject,
		       const struct rte_mbuf *packet)
{
	const struct dp_adjacency *adjacency = subject->decision.adjacency;
	const struct dp_iface *egress = &view->ifaces[adjacency->iface];
	const uint8_t *ip = subject->frame + subject->decision.link_size;
	unsigned size = subject->size - subject->decision.link_size,
		 link = ETHER_HEADER + egress->tags_size;
	uint8_t frame[FRAME_SIZE_MAX + LINK_HEADER_MAX];

	if (size > egress->mtu)
		size = ip_length(ip, ip_family(ip));
	memcpy(frame, adjacency_header(adjacency), sizeof(struct oh_mac));
	memcpy(frame + sizeof(struct oh_mac), &egress->mac, sizeof(struct oh_mac));
	memcpy(frame + ETHER_TYPE, egress->tags, egress->tags_size);
	memcpy(frame + link - 2, ip - 2, size + 2);
	ip_decrement_ttl(frame + link, ip_family(ip));
	assert_ptr_equal(packet, subject->packet);
	assert_frame(packet, frame, link + size);
	expected.tx[adjacency->iface][0]++;
	expected.tx[adjacency->iface][1] += link + size;
}

static void check_letter(const struct subject *subject, const struct letter *letter, unsigned id)
{
	const struct decision *decision = &subject->decision;
	const uint8_t *ip = subject->frame + decision->link_size;
	uint8_t untagged[FRAME_SIZE_MAX];
	struct oh_addr next_hop;

	assert_int_equal(letter->exception.exit, decision->exit);
	assert_int_equal(id, exit_class(decision->exit));
	assert_int_equal(letter->exception.ingress, decision->ingress);
	memcpy(untagged, subject->frame, ETHER_TYPE);
	memcpy(untagged + ETHER_TYPE, ip - 2, subject->size - decision->link_size + 2);
	assert_frame(letter->packet, untagged, subject->size - decision->link_size + ETHER_HEADER);
	if (!exit_has_path(decision->exit))
		return;
	next_hop = decision->adjacency->kind == ADJ_ON_LINK ? ip_destination(ip, ip_family(ip))
							    : decision->adjacency->address;
	assert_int_equal(letter->exception.egress, decision->adjacency->iface);
	assert_true(oh_addr_equal(&letter->exception.next_hop, &next_hop));
}

static struct subject *subject_of(const struct rte_mbuf *packet)
{
	struct subject *subject = subjects;

	while (subject->packet != packet)
		assert_true(++subject < subjects + VECTOR_MAX);
	return subject;
}

/* Returns how many there were. */
static unsigned check_letters(void)
{
	struct letter letters[OH_BURST];
	unsigned total = 0, count;

	for (unsigned id = 0; id < CLASS_COUNT; id++) {
		while ((count = mailbox_read(0, id, letters))) {
			for (unsigned i = 0; i < count; i++, total++) {
				check_letter(subject_of(letters[i].packet), &letters[i], id);
				rte_pktmbuf_free(letters[i].packet);
			}
		}
	}
	return total;
}

/* In the order in which the worker took them. */
static void check_vector(const struct view *view, const struct vector *vector)
{
	unsigned sent[WIRES] = {0}, letters = 0;
	struct tally counted;

	for (unsigned i = 0; i < vector->count; i++) {
		const struct subject *subject = subject_of(vector->packets[i]);
		unsigned exit = subject->decision.exit, port = exit & EXIT_DETAIL;

		exits_seen[exit]++;
		expected.rx[subject->decision.ingress][0]++;
		expected.rx[subject->decision.ingress][1] += subject->size;
		if (exit_kind(exit) == EXIT_PORT && sent[port] < wires[port].tx.room)
			check_sent(view, subject, wires[port].tx.packets[sent[port]++]);
		else if (exit_kind(exit) == EXIT_PORT)
			expect_drop(subject, DROP_TX_FULL);
		else if (exit_kind(exit) == EXIT_DROP || mailbox_rate(exit_class(exit)) == 0)
			expect_drop(subject, exit_reason(exit));
		else
			letters++;
	}
	assert_int_equal(check_letters(), letters);
	for (unsigned port = 0; port < WIRES; port++) {
		assert_int_equal(wires[port].tx.count, sent[port]);
		wire_empty(&wires[port].tx);
	}
	counted = read_counters();
	assert_memory_equal(&counted, &expected, sizeof(counted));
}

/* Moves the end of the frame into a second buffer. */
static void chain(struct rte_mbuf *packet, unsigned keep)
{
	struct rte_mbuf *tail = rte_pktmbuf_alloc(wire_pool);
	unsigned size = packet->data_len - keep;

	memcpy(rte_pktmbuf_append(tail, size), rte_pktmbuf_mtod_offset(packet, void *, keep), size);
	rte_pktmbuf_trim(packet, size);
	rte_pktmbuf_chain(packet, tail);
}

static void run_vector(struct oh_rng *rng)
{
	static const unsigned oddnesses[] = {0, 3, 60, 128, 250};
	struct view view = view_of(oh_store_published(router->store));
	unsigned count = 1 + oh_rng_next(rng) % (oh_rng_next(rng) % 4 ? VECTOR_MAX : 8);
	unsigned oddness = oddnesses[oh_rng_next(rng) % OH_COUNT(oddnesses)];
	unsigned ports = 1 + oh_rng_next(rng) % WIRES, taken = 0;

	for (unsigned id = 0; id < CLASS_COUNT; id++)
		mailbox_set_rate(id, oh_rng_next(rng) % 8 ? CLASS_RATE_MAX : 0);
	memset(subjects, 0, sizeof(subjects));
	for (struct subject *subject = subjects; subject < subjects + count; subject++) {
		unsigned port = oh_rng_next(rng) % 2 ? oh_rng_next(rng) % ports : 0;
		struct wire_queue *queue = &wires[port].rx[port == WIRES - 1];

		subject->size = random_frame(rng, port, oddness, subject->frame);
		subject->decision = decide_frame(&view, port, subject->frame, subject->size);
		subject->packet = wire_deliver(queue, subject->frame, subject->size);
		if (subject->size > 1 && oh_rng_next(rng) % 4096 < oddness)
			chain(subject->packet, 1 + oh_rng_next(rng) % (subject->size - 1));
		queue->each_call = 8 + oh_rng_next(rng) % OH_BURST;
	}
	for (; taken < count; taken += datapath.workers->vector.count) {
		for (unsigned port = 0; port < WIRES; port++)
			wires[port].tx.room =
				oh_rng_next(rng) % 8 ? WIRE_PACKETS : oh_rng_next(rng) % 8;
		wires_run();
		assert_int_not_equal(datapath.workers->vector.count, 0);
		check_vector(&view, &datapath.workers->vector);
	}
}

static void set_down(const char *name, bool down)
{
	iface_set_admin(router, iface_find(router, name), !down);
	router_settle(router);
	oh_store_sync(router->store);
}

static void assert_all_exits_seen(void)
{
	static const enum drop_reason elsewhere[] = {DROP_FOREIGN_INTERFACE, DROP_TX_FULL,
						     DROP_NO_BUFFER,	     DROP_PUNT_POLICED,
						     DROP_PUNT_FAILED,	     DROP_EXCEPTION_FULL};
	static const enum drop_reason answered[] = {
		DROP_NO_HOST,  DROP_MARTIAN,	 DROP_NO_ROUTE, DROP_UNREACHABLE,
		DROP_PROHIBIT, DROP_TTL_EXPIRED, DROP_TOO_BIG,	DROP_NO_NEIGHBOR};

	for (size_t i = 0; i < OH_COUNT(elsewhere); i++)
		exits_seen[EXIT_DROP + elsewhere[i]]++;
	for (unsigned reason = 0; reason < DROP_REASONS; reason++)
		if (!exits_seen[EXIT_DROP + reason])
			fail_msg("no frame was dropped as %s", drop_names[reason]);
	for (size_t i = 0; i < OH_COUNT(answered); i++)
		assert_int_not_equal(exits_seen[EXIT_ANSWER + answered[i]], 0);
	for (unsigned id = 0; id < CLASS_COUNT; id++)
		if (!exits_seen[EXIT_CLASS + id] && (id < CLASS_UNREACHABLE || id > CLASS_TOO_BIG))
			fail_msg("no frame was of the class %s", class_specs[id].name);
	for (unsigned port = 0; port < WIRES; port++)
		assert_int_not_equal(exits_seen[EXIT_PORT + port], 0);
}

TEST(every_width_does_what_the_rules_say)
{
	wires_start(frames_configuration);
	for (enum oh_isa isa = 0; isa < OH_ISA_COUNT; isa++) {
		struct oh_rng rng = {12 + isa};

		if (!oh_isa_select(isa))
			continue;
		memset(exits_seen, 0, sizeof(exits_seen));
		for (unsigned n = 0; n < VECTORS; n++) {
			if (n % 100 == 0)
				set_down("s7", n % 500 == 0);
			run_vector(&rng);
		}
		assert_all_exits_seen();
	}
	wires_stop();
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(every_width_does_what_the_rules_say)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
