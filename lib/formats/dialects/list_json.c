/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Address lists as JSON. Publishers agree on no schema, so every string that is an address, a
 * prefix or a range is an entry, wherever it stands, unless its key says that it is something else.
 * An entry waits until its object ends or has another, since a length or a verdict may follow it.
 */
#include <ctype.h>
#include <xxhash.h>

#include "lib/formats/dialects/dialects.h"

#define ENTRY_KEYS \
	OH_NETWORK_NAMES " " OH_HOST_NAMES " ipv4 ipv6 ip4 ip6 v4 v6 ipv4address ipv6address"
#define OTHER_KEYS \
	OH_GATEWAY_NAMES " " OH_REMARK_NAMES " reporter reportedby sensor dns nameserver resolver"

/* An open object or array. */
struct frame {
	struct oh_network network; /* that waits */
	bool waits, is_key, is_first, is_off, is_aside;
	bool has_known, has_unknown; /* addresses under keys that we know, and do not */
	bool has_given;		     /* an entry has left it, or something inside it */
	enum oh_verdict verdict;
	unsigned values;
	/* What came before or after the address, to widen it. */
	enum part {
		NO_PART,
		LENGTH,
		WILDCARD,
		LAST,
		SIZE,
	} part;
	char part_text[OH_JSON_STRING_MAX], first_integer[OH_JSON_STRING_MAX];
};

/* What a key says of its value. */
struct key {
	char name[OH_JSON_STRING_MAX];
	enum kind {
		KEY_UNKNOWN,
		KEY_ENTRY,
		KEY_FIRST,
		KEY_LAST,
		KEY_LENGTH,
		KEY_VAGUE_LENGTH,
		KEY_WILDCARD,
		KEY_SIZE,
		KEY_ACTION,
		KEY_OTHER,
	} kind;
	bool is_strict; /* a string under it that is no address is a fault */
	enum oh_role role;
	enum oh_verdict verdict;
};

struct list {
	struct key keys[256]; /* by a hash of the name, since a list repeats a few without end */
	struct frame frames[OH_JSON_DEPTH_MAX + 1];
	/* The last string in an array or under a name for addresses. */
	struct {
		bool exists, is_entry;
		uint64_t line;
		char key[OH_JSON_STRING_MAX];
		char string[OH_JSON_STRING_MAX];
	} sibling;
};

static bool is_key(const char *key, const char *names)
{
	return oh_field_name_rank(key, names) >= 0;
}

/* Of the key that the present value lies under; with `up`, of what holds it. */
static const struct key *find_key(struct oh_scan *scan, unsigned up)
{
	static const char *const names[] = {
		[KEY_ENTRY] = ENTRY_KEYS,
		[KEY_FIRST] = OH_FIRST_NAMES,
		[KEY_LAST] = OH_LAST_NAMES,
		[KEY_LENGTH] = OH_LENGTH_NAMES,
		[KEY_VAGUE_LENGTH] = OH_VAGUE_LENGTH_NAMES,
		[KEY_WILDCARD] = OH_WILDCARD_NAMES,
		[KEY_SIZE] = OH_SIZE_NAMES " count size",
		[KEY_ACTION] = "action",
		[KEY_OTHER] = OTHER_KEYS,
	};
	struct list *list = scan->state;
	const char *name = oh_json_key(&scan->json, up);
	size_t length = strlen(name);
	struct key *key = &list->keys[XXH3_64bits(name, length) % OH_COUNT(list->keys)];

	if (strcmp(key->name, name) == 0)
		return key;
	*key = (struct key){.is_strict = is_key(name, "cidr prefix ipprefix ip ipaddress address"),
			    .role = oh_role_of(name),
			    .verdict = oh_verdict_of_key(name)};
	memcpy(key->name, name, length);
	for (unsigned kind = KEY_ENTRY; kind < OH_COUNT(names); kind++)
		if (is_key(name, names[kind]))
			key->kind = kind;
	return key;
}

/* Version numbers are common in JSON, so three numbers with dots do not suffice. */
static bool is_meant_as_entry(const char *text)
{
	size_t dots = 0, colons = 0;
	bool has_more = false;

	if (!oh_field_looks_like_address(text))
		return false;
	for (const char *at = text; *at; at++) {
		dots += *at == '.';
		colons += *at == ':';
		has_more |= !isxdigit((uint8_t)*at) && *at != '.' && !strchr(":/- []*", *at);
	}
	if (has_more)
		return strchr(text, '/') && !strchr(text, ' ');
	return strpbrk(text, "/*") || dots > 2 || strstr(text, "::") || colons > 5;
}

