/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/list.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/formats/field.h"
#include "lib/formats/json.h"
#include "lib/formats/list_source.h"

/* How many bytes one call may pass over without finding an entry. */
#define SKIP_MAX 4096

struct oh_list_reader {
	struct oh_input *input;
	const struct oh_list_format *format;
	void *state;
	struct oh_list_entry rest; /* of the entry being returned */
	bool has_rest;
	struct oh_list_totals totals;
};

static void set_prefix(struct oh_list_entry *entry, struct oh_prefix prefix)
{
	entry->masked = oh_prefix_mask(&prefix);
	entry->first = prefix.addr;
	entry->last = oh_prefix_last(&prefix);
}

int oh_list_entry_widen(struct oh_list_entry *entry, const char *length, struct oh_error *error)
{
	struct oh_prefix prefix = {entry->first};
	int rc = oh_field_length(length, &prefix, error);

	if (rc == 0)
		set_prefix(entry, prefix);
	return rc;
}

int oh_list_entry_extend(struct oh_list_entry *entry, const char *last, struct oh_error *error)
{
	bool same_family;

	if (oh_field_address(last, &entry->last, error) < 0)
		return -EINVAL;
	same_family = entry->first.family == entry->last.family;
	if (!same_family || oh_addr_compare(&entry->first, &entry->last) > 0)
		return oh_fail(error, EINVAL, "the range %s-%s %s", oh_addr_text(&entry->first).s,
			       last, same_family ? "ends before it starts" : "mixes IPv4 and IPv6");
	return 0;
}

/* Cuts "192.0.2.1:80" and "[2001:db8::1]:80" down to their addresses. */
static const char *without_port(char *text)
{
	char *colon = strrchr(text, ':');
	uint32_t port;

	if (colon && colon > text && oh_field_number(colon + 1, UINT16_MAX, &port) &&
	    (colon[-1] == ']' || colon == strchr(text, ':')))
		*colon = '\0';
	if (*text != '[' || text[strlen(text) - 1] != ']')
		return text;
	text[strlen(text) - 1] = '\0';
	return text + 1;
}

int oh_list_entry_parse(const char *text, struct oh_list_entry *entry, struct oh_error *error)
{
	struct oh_prefix prefix;
	char first[128], last[64];
	const char *dash;

	if (OH_LIKELY(oh_field_prefix(text, &prefix, error) == 0)) {
		set_prefix(entry, prefix);
		return 0;
	}
	snprintf(first, sizeof(first), "%.*s", (int)strcspn(text, " -"), text);
	dash = text + strlen(first) + strspn(text + strlen(first), " ");
	if ((*dash && *dash != '-') ||
	    oh_field_address(without_port(first), &entry->first, NULL) < 0)
		return -EINVAL;
	entry->last = entry->first;
	entry->masked = false;
	if (!*dash)
		return 0;
	snprintf(last, sizeof(last), "%s", dash + 1 + strspn(dash + 1, " "));
	return oh_list_entry_extend(entry, last, error);
}

static void increment(struct oh_addr *addr)
{
	unsigned i = oh_family_bits(addr->family) / 8;

	while (i-- > 0 && ++addr->bytes[i] == 0)
		continue;
}

/* How many leading bits the ends of the entry share. */
static unsigned common_bits(const struct oh_list_entry *entry)
{
	unsigned bits = oh_family_bits(entry->first.family);

	for (unsigned i = 0; i < bits / 8; i++) {
		unsigned difference = entry->first.bytes[i] ^ entry->last.bytes[i];

		if (difference)
			return 8 * i + __builtin_clz(difference) - 24;
	}
	return bits;
}

/* Takes the widest prefix off the front of the entry, and says whether any of it is left. */
static bool take_prefix(struct oh_list_entry *entry, struct oh_prefix *prefix)
{
	struct oh_addr last;

	for (unsigned length = common_bits(entry);; length++) {
		*prefix = (struct oh_prefix){entry->first, length};
		last = oh_prefix_last(prefix);
		if (!oh_prefix_mask(prefix) && oh_addr_compare(&last, &entry->last) <= 0)
			break;
	}
	entry->first = last;
	increment(&entry->first);
	return !oh_addr_equal(&last, &entry->last);
}

int oh_list_reader_next(struct oh_list_reader *reader, struct oh_prefix *prefix,
			struct oh_error *error)
{
	if (!reader->has_rest) {
		uint64_t limit = oh_input_offset(reader->input) + SKIP_MAX;
		int rc;

		do
			rc = reader->format->next(reader->state, &reader->rest, error);
		while (rc == -EAGAIN && oh_input_offset(reader->input) < limit);
		if (rc <= 0)
			return rc;
		reader->totals.entries++;
		reader->totals.masked += reader->rest.masked;
	}
	reader->has_rest = take_prefix(&reader->rest, prefix);
	reader->totals.prefixes++;
	return 1;
}

int oh_list_reader_create(struct oh_input *input, struct oh_list_reader **result,
			  struct oh_error *error)
{
	struct oh_list_reader *reader = oh_alloc(sizeof(*reader));

	if (!reader) {
		oh_input_close(input);
		return oh_fail_memory(error);
	}
	reader->input = input;
	reader->format = oh_json_recognize(input) ? &oh_list_json : &oh_list_text;
	reader->state = reader->format->create(input, &reader->totals);
	if (!reader->state) {
		oh_list_reader_close(reader);
		return oh_fail_memory(error);
	}
	*result = reader;
	return 0;
}

int oh_list_reader_open(const char *path, struct oh_list_reader **reader, struct oh_error *error)
{
	struct oh_input *input;
	int rc = oh_input_open(path, &input, error);

	return rc < 0 ? rc : oh_list_reader_create(input, reader, error);
}

void oh_list_reader_close(struct oh_list_reader *reader)
{
	if (!reader)
		return;
	free(reader->state);
	oh_input_close(reader->input);
	free(reader);
}

void oh_list_reader_locate(const struct oh_list_reader *reader, struct oh_error *error)
{
	reader->format->locate(reader->state, error);
}

struct oh_progress oh_list_reader_progress(const struct oh_list_reader *reader)
{
	return oh_input_progress(reader->input);
}

const struct oh_list_totals *oh_list_reader_totals(const struct oh_list_reader *reader)
{
	return &reader->totals;
}
