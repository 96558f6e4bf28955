/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Made-up IPv4 access lists and their traffic, in the manner of ClassBench (Taylor and Turner,
 * 2007): prefixes nest and recur, ports fall into its classes, and narrow rules precede wide ones.
 * The proportions are our own. All of it follows from the seed.
 */
#pragma once

#include <stdio.h>

#include "lib/base/random.h"
#include "lib/classify/match.h"

enum rule_style {
	RULES_MIXED, /* a third of each of the others */
	RULES_ACL,   /* long prefixes on both sides, and a destination port */
	RULES_FW,    /* one side or both are often left open */
	RULES_IPC,   /* prefixes of all lengths */
	RULE_STYLES,
};

extern const char *const rule_style_names[RULE_STYLES];

/* Arrays are by side: source, destination. Addresses are in host order. */
struct tuple_rule {
	uint32_t addresses[2];
	uint8_t lengths[2];
	uint8_t protocol; /* 0 for any. Ports are narrowed only for TCP and UDP */
	struct oh_range ports[2];
};

struct tuple {
	uint32_t addresses[2];
	uint16_t ports[2]; /* 0 unless it is TCP or UDP */
	uint8_t protocol;  /* TCP, UDP, ICMP or GRE */
};

/*
 * `count` different rules, the first first, for free(); NULL without memory. No rule matches
 * everything. Their prefixes lie in 11.0.0.0 to 126.255.255.255, and none is shorter than /8.
 */
struct tuple_rule *rules_make(enum rule_style style, size_t count, uint64_t seed);

/* A packet that matches the rule, and perhaps an earlier one. */
struct tuple rule_hit(const struct tuple_rule *rule, struct oh_rng *rng);

/*
 * A packet that is likely to match no rule, though each of its addresses is as likely as not to
 * lie in some rule's prefix.
 */
struct tuple rules_stray(const struct tuple_rule *rules, size_t count, struct oh_rng *rng);

/* The index of the first rule that matches, or `count`. */
size_t rules_scan(const struct tuple_rule *rules, size_t count, const struct tuple *tuple);

/* It points into `rule` and `protocol`. */
struct oh_match rule_match(const struct tuple_rule *rule, struct oh_range *protocol);

/* As the MATCH words of `acl add`, each followed by a space. */
void rule_print(const struct tuple_rule *rule, FILE *file);
