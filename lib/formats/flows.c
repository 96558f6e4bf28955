/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/flows.h"

#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/formats/field.h"
#include "lib/formats/rows.h"

#define SHAPE "PROTO SRC SPORT DST DPORT drop|pass|via GATEWAY"

/* The source comes first, because a header must name column 0. */
enum column {
	SOURCE,
	PROTOCOL,
	SOURCE_PORT,
	DESTINATION,
	DESTINATION_PORT,
	ACTION,
	GATEWAY,
	COLUMNS,
};

static const char *const column_names[COLUMNS + 1] = {
	[SOURCE] = "src srcip srcaddr srcaddress source sourceip sourceaddress saddr sip",
	[PROTOCOL] = "proto protocol",
	[SOURCE_PORT] = "sport srcport sourceport",
	[DESTINATION] = ("dst dstip dstaddr dstaddress destination destinationip "
			 "destinationaddress dest destip daddr dip"),
	[DESTINATION_PORT] = "dport dstport destinationport destport",
	[ACTION] = "action verdict",
	[GATEWAY] = "via gateway nexthop",
};

static const char *const protocol_names[UINT8_MAX + 1] = {
	[IPPROTO_ICMP] = "icmp",     [IPPROTO_TCP] = "tcp",   [IPPROTO_UDP] = "udp",
	[IPPROTO_DCCP] = "dccp",     [IPPROTO_GRE] = "gre",   [IPPROTO_ESP] = "esp",
	[IPPROTO_ICMPV6] = "icmpv6", [IPPROTO_SCTP] = "sctp", [IPPROTO_UDPLITE] = "udplite",
};

const char *const oh_flow_action_names[OH_FLOW_ACTIONS] = {"pass", "drop", "via"};

struct oh_flow_reader {
	struct oh_rows rows;
	uint64_t titles;
};

/* The index of `word` among `names`, some of which are NULL; `count` if it is none of them. */
static unsigned find_name(const char *word, const char *const *names, unsigned count)
{
	unsigned i = 0;

	while (i < count && (!names[i] || strcasecmp(names[i], word) != 0))
		i++;
	return i;
}

static int parse_protocol(const char *text, uint8_t *protocol, struct oh_error *error)
{
	uint32_t number;

	if (!oh_field_number(text, UINT8_MAX, &number))
		number = find_name(text, protocol_names, OH_COUNT(protocol_names));
	if (number > UINT8_MAX)
		return oh_fail(error, EINVAL,
			       "'%.60s' is not a protocol: use a name such as tcp, udp or sctp, or "
			       "0 to 255",
			       text);
	*protocol = number;
	return 0;
}

static int parse_end(const char *const *words, struct oh_addr *addr, uint16_t *port,
		     struct oh_error *error)
{
	uint32_t number;

	if (strchr(words[0], '/'))
		return oh_fail(error, EINVAL, "'%.60s' is a prefix; a flow has single addresses",
			       words[0]);
	if (oh_field_address(words[0], addr, error) < 0)
		return -EINVAL;
	if (!oh_field_number(words[1], UINT16_MAX, &number))
		return oh_fail(error, EINVAL, "'%.60s' is not a port from 0 to 65535", words[1]);
	*port = number;
	return 0;
}

int oh_flow_parse(const char *const words[OH_FLOW_WORDS], struct oh_flow *flow,
		  struct oh_error *error)
{
	if (parse_protocol(words[0], &flow->protocol, error) < 0 ||
	    parse_end(words + 1, &flow->source, &flow->source_port, error) < 0 ||
	    parse_end(words + 3, &flow->destination, &flow->destination_port, error) < 0)
		return -EINVAL;
	if (flow->source.family != flow->destination.family)
		return oh_fail(error, EINVAL, "%s and %s are of different families", words[1],
			       words[3]);
	return 0;
}

int oh_flow_parse_action(const char *action, const char *gateway, struct oh_flow_rule *rule,
			 struct oh_error *error)
{
	rule->action = find_name(action, oh_flow_action_names, OH_FLOW_ACTIONS);
	rule->gateway = (struct oh_addr){0};
	if (rule->action == OH_FLOW_ACTIONS)
		return oh_fail(error, EINVAL,
			       "'%.60s' is not an action: use drop, pass or via GATEWAY", action);
	if (rule->action != OH_FLOW_VIA)
		return *gateway ? oh_fail(error, EINVAL, "unexpected '%.60s' after %s", gateway,
					  action)
				: 0;
	if (!*gateway)
		return oh_fail(error, EINVAL, "via needs a gateway");
	if (oh_field_address(gateway, &rule->gateway, error) < 0)
		return -EINVAL;
	if (rule->gateway.family != rule->flow.source.family)
		return oh_fail(error, EINVAL,
			       "the flow and the gateway %s are of different families", gateway);
	return 0;
}

struct oh_text oh_protocol_text(uint8_t protocol)
{
	struct oh_text text;

	if (protocol_names[protocol])
		snprintf(text.s, sizeof(text.s), "%s", protocol_names[protocol]);
	else
		snprintf(text.s, sizeof(text.s), "%u", protocol);
	return text;
}

