/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The stages of forwarding. This folder is compiled once for each width of vector register: LANES
 * is the number of packets that an instruction handles, and WIDE() gives a function its name in
 * that width. The stages follow decide.c rule for rule, and that file cites the RFCs.
 */
#pragma once

#include "app/datapath/worker.h"

void run_stages_portable(struct worker *worker);
void run_stages_avx2(struct worker *worker);
void run_stages_avx512(struct worker *worker);

#ifdef LANES

#include "app/datapath/stages/lanes.h"

#define WIDE_NAME(name, width) name##_##width
#define WIDE_IN(name, width) WIDE_NAME(name, width)
#define WIDE(name) WIDE_IN(name, WIDTH)

/* Finds each frame's interface and family, and counts it. What is not IP goes to the host. */
void WIDE(parse_link)(struct worker *worker, struct vector *vector);
/* Checks the IP headers, and reads them into the arrays. ND goes to the host. */
void WIDE(parse_ip)(struct vector *vector);
/* Finds the VRF of each packet's interface. */
void WIDE(find_vrfs)(const struct view *view, struct vector *vector);
/* Takes the outer headers off what comes out of a tunnel, and parses what is inside. */
void WIDE(unwrap)(struct worker *worker, struct vector *vector);
/* Takes out what is not for forwarding: local traffic, multicast and martians. */
void WIDE(screen)(const struct view *view, struct vector *vector);
/* Looks up again, in the other VRF, the addresses of these packets whose hop is a leak. */
void WIDE(follow_leaks)(const struct view *view, struct vector *vector, packet_set set,
			enum side side);
/* Gives steered packets their hops. Those that stay in `steered` have a gateway in a VRF. */
void WIDE(steer)(const struct view *view, struct vector *vector);
/* Drops the packets whose source, by its hop, fails its interface's check. */
void WIDE(check_sources)(const struct view *view, struct vector *vector);
/* From hop numbers to adjacencies, through ECMP groups and on-link hosts. */
void WIDE(choose_paths)(const struct view *view, struct vector *vector, packet_set set);
/* Lowers TCP's segment size, for the interfaces that have a limit. */
void WIDE(clamp)(const struct view *view, struct vector *vector);
/* Puts the outer headers on what goes into a tunnel, and finds the path of that. */
void WIDE(wrap)(struct worker *worker, struct vector *vector);
/* Checks TTL and MTU, and rewrites what passes. Then every packet has its exit. */
void WIDE(rewrite)(const struct view *view, struct vector *vector);
/* Gives packets for the host their class, and takes ICMP errors from those that may have none. */
void WIDE(triage)(const struct view *view, struct vector *vector);
/* Takes the packets to their exits. */
void WIDE(leave)(struct worker *worker, struct vector *vector);

/*
 * Gives the exit to those of `exits` that have none yet, where the condition holds. Each of these
 * waits for the one before, so a stage first asks whether any of its conditions holds at all.
 */
#define STOP(exits, condition, exit) \
	((exits) = PICK((condition) & ((exits) == EXIT_NONE), exit, exits))

/*
 * Runs a statement that reads a table for each packet `i`, and for the lanes past the last. Plain
 * loads beat the gather instructions on most processors.
 */
#define GATHER(vector, i, statement)                                           \
	for (size_t at_ = 0, end_ = (vector)->count; at_ < end_; at_ += LANES) \
	_Pragma("GCC unroll 16") for (size_t i = at_; (i) < at_ + LANES; (i)++) statement

/* A loop over the vector, LANES packets from `at` at a time. It runs backwards, for note(). */
#define FOR_EACH_GROUP(at, vector) \
	for (size_t at = oh_round_up((vector)->count, LANES); (at) && ((at) -= LANES, true);)

/* Called for each group, it makes an empty set that of the packets for which the condition holds.
 */
OH_INLINE void note(packet_set *set, truths condition)
{
	*set = *set << LANES | bits_of(condition);
}

/* The reverse, in these two. */
OH_INLINE uint64_t members_at(packet_set set, size_t at)
{
	return (uint64_t)(set >> at) & ((UINT64_C(1) << LANES) - 1);
}

OH_INLINE truths from_bits(uint64_t bits)
{
	return (((lanes){0} + 1) << LANE_NUMBERS & (uint32_t)bits) != 0;
}

OH_INLINE void store_where(truths condition, uint32_t *to, lanes value)
{
	store(to, pick(condition, value, load(to)));
}

/* Stores the exits of the packets from `at`, and keeps `live` in step with them. */
OH_INLINE void store_exits(struct vector *vector, size_t at, lanes exits)
{
	store(vector->exits + at, exits);
	vector->live &= ~((packet_set)bits_of(exits != EXIT_NONE) << at);
}

OH_INLINE packet_set with_exit(const struct vector *vector, unsigned exit)
{
	packet_set set = 0;

	FOR_EACH_GROUP(at, vector)
		note(&set, load(vector->exits + at) == exit);
	return set;
}

OH_INLINE packet_set with_verdict(const struct vector *vector, uint32_t flags)
{
	packet_set set = 0;

	FOR_EACH_GROUP(at, vector)
		note(&set, has(load(vector->verdicts + at), flags));
	return set;
}

/* The packets whose interface has one of these INGRESS_ flags. */
OH_INLINE packet_set with_ingress(const struct vector *vector, uint32_t flags)
{
	packet_set set = 0;

	FOR_EACH_GROUP(at, vector)
		note(&set, has(load(vector->ingress + at), flags));
	return set;
}

#endif
