/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Address lists as JSON. Publishers agree on no schema, so every string that is an address, a
 * prefix or a range is an entry, wherever it stands. A string is a bad entry if it nearly is one,
 * or if it stands where entries do.
 */
#include "lib/base/mem.h"
#include "lib/formats/field.h"
#include "lib/formats/json.h"
#include "lib/formats/list_source.h"

struct list {
	struct oh_json json;
	/* The last string in an array or under a name for addresses. */
	struct {
		bool exists, is_entry;
		uint64_t line;
		char key[OH_JSON_STRING_MAX];
		char string[OH_JSON_STRING_MAX];
	} sibling;
	struct oh_list_entry range; /* whose "first" has been read, and whose "last" may follow */
	bool has_range;
	bool string_waits; /* json.string is still to be judged, at `place` */
	int place;
};

/* Version numbers are common in JSON, so three numbers with dots do not suffice. */
static bool is_meant_as_entry(const char *text)
{
	size_t dots = 0, colons = 0;

	for (const char *at = text; *at; at++) {
		dots += *at == '.';
		colons += *at == ':';
	}
	if (!oh_field_looks_like_address(text) ||
	    text[strspn(text, "0123456789abcdefABCDEF.:/- []")])
		return oh_field_looks_like_address(text) && strchr(text, '/') && !strchr(text, ' ');
	return strchr(text, '/') || dots > 2 || strstr(text, "::") || colons > 5;
}

/* Fails where an entry and another string stand side by side, in either order. */
static int check_sibling(struct list *list, bool is_entry, struct oh_error *error)
{
	struct oh_json *json = &list->json;
	bool same_key = list->sibling.exists && strcmp(list->sibling.key, json->key) == 0;

	if (list->place == OH_JSON_KEY || !*json->string)
		return 0;
	if (!same_key && list->place == OH_JSON_MEMBER &&
	    oh_field_name_rank(json->key, "cidr prefix ipprefix ip ipaddress address") < 0)
		return 0;
	if (same_key && is_entry != list->sibling.is_entry) {
		json->line = is_entry ? list->sibling.line : json->line;
		return oh_fail(error, EINVAL, "'%.60s' is not an IP address or prefix",
			       is_entry ? list->sibling.string : json->string);
	}
	list->sibling.exists = true;
	list->sibling.is_entry = is_entry;
	list->sibling.line = json->line;
	memcpy(list->sibling.key, json->key, sizeof(json->key));
	memcpy(list->sibling.string, json->string, sizeof(json->string));
	return 0;
}

static bool is_member(const struct list *list, const char *names)
{
	return list->place == OH_JSON_MEMBER && oh_field_name_rank(list->json.key, names) >= 0;
}

static int take_string(struct list *list, struct oh_list_entry *entry, struct oh_error *error)
{
	char *text = list->json.string + strspn(list->json.string, " ");
	bool is_entry;
	int rc;

	for (size_t end = strlen(text); end && text[end - 1] == ' '; end--)
		text[end - 1] = '\0';
	is_entry = is_meant_as_entry(text);
	if (list->has_range && is_entry) {
		*entry = list->range;
		list->has_range = false;
		list->string_waits = !is_member(list, OH_LIST_LAST_NAMES);
		rc = list->string_waits ? 0 : oh_list_entry_extend(entry, text, error);
		return rc < 0 ? rc : 1;
	}
	rc = check_sibling(list, is_entry, error);
	if (rc < 0 || !is_entry)
		return rc < 0 ? rc : -EAGAIN;
	if (oh_list_entry_parse(text, entry, error) < 0)
		return -EINVAL;
	list->range = *entry;
	list->has_range = is_member(list, OH_LIST_FIRST_NAMES);
	return list->has_range ? -EAGAIN : 1;
}

static void locate(const void *state, struct oh_error *error)
{
	const struct list *list = state;

	oh_json_locate(&list->json, error);
}

static int next(void *state, struct oh_list_entry *entry, struct oh_error *error)
{
	struct list *list = state;
	int rc;

	if (!list->string_waits)
		list->place = oh_json_next(&list->json, error);
	list->string_waits = false;
	if (list->place == 0 && list->has_range) {
		list->has_range = false;
		*entry = list->range;
		return 1;
	}
	if (list->place <= 0)
		return list->place;
	rc = take_string(list, entry, error);
	if (rc == -EINVAL)
		locate(list, error);
	return rc;
}

static void *create(struct oh_input *input, struct oh_list_totals *totals OH_UNUSED)
{
	struct list *list = oh_alloc(sizeof(*list));

	if (list)
		list->json.input = input;
	return list;
}

const struct oh_list_format oh_list_json = {create, next, locate};
