/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/stage.h"

#include "app/datapath/transport.h"
#include "app/features/acl/consult.h"
#include "lib/base/cpu.h"

struct bank acl_rule_bank, acl_action_bank, acl_list_bank;

/* As much of a vector as a list looks at. The packet passes for odd, and so is read in full. */
static void make_vector(struct vector *vector, const uint8_t *ip)
{
	enum oh_family family = ip_family(ip);

	vector->count = 1;
	vector->ip[0] = (uint8_t *)ip;
	vector->families[family] = 1;
	vector->addresses[SIDE_SOURCE][0] = load_be32(ip + IPV4_SOURCE);
	vector->addresses[SIDE_DESTINATION][0] = load_be32(ip + IPV4_DESTINATION);
	vector->lengths[0] = ip_length(ip, family);
	vector->traits[0] = ip_ttl(ip, family) | TRAIT_EXTENDED | (family == OH_IPV6) * TRAIT_IPV6 |
			    ip_may_fragment(ip) * TRAIT_MAY_FRAGMENT;
}

/* Whether a policer would pass the packet depends on the moment, and is taken for granted. */
static unsigned follow(uint32_t ruling, struct decision *decision)
{
	if (!ruling || ruling & RULING_STOPS)
		return (ruling & RULING_ANSWERS ? EXIT_ANSWER : EXIT_DROP) + DROP_ACL;
	if (ruling & RULING_MARKS) {
		decision->marked = true;
		decision->dscp = action_of(ruling).dscp;
	}
	if (ruling & RULING_STEERS)
		decision->steering = action_of(ruling).hop;
	return EXIT_NONE;
}

static unsigned decide(const struct view *view, const struct dp_point *state, const uint8_t *ip,
		       struct decision *decision, enum point point, iface_id iface)
{
	struct vector vector = {0};
	struct subjects subjects;
	vector_array rulings = {0};

	make_vector(&vector, ip);
	subjects_prepare(&subjects, &vector, 1);
	subjects_fill_details(&subjects, 1);
	if (decision->marked)
		subjects.details[0] ^= (ip_dscp(ip) ^ decision->dscp) << OH_DETAIL_DSCP_SHIFT;
	for (unsigned depth = 0; depth < state->depth && state->attached[depth][iface]; depth++) {
		acl_id id = state->attached[depth][iface];
		struct answer answer = acl_consult(view->image, state, id, &subjects, 1, rulings);

		if (!answer.matched && !answer.evasive)
			continue;
		if (decision->note_count < DECISION_NOTES_MAX)
			decision->notes[decision->note_count++] = (struct decision_note){
				&acl_stages[point],
				iface,
				{[NOTE_LIST] = id, [NOTE_RULING] = rulings[0]}};
		return follow(rulings[0], decision);
	}
	return EXIT_NONE;
}

static unsigned decide_in(const struct view *view, const void *state, const uint8_t *ip,
			  struct decision *decision)
{
	return decide(view, state, ip, decision, POINT_IN, decision->ingress);
}

static unsigned decide_out(const struct view *view, const void *state, const uint8_t *ip,
			   struct decision *decision)
{
	return decide(view, state, ip, decision, POINT_OUT, decision->adjacency->iface);
}

static unsigned decide_host(const struct view *view, const void *state, const uint8_t *ip,
			    struct decision *decision)
{
	return decide(view, state, ip, decision, POINT_HOST, IFACE_NONE);
}

static acl_runner *const runners[OH_ISA_COUNT] = {
	[OH_ISA_PORTABLE] = acl_run_portable,
#ifdef __x86_64__
	[OH_ISA_AVX2] = acl_run_avx2,
	[OH_ISA_AVX512] = acl_run_avx512,
#endif
};

static void run_in(struct worker *worker, struct vector *vector, const void *state)
{
	runners[oh_isa()](worker, vector, state, POINT_IN);
}

static void run_out(struct worker *worker, struct vector *vector, const void *state)
{
	runners[oh_isa()](worker, vector, state, POINT_OUT);
}

static void run_host(struct worker *worker, struct vector *vector, const void *state)
{
	runners[oh_isa()](worker, vector, state, POINT_HOST);
}

/* After the block lists, which XDP may have applied already. */
#define INPUT_RANK 10

const struct stage acl_stages[POINTS] = {
	[POINT_IN] = {STAGE_INPUT, INPUT_RANK, run_in, decide_in},
	[POINT_OUT] = {STAGE_OUTPUT, .run = run_out, .decide = decide_out},
	[POINT_HOST] = {STAGE_HOST, .run = run_host, .decide = decide_host},
};
