/* SPDX-License-Identifier: BSD-3-Clause */
/* Holds the stages, in every width, to decide_frame(): the bytes, the order and the counters. */
#include "app/datapath/decide.h"
#include "app/datapath/mailbox.h"
#include "app/router/macs.h"
#include "app/router/route.h"
#include "app/router/router.h"
#include "lib/base/cpu.h"
#include "tests/unit/datapath/frames.h"
#include "tests/unit/datapath/wires.h"
#include "tests/unit/unit.h"

#define VECTORS 1500
#define IFACES 20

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

/* What follows the link header when it is routed, in `ip`. Returns its size. */
static unsigned payload_of(const struct view *view, const struct subject *subject, uint8_t *ip)
{
	const struct decision *decision = &subject->decision;
	uint8_t frame[FRAME_SIZE_MAX], *outer = frame + ETHER_HEADER;
	unsigned end = subject->size;
	struct wrapping wrapping;

	memcpy(frame, subject->frame, subject->size);
	if (decision->arrival != decision->ingress) {
		while (load_be16(outer - 2) == TYPE_802_1Q || load_be16(outer - 2) == TYPE_802_1AD)
			outer += VLAN_HEADER;
		assert_int_equal(tunnel_find(view, outer, &wrapping), decision->ingress);
		tunnel_pass_marks(outer, &wrapping);
		end = outer - frame + ip_length(outer, ip_family(outer));
	}
	memcpy(ip, frame + decision->link_size, end - decision->link_size);
	return end - decision->link_size;
}

/* The same once it is in its tunnel, if it goes into one. */
static unsigned outgoing_payload(const struct view *view, const struct subject *subject,
				 uint8_t *ip)
{
	const struct dp_tunnel *tunnel = &view->ifaces[subject->decision.tunnel].tunnel;
	uint8_t *inner = ip + tunnel->size;
	unsigned size = payload_of(view, subject, inner);

	if (!subject->decision.tunnel)
		return size;
	size = ip_length(inner, ip_family(inner));
	ip_decrement_ttl(inner, ip_family(inner));
	tunnel_wrap(tunnel, inner, ip_family(inner), size);
	assert_int_equal(check_header(ip, tunnel->size + size, ip_family(ip)), EXIT_NONE);
	return tunnel->size + size;
}

static unsigned type_of(const uint8_t *ip)
{
	return ip_family(ip) == OH_IPV4 ? TYPE_IPV4 : TYPE_IPV6;
}

static void check_sent(const struct view *view, const struct subject *subject,
		       const struct rte_mbuf *packet)
{
	const struct decision *decision = &subject->decision;
	const struct dp_iface *egress = &view->ifaces[decision->adjacency->iface];
	uint8_t frame[LINK_HEADER_MAX + TUNNEL_HEADER_MAX + FRAME_SIZE_MAX];
	unsigned link = ETHER_HEADER + egress->tags_size;
	uint8_t *ip = frame + link;
	unsigned size = outgoing_payload(view, subject, ip);

	if (size > view_mtu(view, decision->hop, decision->adjacency->iface, ip_family(ip)))
		size = ip_length(ip, ip_family(ip));
	memcpy(frame, adjacency_header(decision->adjacency), sizeof(struct oh_mac));
	memcpy(frame + sizeof(struct oh_mac), &egress->mac, sizeof(struct oh_mac));
	memcpy(frame + ETHER_TYPE, egress->tags, egress->tags_size);
	store_be16(ip - 2, type_of(ip));
	if (!decision->tunnel)
		ip_decrement_ttl(ip, ip_family(ip));

	assert_ptr_equal(packet, subject->packet);
	assert_frame(packet, frame, link + size);
	expected.tx[decision->adjacency->iface][0]++;
	expected.tx[decision->adjacency->iface][1] += link + size;
}

static void check_letter(const struct view *view, const struct subject *subject,
			 const struct letter *letter, unsigned id)
{
	const struct decision *decision = &subject->decision;
	uint8_t untagged[TUNNEL_HEADER_MAX + FRAME_SIZE_MAX] = {0}, *ip = untagged + ETHER_HEADER;
	unsigned size = outgoing_payload(view, subject, ip);

	assert_int_equal(letter->exception.exit, decision->exit);
	assert_int_equal(id, exit_class(decision->exit));
	assert_int_equal(letter->exception.ingress, decision->ingress);
	if (!decision->tunnel)
		memcpy(untagged, subject->frame, ETHER_TYPE);
	store_be16(ip - 2, decision->tunnel || decision->arrival != decision->ingress
				   ? type_of(ip)
				   : load_be16(subject->frame + decision->link_size - 2));
	assert_frame(letter->packet, untagged, ETHER_HEADER + size);
	if (!exit_has_path(decision->exit))
		return;
	assert_int_equal(letter->exception.own, decision->tunnel != IFACE_NONE);
	assert_int_equal(letter->exception.egress, decision->adjacency->iface);
	assert_true(oh_addr_equal(&letter->exception.next_hop, &decision->next_hop));
}

