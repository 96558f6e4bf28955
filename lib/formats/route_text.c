/* SPDX-License-Identifier: BSD-3-Clause */
/* Routes as text: a prefix on each line, alone or followed by a gateway or an AS number. */
#include "lib/base/mem.h"
#include "lib/base/number.h"
#include "lib/formats/lines.h"
#include "lib/formats/route_source.h"

struct text {
	struct oh_lines lines;
	struct oh_record_hop hop;
};

static void *create(struct oh_input *input, struct oh_route_totals *totals)
{
	struct text *text = oh_alloc(sizeof(*text));

	if (text)
		text->lines.input = input;
	totals->format = "text";
	return text;
}

static int parse(struct text *text, char *line, struct oh_route_record *record,
		 struct oh_error *error)
{
	char *rest, *word = strtok_r(line, " \t", &rest);
	uint64_t as;

	if (!word || *word == '#' || *word == ';')
		return -EAGAIN;
	if (oh_prefix_parse(word, &record->prefix, error) < 0)
		return -EINVAL;
	word = strtok_r(NULL, " \t", &rest);
	if (!word)
		return 1;
	if (oh_parse_uint(word, UINT32_MAX, &as)) {
		record->label_kind = OH_LABEL_AS;
		record->label = as;
		return 1;
	}
	text->hop = (struct oh_record_hop){.has_gateway = true, .weight = 1};
	record->hops = &text->hop;
	record->hop_count = 1;
	return oh_addr_parse(word, &text->hop.gateway, error) < 0 ? -EINVAL : 1;
}

static void locate(const void *state, struct oh_error *error)
{
	const struct text *text = state;

	oh_lines_locate(&text->lines, error);
}

static int next(void *state, struct oh_route_record *record, struct oh_error *error)
{
	struct text *text = state;
	char *line;
	int rc = oh_lines_next(&text->lines, &line, error);

	if (rc > 0 && (rc = parse(text, line, record, error)) == -EINVAL)
		locate(text, error);
	return rc;
}

const struct oh_route_format oh_route_text = {create, next, locate};