/* Fails where an entry and another string stand side by side, in either order. */
static int check_sibling(struct oh_scan *scan, bool is_entry, struct oh_error *error)
{
	struct list *list = scan->state;
	struct oh_json *json = &scan->json;
	const char *key = oh_json_key(json, 0);
	bool same_key = list->sibling.exists && strcmp(list->sibling.key, key) == 0;

	if (!*json->string ||
	    (!same_key && json->in_object[json->depth] && !find_key(scan, 0)->is_strict))
		return 0;
	if (same_key && is_entry != list->sibling.is_entry) {
		json->line = is_entry ? list->sibling.line : json->line;
		return oh_fail(error, EINVAL, "'%.60s' is not an IP address or prefix",
			       is_entry ? list->sibling.string : json->string);
	}
	list->sibling.exists = true;
	list->sibling.is_entry = is_entry;
	list->sibling.line = json->line;
	memcpy(list->sibling.key, key, sizeof(list->sibling.key));
	memcpy(list->sibling.string, json->string, sizeof(json->string));
	return 0;
}

static int widen(struct frame *frame, struct oh_error *error)
{
	static int (*const setters[])(struct oh_network *, const char *, struct oh_error *) = {
		[LENGTH] = oh_network_set_length,
		[WILDCARD] = oh_network_set_wildcard,
		[LAST] = oh_network_set_last,
		[SIZE] = oh_network_set_size,
	};

	if (!frame->part || !frame->network.bare || (frame->part == SIZE && !frame->is_first))
		return 0;
	return setters[frame->part](&frame->network, frame->part_text, error);
}

/* Lets the entry that waits at `depth` go. */
static int give(struct oh_scan *scan, unsigned depth, struct oh_error *error)
{
	struct frame *frames = ((struct list *)scan->state)->frames, *frame = &frames[depth];
	enum oh_verdict verdict = frame->verdict;
	bool is_off = frame->is_off;

	if (!frame->waits)
		return 0;
	frame->waits = false;
	if (widen(frame, error) < 0)
		return -EINVAL;
	for (unsigned i = 0; i <= depth; i++)
		frames[i].has_given = true;
	/* What was said under an address as a key was said of it alone. */
	if (frame->is_key)
		*frame = (struct frame){frame->network, .has_given = true,
					.verdict = frames[depth - 1].verdict};
	if (is_off)
		return oh_scan_omit(scan, OH_OMIT_DISABLED);
	scan->route.type =
		scan->for_routes && verdict == OH_DENIED ? OH_RECORD_BLACKHOLE : OH_RECORD_UNICAST;
	return oh_scan_emit(scan, &frame->network, scan->route.type ? OH_LISTED : verdict, error);
}

static int set_part(struct frame *frame, enum part part, const char *text, struct oh_error *error)
{
	if (frame->has_given && frame->waits && frame->network.bare && !frame->is_key &&
	    !frame->is_first && part != SIZE)
		return oh_doubt(error, "which of the addresses beside it does '%.60s' belong to?",
				text);
	if (part != SIZE || !frame->part) {
		frame->part = part;
		memcpy(frame->part_text, text, strlen(text) + 1);
	}
	return 0;
}

/* `key` is NULL where the address stands under none. */
static int take_address(struct oh_scan *scan, const struct key *key, const char *text,
			struct oh_error *error)
{
	struct frame *frame = &((struct list *)scan->state)->frames[scan->json.depth];
	bool is_first = key && key->kind == KEY_FIRST;
	int rc;

	/* As under "hostname", for want of a name. */
	if (key && frame->waits && frame->network.bare &&
	    strcmp(text, oh_network_text(&frame->network).s) == 0)
		return 0;
	if (key)
		*(is_first || key->kind == KEY_ENTRY ? &frame->has_known : &frame->has_unknown) =
			true;
	rc = give(scan, scan->json.depth, error);
	if (rc == 0)
		rc = oh_network_parse(text, &frame->network, error);
	if (rc == 0 && key && frame->has_known && frame->has_unknown)
		rc = oh_doubt(error,
			      "this object has several addresses, as under '%.60s'; pick the "
			      "entries with jq",
			      key->name);
	frame->waits = rc == 0;
	frame->is_first = is_first;
	return rc;
}

