/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A vector's way through the lists of one point. Packets are grouped by list, and then by rule, so
 * that a flood is counted and policed once for each vector. It is compiled for each width of
 * register, as the core's stages are.
 */
#include "app/datapath/checksum.h"
#include "app/datapath/stages/stages.h"
#include "app/features/acl/consult.h"
#include "app/features/acl/stage.h"
#include "app/features/acl/values.h"

/* Finding a rule's packets costs about as much as counting this many one by one. */
#define GROUP_MIN 12

OH_INLINE packet_set with_value(const struct vector *vector, const uint32_t *array, uint32_t value)
{
	packet_set set = 0;

	FOR_EACH_GROUP(at, vector)
		note(&set, load(array + at) == value);
	return set;
}

OH_INLINE packet_set with_bits(const struct vector *vector, const uint32_t *array, uint32_t bits)
{
	packet_set set = 0;

	FOR_EACH_GROUP(at, vector)
		note(&set, has(load(array + at), bits));
	return set;
}

/* The packets that a rule matched, and their bytes. Others' rulings are 0, which is no rule's. */
OH_INLINE packet_set group_of(const struct vector *vector, const uint32_t *rulings, uint32_t ruling,
			      const uint32_t *sizes, uint64_t *bytes)
{
	packet_set set = 0;
	lanes sums = {0};

	FOR_EACH_GROUP(at, vector) {
		truths same = load(rulings + at) == ruling;

		note(&set, same);
		sums += WHERE(same, load(sizes + at));
	}
	*bytes = sum_of(sums);
	return set;
}

static void stop(struct vector *vector, packet_set set, unsigned exit)
{
	SET_FOR_EACH(i, set)
		vector->exits[i] = exit;
	vector->live &= ~set;
}

/*
 * Fills `lists` with each packet's entry of `attached`, and returns the packets that have a list.
 * Packets come in bursts, so those of one register mostly share their interface, and one read.
 */
OH_INLINE packet_set find_lists(const struct view *view, const struct vector *vector,
				const acl_id *attached, enum point point, uint32_t *lists)
{
	const struct dp_adjacency *adjacencies = view->adjacencies;
	packet_set listed = 0;

	if (point == POINT_OUT)
		GATHER(vector, i, lists[i] = attached[adjacencies[vector->adjacencies[i]].iface]);
	FOR_EACH_GROUP(at, vector) {
		lanes ifaces =
			load(vector->ingress + at) & (point == POINT_IN ? INGRESS_ID : IFACE_NONE);
		lanes found = (lanes){0} + attached[ifaces[0]];

		if (point == POINT_OUT) {
			found = load(lists + at);
		} else if (bits_of(ifaces != ifaces[0])) {
#pragma GCC unroll 16
			for (size_t lane = 0; lane < LANES; lane++)
				found[lane] = attached[vector->ingress[at + lane] & INGRESS_ID];
		}
		store(lists + at, found);
		note(&listed, found != ACL_NONE);
	}
	return listed;
}

/* Returns the packets that match a rule, and gives them their rulings. Evasive ones stop here. */
static packet_set classify(const struct worker *worker, struct vector *vector,
			   const struct dp_point *state, enum point point, uint32_t *rulings)
{
	const struct view *view = &worker->view;
	packet_set matched = 0, open;
	struct subjects subjects;
	vector_array lists;

	open = vector->live & find_lists(view, vector, state->attached[0], point, lists);
	if (!open)
		return 0;
	subjects_prepare(&subjects, vector, open & with_bits(vector, vector->traits, TRAITS_ODD));
	memset(rulings, 0, sizeof(vector_array));
	for (unsigned depth = 1; open; depth++) {
		for (packet_set left = open, asked; left; left &= ~asked) {
			acl_id id = lists[set_first(left)];
			counter *counters = bank_at(&acl_list_bank, LIST_COUNTERS, id, worker->id);
			struct answer answer;

			asked = left & with_value(vector, lists, id);
			answer = acl_consult(view->image, state, id, &subjects, asked, rulings);
			matched |= answer.matched;
			open &= ~(answer.matched | answer.evasive);
			counter_add(&counters[LIST_MATCHED], set_size(answer.matched));
			counter_add(&counters[LIST_UNMATCHED], set_size(asked & open));
			if (OH_UNLIKELY(answer.evasive)) {
				counter_add(&counters[LIST_EVASIVE], set_size(answer.evasive));
				stop(vector, answer.evasive, EXIT_DROP + DROP_ACL);
			}
		}
		if (!open || depth == state->depth)
			break;
		open &= find_lists(view, vector, state->attached[depth], point, lists);
	}
	return matched;
}

/* The frames as they will leave. A packet for a tunnel has no link header. */
static const uint32_t *sizes_going_out(const struct vector *vector, uint32_t *sizes)
{
	FOR_EACH_GROUP(at, vector)
		store(sizes + at, load(vector->frame_sizes + at) - load(vector->link_sizes + at) +
					  (load(vector->verdicts + at) >> VERDICT_HEADER_SHIFT &
					   VERDICT_HEADER));
	return sizes;
}

