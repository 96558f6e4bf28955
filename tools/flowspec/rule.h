/* SPDX-License-Identifier: BSD-3-Clause */
/* A Flowspec rule (RFC 8955 and 8956): its components as they were on the wire, and its actions. */
#pragma once

#include "lib/base/addr.h"

#define TERMS_MAX 128 /* in a component; more do not fit in the text that BIRD prints */
#define TARGET_MAX 80

/* RFC 8955 4.2.2, and RFC 8956 3. */
enum component_type {
	COMPONENT_UNREAD, /* stands for all that follows the last one that could be read */
	COMPONENT_DESTINATION,
	COMPONENT_SOURCE,
	COMPONENT_PROTOCOL,
	COMPONENT_PORT,
	COMPONENT_DESTINATION_PORT,
	COMPONENT_SOURCE_PORT,
	COMPONENT_ICMP_TYPE,
	COMPONENT_ICMP_CODE,
	COMPONENT_TCP_FLAGS,
	COMPONENT_LENGTH,
	COMPONENT_DSCP,
	COMPONENT_FRAGMENT,
	COMPONENT_FLOW_LABEL,
	COMPONENT_TYPES,
};

/* RFC 8955 4.2.1. The first three are for numbers, and the next two for bitmasks. */
enum operator_bit {
	OP_EQUAL = 0x01,
	OP_GREATER = 0x02,
	OP_LESS = 0x04,
	OP_ALL = 0x01,
	OP_NOT = 0x02,
	OP_AND = 0x40,
};

enum fragment_bit {
	FRAGMENT_DONT = 0x01,
	FRAGMENT_LATER = 0x02,
	FRAGMENT_FIRST = 0x04,
	FRAGMENT_LAST = 0x08,
};

struct term {
	uint8_t op;
	uint32_t value;
};

struct component {
	enum component_type type;
	struct oh_prefix prefix; /* these two for an address, */
	uint8_t offset;
	uint8_t count; /* and these for the rest */
	struct term *terms;
};

/* RFC 8955 7. With none of the first four, packets pass. */
struct actions {
	bool discard;
	uint64_t rate;		 /* 0, or bits or packets a second */
	int dscp;		 /* or -1 */
	char target[TARGET_MAX]; /* "", or `vrf NAME` or `via GATEWAY` */
	bool per_packet;
	bool go_on;  /* to later rules: the "terminal action" bit, despite its name */
	bool unread; /* one of them could not be, so there may be more */
};

struct rule {
	char *text;
	enum oh_family family;
	unsigned count;
	struct component components[COMPONENT_TYPES]; /* by rising type */
	struct actions actions;
	size_t arrival;	   /* its place in BIRD's answer */
	char refusal[200]; /* "", or why it is not in force */
};

struct rules {
	struct rule *at;
	size_t count, room;
};

static inline bool component_is_prefix(enum component_type type)
{
	return type == COMPONENT_DESTINATION || type == COMPONENT_SOURCE;
}

static inline bool component_is_bitmask(enum component_type type)
{
	return type == COMPONENT_TCP_FLAGS || type == COMPONENT_FRAGMENT;
}

/* Whether a packet's `value` satisfies the terms. */
bool component_holds(const struct component *component, uint32_t value);

/* The first reason stays. */
void rule_refuse(struct rule *rule, const char *format, ...) OH_PRINTF(2, 3);

/* A new last rule that matches all and does nothing; NULL without memory. */
struct rule *rules_append(struct rules *rules);
/* Puts them in order of precedence. Of rules with the same match, the first to arrive stays. */
void rules_sort(struct rules *rules);
void rules_free(struct rules *rules);