static int set_verdict(struct frame *frame, enum oh_verdict verdict, bool is_off,
		       struct oh_error *error)
{
	if (frame->has_given && !frame->is_key &&
	    (is_off || (verdict != OH_DENIED && verdict != frame->verdict)))
		return oh_doubt(error, "this bears on the addresses before it; put it first");
	frame->is_off |= is_off;
	if (verdict)
		frame->verdict = verdict;
	return 0;
}

/* A value under an address as its key, or after one in an array: ["192.0.2.0", 24]. */
static int take_unnamed(struct oh_scan *scan, struct frame *frame, const char *text,
			struct oh_error *error)
{
	int rc;

	if (oh_verdict_of(text))
		return set_verdict(frame, oh_verdict_of(text), false, error);
	if (strcmp(text, "false") == 0 && frame->is_key)
		return set_verdict(frame, OH_LISTED, true, error);
	if (oh_network_is_mask(&frame->network, text))
		return set_part(frame, LENGTH, text, error);
	rc = frame->network.bare
		     ? oh_columns_number(scan, &frame->network, text, OH_NUMBER_INSIDE, error)
		     : 0;
	return OH_MIN(rc, 0);
}

/* Two addresses in an array of their own make a range if they span whole subnets. */
static bool ends_pair(const struct oh_json *json, const struct frame *frame, const char *text)
{
	struct oh_network range = frame->network;

	return frame->values == 2 && range.bare &&
	       (!json->in_object[json->depth - 1] || is_key(oh_json_key(json, 0), "range")) &&
	       oh_network_set_last(&range, text, NULL) == 0 && range.last > range.first &&
	       (json->in_object[json->depth - 1] ||
		(json->depth > 1 && oh_network_is_rounded(&range)));
}

static int take_element(struct oh_scan *scan, struct frame *frame, enum oh_json_token token,
			const char *text, struct oh_error *error)
{
	const struct oh_json *json = &scan->json;
	bool is_entry = is_meant_as_entry(text);

	if (frame->waits && frame->values == 2) {
		if (ends_pair(json, frame, text))
			return oh_network_set_last(&frame->network, text, error);
		if (token == OH_JSON_SCALAR || oh_verdict_of(text) ||
		    (frame->network.bare && oh_network_is_mask(&frame->network, text)))
			return take_unnamed(scan, frame, text, error);
	}
	if (token == OH_JSON_SCALAR)
		return 0;
	if (check_sibling(scan, is_entry, error) < 0)
		return -EINVAL;
	if (!is_entry)
		return 0;
	/* Beside an entry, these are its gateways. Alone, they are a list of gateways. */
	if (frame->values == 1 && find_key(scan, 0)->kind == KEY_OTHER)
		frame->is_aside = frame[-1].has_known;
	if (frame->is_aside)
		return oh_scan_omit(scan, OH_OMIT_UNRELATED);
	if (give(scan, json->depth, error) < 0)
		return -EINVAL;
	frame->part = NO_PART;
	return take_address(scan, NULL, text, error);
}

static int take_number(struct frame *frame, const struct key *key, const char *text,
		       struct oh_error *error)
{
	uint32_t number;

	if (key->kind == KEY_LENGTH ||
	    (key->kind == KEY_ENTRY && is_key(key->name, "prefix cidr subnet netblock")) ||
	    (key->kind == KEY_VAGUE_LENGTH && oh_field_number(text, 128, &number)))
		return set_part(frame, LENGTH, text, error);
	if (key->kind == KEY_SIZE)
		return set_part(frame, SIZE, text, error);
	/* Under a plain "start", an integer may be a time. */
	if (key->kind == KEY_FIRST && strcasestr(key->name, "ip"))
		memcpy(frame->first_integer, text, strlen(text) + 1);
	if (key->kind != KEY_LAST || !frame->first_integer[0] || frame->waits)
		return 0;
	frame->waits =
		oh_network_parse_integers(frame->first_integer, text, &frame->network, error) == 0;
	return frame->waits ? 0 : -EINVAL;
}

