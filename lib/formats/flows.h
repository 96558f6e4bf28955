/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Flow rules as text: "PROTO SRC SPORT DST DPORT drop|pass|via GATEWAY", a rule a line, with or
 * without "flow add" before it; or the same fields in any order under a header.
 */
#pragma once

#include "lib/base/addr.h"
#include "lib/formats/input.h"

struct oh_flow {
	struct oh_addr source, destination; /* of one family */
	uint16_t source_port, destination_port;
	uint8_t protocol;
};

enum oh_flow_action {
	OH_FLOW_PASS,
	OH_FLOW_DROP,
	OH_FLOW_VIA,
	OH_FLOW_ACTIONS,
};

extern const char *const oh_flow_action_names[OH_FLOW_ACTIONS];

struct oh_flow_rule {
	struct oh_flow flow;
	uint8_t action;
	struct oh_addr gateway; /* all zeros unless the action is OH_FLOW_VIA */
};

#define OH_FLOW_WORDS 5

/* Reads PROTO SRC SPORT DST DPORT. */
int oh_flow_parse(const char *const words[OH_FLOW_WORDS], struct oh_flow *flow,
		  struct oh_error *error);
/* Completes a rule that has its flow. `gateway` is "" where there is none. */
int oh_flow_parse_action(const char *action, const char *gateway, struct oh_flow_rule *rule,
			 struct oh_error *error);

/* A protocol's name, or else its number. */
struct oh_text oh_protocol_text(uint8_t protocol);

struct oh_flow_text {
	char s[2 * sizeof(struct oh_text) + 24];
};

/* As oh_flow_parse() reads it. */
struct oh_flow_text oh_flow_text(const struct oh_flow *flow);

struct oh_flow_reader;

int oh_flow_reader_open(const char *path, struct oh_flow_reader **reader, struct oh_error *error);
void oh_flow_reader_close(struct oh_flow_reader *reader);

/*
 * Reads a line. Returns 1 for a rule, -EAGAIN for any other sound line, 0 at the end, or a negative
 * errno with file and line in the message.
 */
int oh_flow_reader_next(struct oh_flow_reader *reader, struct oh_flow_rule *rule,
			struct oh_error *error);

/* Of the line last read, from 1. */
uint64_t oh_flow_reader_line(const struct oh_flow_reader *reader);
/* The lines before the first rule that were passed over as titles. */
uint64_t oh_flow_reader_titles(const struct oh_flow_reader *reader);
struct oh_progress oh_flow_reader_progress(const struct oh_flow_reader *reader);