static struct subject *subject_of(const struct rte_mbuf *packet)
{
	struct subject *subject = subjects;

	while (subject->packet != packet)
		assert_true(++subject < subjects + VECTOR_MAX);
	return subject;
}

/* Returns how many there were. */
static unsigned check_letters(const struct view *view)
{
	struct letter letters[OH_BURST];
	unsigned total = 0, count;

	for (unsigned id = 0; id < CLASS_COUNT; id++) {
		while ((count = mailbox_read(0, id, letters))) {
			for (unsigned i = 0; i < count; i++, total++) {
				check_letter(view, subject_of(letters[i].packet), &letters[i], id);
				rte_pktmbuf_free(letters[i].packet);
			}
		}
	}
	return total;
}

/* A tunnel counts the same frame as the interface beneath it. */
static void expect_counts(const struct view *view, const struct subject *subject)
{
	const struct decision *decision = &subject->decision;
	uint8_t ip[TUNNEL_HEADER_MAX + FRAME_SIZE_MAX];

	expected.rx[decision->arrival][0]++;
	expected.rx[decision->arrival][1] += subject->size;
	if (decision->ingress != decision->arrival) {
		expected.rx[decision->ingress][0]++;
		expected.rx[decision->ingress][1] += subject->size;
	}
	if (decision->tunnel && exit_kind(decision->exit) != EXIT_DROP) {
		expected.tx[decision->tunnel][0]++;
		expected.tx[decision->tunnel][1] +=
			OH_MAX(decision->adjacency->header_size, ETHER_HEADER) +
			outgoing_payload(view, subject, ip);
	}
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
		expect_counts(view, subject);
		if (exit_kind(exit) == EXIT_PORT && sent[port] < wires[port].tx.room)
			check_sent(view, subject, wires[port].tx.packets[sent[port]++]);
		else if (exit_kind(exit) == EXIT_PORT)
			expect_drop(subject, DROP_TX_FULL);
		else if (exit_kind(exit) == EXIT_DROP || mailbox_rate(exit_class(exit)) == 0)
			expect_drop(subject, exit_reason(exit));
		else
			letters++;
	}
	assert_int_equal(check_letters(view), letters);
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
	static const enum drop_reason elsewhere[] = {DROP_POLICED,     DROP_TX_FULL,
						     DROP_NO_BUFFER,   DROP_PUNT_POLICED,
						     DROP_PUNT_FAILED, DROP_EXCEPTION_FULL};
	static const enum drop_reason answered[] = {
		DROP_NO_HOST,	  DROP_MARTIAN, DROP_NO_ROUTE,	  DROP_UNREACHABLE, DROP_PROHIBIT,
		DROP_TTL_EXPIRED, DROP_TOO_BIG, DROP_NO_NEIGHBOR, DROP_ACL};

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

/* What only the mirror of Linux can give a router. */
static void add_from_linux(void)
{
	static const struct {
		const char *prefix;
		enum route_type type;
	} routes[] = {{"28.0.0.0/17", ROUTE_PASS},
		      {"28.0.128.0/18", ROUTE_FOREIGN},
		      {"22.0.128.0/17", ROUTE_LOCAL}};

	for (size_t i = 0; i < OH_COUNT(routes); i++) {
		struct oh_route route = {.source = SOURCE_KERNEL};

		assert_ok(oh_prefix_parse(routes[i].prefix, &route.prefix, &error), &error);
		assert_ok(route_set(router, router->rib, &route,
				    &(struct hop_group){routes[i].type}, &error),
			  &error);
	}
	assert_ok(iface_add_mac(router, iface_find(router, "q7"), &frames_virtual_mac, &error),
		  &error);
	assert_ok(iface_add_mac(router, iface_find(router, "p1"), &frames_virtual_mac, &error),
		  &error);
}

TEST(every_width_does_what_the_rules_say)
{
	wires_start(frames_configuration);
	add_from_linux();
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