static int take_named_address(struct oh_scan *scan, struct frame *frame, const struct key *key,
			      const char *text, struct oh_error *error)
{
	if (key->kind == KEY_WILDCARD)
		return set_part(frame, WILDCARD, text, error);
	if (key->kind == KEY_LENGTH ||
	    (strncmp(text, "255.", 4) == 0 && is_key(key->name, "subnet")))
		return set_part(frame, LENGTH, text, error);
	if (key->kind == KEY_LAST)
		return frame->part == LENGTH ? 0 : set_part(frame, LAST, text, error);
	if (key->kind == KEY_OTHER)
		return oh_scan_omit(scan, OH_OMIT_UNRELATED);
	if (check_sibling(scan, true, error) < 0)
		return -EINVAL;
	if (!key->verdict)
		return take_address(scan, key, text, error);
	/* {"allow": "192.0.2.1", "deny": "192.0.2.2"} */
	if (give(scan, scan->json.depth, error) < 0)
		return -EINVAL;
	frame->verdict = key->verdict;
	frame->is_key = true;
	return take_address(scan, NULL, text, error);
}

static int take_member(struct oh_scan *scan, struct frame *frame, enum oh_json_token token,
		       const char *text, struct oh_error *error)
{
	bool is_entry = is_meant_as_entry(text), is_off;
	const struct key *key;
	enum oh_verdict verdict;

	if (frame->is_key && frame->waits &&
	    (!is_entry || oh_network_is_mask(&frame->network, text)))
		return take_unnamed(scan, frame, text, error);
	key = find_key(scan, 0);
	if (is_entry)
		return take_named_address(scan, frame, key, text, error);
	verdict = oh_verdict_of_member(key->role, text);
	is_off = oh_is_switched_off(key->role, text);
	if (verdict || is_off)
		return set_verdict(frame, verdict, is_off, error);
	if (key->kind == KEY_ACTION && oh_action_is_mild(text))
		return oh_doubt(error, "does the action '%.60s' block? Write 'deny' or 'allow'",
				text);
	if (oh_field_is_integer(text + (*text == '/')) ||
	    (key->kind == KEY_LENGTH && *text && token == OH_JSON_STRING))
		return take_number(frame, key, text, error);
	return token == OH_JSON_STRING ? check_sibling(scan, false, error) : 0;
}

static int open_frame(struct oh_scan *scan, struct frame *frame)
{
	const struct oh_json *json = &scan->json;
	struct frame *outer = frame - 1;
	enum oh_verdict verdict =
		json->in_object[json->depth - 1] ? find_key(scan, 1)->verdict : OH_LISTED;

	*frame = (struct frame){.verdict = verdict ? verdict : outer->verdict,
				.is_off = outer->is_off};
	/* {"192.0.2.0": {"length": 24}} */
	if (outer->is_key && outer->waits && json->in_object[json->depth]) {
		frame->network = outer->network;
		frame->waits = true;
		outer->waits = outer->is_key = false;
	}
	return 0;
}

static int take(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error)
{
	struct oh_json *json = &scan->json;
	struct frame *frame = &((struct list *)scan->state)->frames[json->depth];
	char *text = json->string + strspn(json->string, " ");
	int rc;

	if (token == OH_JSON_OPEN)
		return open_frame(scan, frame);
	if (token == OH_JSON_CLOSE) {
		if (frame[1].part == LAST && !frame[1].waits && !frame[1].has_given)
			return oh_doubt(error, "%s ends a range that has no start",
					frame[1].part_text);
		return give(scan, json->depth + 1, error);
	}
	for (size_t end = strlen(text); end && text[end - 1] == ' '; end--)
		text[end - 1] = '\0';
	if (token != OH_JSON_KEY) {
		frame->values++;
		if (!json->depth)
			return is_meant_as_entry(text)
				       ? oh_doubt(error, "'%.60s' stands outside the JSON", text)
				       : 0;
		return json->in_object[json->depth] ? take_member(scan, frame, token, text, error)
						    : take_element(scan, frame, token, text, error);
	}
	rc = frame->is_key ? give(scan, json->depth, error) : 0;
	if (rc < 0 || !is_meant_as_entry(text))
		return rc;
	rc = take_address(scan, NULL, text, error);
	frame->is_key = true;
	return rc;
}

const struct oh_format oh_format_json = {"json", .state_size = sizeof(struct list), .token = take};
