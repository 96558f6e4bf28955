/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Access lists as workers see them.
 *
 *   interface --dp_point--> lists, in order --classifier--> ruling: what to do, and the rule's slot
 *
 * A slot numbers a rule's counters. It never changes its action, so the actions can lie outside
 * the image, where a million of them are neither kept thrice nor copied to grow.
 */
#pragma once

#include "app/datapath/bank.h"
#include "app/features/blocklist/blocklist.h"
#include "app/features/policer/policer.h"
#include "lib/classify/lookup.h"

#define ACLS_MAX 4096
#define ACL_RULES_MAX 1000000 /* in all lists together */
#define ATTACHED_MAX 16	      /* at one place */
#define MARKS_MAX 32	      /* in one list: pairs of an address set and a side */

/* Where lists are attached. Those of the host stand at IFACE_NONE. */
enum point {
	POINT_IN,
	POINT_OUT,
	POINT_HOST,
	POINTS,
};

typedef uint16_t acl_id;
#define ACL_NONE 0

/* The state of a point's stage. */
struct dp_point {
	oh_segment_id lists, policers, sets; /* the first has a `struct dp_acl` for each id */
	uint16_t depth;			     /* the most lists that an interface has */
	uint32_t ports;			     /* a bit for each on which some interface has a list */
	acl_id attached[][IFACES_MAX];	     /* everyone's first list, then second, ... */
};

/* What a fragment may hide, and a list's rules look at. */
enum secret {
	SECRET_PROTOCOL,
	SECRET_TRANSPORT,
	SECRETS,
};

struct dp_acl {
	oh_classifier_id classifier;
	bool tests[SECRETS];
	struct dp_mark {
		address_set_id set : 7;
		uint8_t side : 1;
	} marks[MARKS_MAX];
};

/* A classifier's value. */
enum ruling {
	RULING_SLOT = (1 << 22) - 1,
	RULING_STOPS = 1 << 22,
	RULING_ANSWERS = 1 << 23, /* as it stops */
	RULING_POLICES = 1 << 24,
	RULING_MARKS = 1 << 25,
	RULING_STEERS = 1 << 26,
	RULING_MATCHED = 1 << 27, /* always, so that none is 0 */
	RULING_ACTS = RULING_POLICES | RULING_MARKS | RULING_STEERS,
};

_Static_assert(RULING_SLOT > 3 * ACL_RULES_MAX, "live rules, a reload's, and a load within that");

/* The arguments of RULING_ACTS. */
union action {
	struct {
		oh_hop hop;
		policer_id policer;
		uint8_t dscp;
	};
	uint64_t word;
};

_Static_assert(sizeof(union action) == sizeof(counter), "a bank holds it");

enum rule_counter {
	RULE_PACKETS,
	RULE_BYTES,
	RULE_COUNTERS,
};

enum list_counter {
	LIST_MATCHED,
	LIST_UNMATCHED,
	LIST_EVASIVE,
	LIST_COUNTERS,
};

/* By slot, by slot, and by id. The actions are those of worker 0, and only read. */
extern struct bank acl_rule_bank, acl_action_bank, acl_list_bank;

OH_INLINE union action action_of(uint32_t ruling)
{
	return (union action){
		.word = counter_read(bank_at(&acl_action_bank, 1, ruling & RULING_SLOT, 0))};
}