OH_INLINE void count(const struct worker *worker, uint32_t ruling, uint64_t packets, uint64_t bytes)
{
	counter *counters =
		bank_at(&acl_rule_bank, RULE_COUNTERS, ruling & RULING_SLOT, worker->id);

	counter_add(&counters[RULE_PACKETS], packets);
	counter_add(&counters[RULE_BYTES], bytes);
}

static void count_all(const struct worker *worker, const struct vector *vector, packet_set set,
		      const uint32_t *rulings, const uint32_t *sizes)
{
	for (unsigned size = GROUP_MIN; size >= GROUP_MIN && set_size(set) >= GROUP_MIN;) {
		uint32_t ruling = rulings[set_first(set)];
		uint64_t bytes;
		packet_set group = group_of(vector, rulings, ruling, sizes, &bytes);

		size = set_size(group);
		count(worker, ruling, size, bytes);
		set &= ~group;
	}
	SET_FOR_EACH(i, set)
		count(worker, rulings[i], 1, sizes[i]);
}

/*
 * The header itself changes, and not only the word that the rewrite will store: the exception
 * thread forwards some packets from what they hold.
 */
static void mark(struct vector *vector, size_t i, uint8_t dscp)
{
	uint8_t *ip = vector->ip[i];
	uint16_t old = load_be16(ip);

	if (vector->traits[i] & TRAIT_IPV6) {
		store_be16(ip, (old & ~(DSCP_MAX << 6)) | dscp << 6);
		return;
	}
	store_be16(ip, (old & ~(DSCP_MAX << 2)) | dscp << 2);
	checksum_mend(ip + IPV4_CHECKSUM, old, load_be16(ip));
	checksum_mend((uint8_t *)&vector->aged[i] + IPV4_CHECKSUM - IPV4_TTL, old, load_be16(ip));
}

static void act(const struct worker *worker, struct vector *vector, const struct dp_point *state,
		packet_set set, const uint32_t *rulings, const uint32_t *sizes)
{
	const struct dp_policers *policers = oh_image_segment(worker->view.image, state->policers);
	uint64_t now = 0, bytes;

	while (set) {
		uint32_t ruling = rulings[set_first(set)];
		union action action = action_of(ruling);
		packet_set group = group_of(vector, rulings, ruling, sizes, &bytes), passed = group;

		set &= ~group;
		count(worker, ruling, set_size(group), bytes);
		if (ruling & RULING_POLICES) {
			passed = policer_admit(worker, policers, action.policer, group, sizes,
					       bytes, &now);
			stop(vector, group & ~passed, EXIT_DROP + DROP_POLICED);
		}
		if (ruling & RULING_MARKS)
			SET_FOR_EACH(i, passed)
				mark(vector, i, action.dscp);
		if (ruling & RULING_STEERS)
			SET_FOR_EACH(i, passed)
				vector_steer(vector, i, action.hop);
	}
}

/* False if the packets' ports alone show that none has a list. */
OH_INLINE bool may_have_lists(const struct vector *vector, uint32_t ports, enum point point)
{
	uint32_t arrivals = 0;
	truths suspect = {0};

	if (point == POINT_IN && !vector->unwrapped) {
		for (unsigned n = 0; n < vector->burst_count; n++)
			arrivals |= 1U << vector->bursts[n].port;
		return arrivals & ports;
	}
	if (point != POINT_OUT)
		return true;
	FOR_EACH_GROUP(at, vector) {
		lanes port = (load(vector->verdicts + at) & VERDICT_EXIT) - EXIT_PORT;

		suspect |= (port >= PORTS_MAX) | has(((lanes){0} + ports) >> port % PORTS_MAX, 1);
	}
	return bits_of(suspect);
}

void WIDE(acl_run)(struct worker *worker, struct vector *vector, const struct dp_point *state,
		   enum point point)
{
	vector_array rulings, room;
	packet_set matched, stopped = 0, acting = 0;
	const uint32_t *sizes;

	if (!may_have_lists(vector, state->ports, point))
		return;
	matched = classify(worker, vector, state, point, rulings);
	if (!matched)
		return;
	FOR_EACH_GROUP(at, vector) {
		lanes ruling = load(rulings + at);
		lanes exits = PICK(has(ruling, RULING_ANSWERS), EXIT_ANSWER + DROP_ACL,
				   EXIT_DROP + DROP_ACL);

		store(vector->exits + at,
		      pick(has(ruling, RULING_STOPS), exits, load(vector->exits + at)));
		note(&stopped, has(ruling, RULING_STOPS));
		note(&acting, has(ruling, RULING_ACTS));
	}
	vector->live &= ~stopped;
	sizes = point == POINT_OUT ? sizes_going_out(vector, room) : vector->frame_sizes;
	count_all(worker, vector, matched & ~acting, rulings, sizes);
	act(worker, vector, state, acting, rulings, sizes);
}