struct oh_flow_text oh_flow_text(const struct oh_flow *flow)
{
	struct oh_flow_text text;

	snprintf(text.s, sizeof(text.s), "%s %s %u %s %u", oh_protocol_text(flow->protocol).s,
		 oh_addr_text(&flow->source).s, flow->source_port,
		 oh_addr_text(&flow->destination).s, flow->destination_port);
	return text;
}

int oh_flow_reader_open(const char *path, struct oh_flow_reader **reader, struct oh_error *error)
{
	struct oh_flow_reader *made = oh_alloc(sizeof(*made));
	int rc = made ? oh_input_open(path, &made->rows.lines.input, error) : oh_fail_memory(error);

	if (rc < 0) {
		free(made);
		return rc;
	}
	made->rows.names = column_names;
	made->rows.titles = &made->titles;
	*reader = made;
	return 0;
}

void oh_flow_reader_close(struct oh_flow_reader *reader)
{
	if (reader)
		oh_input_close(reader->rows.lines.input);
	free(reader);
}

static bool starts_as_command(const struct oh_rows *rows)
{
	return strcmp(oh_rows_word(rows, 0), "flow") == 0 &&
	       strcmp(oh_rows_word(rows, 1), "add") == 0;
}

static int read_words(const struct oh_rows *rows, struct oh_flow_rule *rule, struct oh_error *error)
{
	unsigned first = starts_as_command(rows) ? 2 : 0, action = first + OH_FLOW_WORDS;

	if (rows->count <= action)
		return oh_fail(error, EINVAL, "the rule is cut short; write " SHAPE);
	if (oh_flow_parse((const char *const *)rows->words + first, &rule->flow, error) < 0 ||
	    oh_flow_parse_action(rows->words[action], oh_rows_word(rows, action + 1), rule, error) <
		    0)
		return -EINVAL;
	if (rows->count > action + 2)
		return oh_fail(error, EINVAL, "unexpected '%.60s' after the gateway",
			       rows->words[action + 2]);
	return 0;
}

/* "" for a cell that a table leaves blank. */
static const char *cell(const struct oh_rows *rows, enum column column)
{
	const char *text = oh_rows_cell(rows, column);

	return strcmp(text, "-") == 0 ? "" : text;
}

static int read_cells(const struct oh_rows *rows, struct oh_flow_rule *rule, struct oh_error *error)
{
	const char *words[] = {cell(rows, PROTOCOL), cell(rows, SOURCE), cell(rows, SOURCE_PORT),
			       cell(rows, DESTINATION), cell(rows, DESTINATION_PORT)};
	const char *action = cell(rows, ACTION), *gateway = cell(rows, GATEWAY);

	for (enum column column = 0; column < GATEWAY; column++)
		if (rows->position[column] < 0)
			return oh_fail(error, EINVAL, "the header has no column '%.*s'",
				       (int)strcspn(column_names[column], " "),
				       column_names[column]);
	/* The gateway may share the action's cell, or follow it under no heading. */
	if (strncasecmp(action, "via ", 4) == 0) {
		gateway = action + strspn(action + 3, " ") + 3;
		action = "via";
	} else if (rows->position[GATEWAY] < 0 && strcasecmp(action, "via") == 0) {
		gateway = oh_rows_word(rows, rows->position[ACTION] + 1);
	}
	if (oh_flow_parse(words, &rule->flow, error) < 0)
		return -EINVAL;
	return oh_flow_parse_action(action, gateway, rule, error);
}

/* A first rule with host names holds no address, and must not pass for a title. */
static bool is_shaped_as_rule(const struct oh_rows *rows)
{
	const char *word = oh_rows_word(rows, OH_FLOW_WORDS);

	return starts_as_command(rows) ||
	       find_name(word, oh_flow_action_names, OH_FLOW_ACTIONS) < OH_FLOW_ACTIONS;
}

int oh_flow_reader_next(struct oh_flow_reader *reader, struct oh_flow_rule *rule,
			struct oh_error *error)
{
	struct oh_rows *rows = &reader->rows;
	uint64_t titles = reader->titles;
	int rc = oh_rows_next(rows, error);

	if (rc <= 0 && !(reader->titles > titles && is_shaped_as_rule(rows)))
		return rc;
	if (rows->has_header) {
		rc = oh_rows_split_cells(rows, error);
		if (rc < 0)
			return rc;
	}
	rc = rows->has_header ? read_cells(rows, rule, error) : read_words(rows, rule, error);
	if (rc == 0)
		return 1;
	oh_lines_locate(&rows->lines, error);
	return rc;
}

uint64_t oh_flow_reader_line(const struct oh_flow_reader *reader)
{
	return reader->rows.lines.number;
}

uint64_t oh_flow_reader_titles(const struct oh_flow_reader *reader)
{
	return reader->titles;
}

struct oh_progress oh_flow_reader_progress(const struct oh_flow_reader *reader)
{
	return oh_input_progress(reader->rows.lines.input);
}
