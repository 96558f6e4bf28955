/* SPDX-License-Identifier: BSD-3-Clause */
/* nftables as JSON: what `nft -j list` prints of sets, maps and rules. See libnftables-json(5). */
#include <stdio.h>

#include "lib/formats/dialects/dialects.h"

/* {"nftables": [{KIND: {KEY: [ITEM, ...]}}]}: the depths of KEY and of the inside of an ITEM. */
#define KIND_DEPTH 3
#define OBJECT_DEPTH 4
#define ITEM_DEPTH 6

struct nft {
	bool in_rule;
	bool of_addresses, is_of_others; /* neither, where the type is not given */
	/* The element being read. In a map, its verdict is still to come. */
	struct oh_network network;
	bool has_network, is_partial;
	enum oh_verdict verdict;
	/* The rule's present statement. */
	bool negated, on_ip, on_address, on_destination, on_interface;
	struct oh_rule rule;
};

static enum oh_claim claim(const struct oh_scan *scan)
{
	return scan->json.depth == 1 && strcmp(scan->json.string, "nftables") == 0 ? OH_MINE
										   : OH_NOT_MINE;
}

static bool lies_under(const struct oh_json *json, const char *keys)
{
	for (unsigned depth = OBJECT_DEPTH; depth <= json->depth; depth++)
		if (oh_field_is(json->keys[depth], keys))
			return true;
	return false;
}

static int end_element(struct oh_scan *scan, struct oh_error *error)
{
	struct nft *nft = scan->state;
	enum oh_verdict verdict = nft->verdict;
	bool was_partial = nft->is_partial;

	nft->verdict = OH_LISTED;
	nft->is_partial = false;
	if (!nft->has_network)
		return 0;
	nft->has_network = false;
	if (nft->in_rule) {
		nft->rule.conditional |= was_partial;
		nft->rule.is_map |= verdict != OH_LISTED;
		return oh_rule_match(scan, &nft->rule, &nft->network, nft->on_destination, verdict,
				     error);
	}
	if (was_partial)
		return oh_scan_omit(scan, OH_OMIT_CONDITIONAL);
	if (!verdict && strcmp(scan->json.keys[KIND_DEPTH], "map") == 0)
		return oh_scan_omit(scan, OH_OMIT_UNRELATED);
	return oh_rule_emit_member(scan, &nft->network, verdict, error);
}

/* A value inside an element: "A", {"prefix": {"addr": "A", "len": N}} or {"range": ["A", "B"]}. */
static int read_value(struct oh_scan *scan, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_json *json = &scan->json;
	const char *key = oh_json_key(json, 0);
	int rc;

	if (strcmp(key, "len") == 0 && nft->has_network)
		return oh_network_set_length(&nft->network, json->string, error);
	if (oh_field_is(key, "drop reject accept return")) {
		nft->verdict = oh_field_is(key, "drop reject") ? OH_DENIED : OH_ALLOWED;
		return 0;
	}
	if (!oh_field_is(key, "elem val addr range concat right set") ||
	    (!oh_field_looks_like_address(json->string) &&
	     (nft->has_network || *key == 'c' || !nft->of_addresses)))
		return 0;
	if (strcmp(key, "range") == 0 && nft->has_network && nft->network.bare)
		return oh_network_set_last(&nft->network, json->string, error);
	/* A second address in a set's element is a map's value, or a further condition. */
	if (nft->has_network && !nft->in_rule)
		return 0;
	rc = end_element(scan, error);
	if (rc == 0)
		rc = oh_network_parse(json->string, &nft->network, error);
	nft->has_network = rc == 0;
	nft->is_partial = lies_under(json, "concat");
	return rc;
}

static int read_set(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_json *json = &scan->json;
	const char *key = json->keys[OBJECT_DEPTH];
	bool is_value = token == OH_JSON_STRING || token == OH_JSON_SCALAR;
	int rc = 0;

	if (token == OH_JSON_STRING && strcmp(key, "name") == 0)
		oh_scan_enter_list(scan, json->string);
	if (token == OH_JSON_STRING && strcmp(key, "type") == 0 && json->depth == OBJECT_DEPTH)
		nft->is_of_others =
			!(nft->of_addresses = oh_field_is(json->string, "ipv4_addr ipv6_addr"));
	if (strcmp(key, "elem") != 0 || nft->is_of_others)
		return 0;
	if (is_value)
		rc = read_value(scan, error);
	return rc == 0 && json->depth < ITEM_DEPTH ? end_element(scan, error) : rc;
}

static int read_operand(struct oh_scan *scan, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_json *json = &scan->json;
	const char *key = oh_json_key(json, 0), *value = json->string;

	if (strcmp(key, "op") == 0) {
		nft->negated = strcmp(value, "!=") == 0;
	} else if (lies_under(json, "right data")) {
		if (*value == '@' && nft->on_address && !lies_under(json, "vmap"))
			snprintf(nft->rule.set, sizeof(nft->rule.set), "%s", value + 1);
		else if (*value != '@' && nft->on_address)
			return read_value(scan, error);
	} else if (strcmp(key, "protocol") == 0) {
		nft->on_ip = oh_field_is(value, "ip ip6");
	} else if (strcmp(key, "field") == 0) {
		nft->on_address = nft->on_ip && oh_field_is(value, "saddr daddr") &&
				  !lies_under(json, "concat &");
		nft->on_destination = *value == 'd';
	} else if (strcmp(key, "key") == 0) {
		nft->on_interface = oh_field_is(value, "iif iifname oif oifname");
	}
	return 0;
}

static int end_statement(struct oh_scan *scan, const char *statement, struct oh_error *error)
{
	struct nft *nft = scan->state;
	struct oh_rule *rule = &nft->rule;
	int rc = end_element(scan, error);

	if (oh_field_is(statement, "drop reject"))
		rule->verdict = OH_DENIED;
	else if (oh_field_is(statement, "accept return"))
		rule->verdict = OH_ALLOWED;
	else if (nft->on_address)
		rule->negated |= nft->negated;
	else if (nft->on_interface)
		rule->has_interface = true;
	else if (!oh_field_is(statement, "counter log jump goto"))
		rule->conditional = true;
	nft->on_address = nft->on_interface = nft->negated = false;
	return rc;
}

static int read_rule(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_json *json = &scan->json;
	const char *key = json->keys[OBJECT_DEPTH], *statement = json->keys[ITEM_DEPTH];

	if (token == OH_JSON_STRING && strcmp(key, "chain") == 0)
		oh_scan_enter_block(scan, json->string);
	if (strcmp(key, "expr") != 0)
		return 0;
	scan->held = true;
	if (token == OH_JSON_CLOSE && json->depth == ITEM_DEPTH - 1)
		return end_statement(scan, statement, error);
	if (json->depth < ITEM_DEPTH || (token != OH_JSON_STRING && token != OH_JSON_SCALAR))
		return 0;
	if (oh_field_is(statement, "jump goto"))
		return oh_rule_jump(scan, &nft->rule, json->string, error);
	return oh_field_is(statement, "match vmap") ? read_operand(scan, error) : 0;
}

static int take(struct oh_scan *scan, enum oh_json_token token, struct oh_error *error)
{
	struct nft *nft = scan->state;
	const struct oh_json *json = &scan->json;
	const char *kind = json->keys[KIND_DEPTH];

	if (token == OH_JSON_KEY && json->depth == KIND_DEPTH) {
		*nft = (struct nft){.in_rule = strcmp(kind, "rule") == 0};
		nft->of_addresses = nft->in_rule;
		if (oh_field_is(kind, "add create insert replace delete"))
			return oh_fail(
				error, EINVAL,
				"these are commands for nft; load what `nft -j list` prints");
	}
	if (token == OH_JSON_CLOSE && json->depth == KIND_DEPTH && nft->in_rule)
		return oh_rule_end(scan, &nft->rule, error);
	if (json->depth < OBJECT_DEPTH)
		return 0;
	if (nft->in_rule)
		return read_rule(scan, token, error);
	return oh_field_is(kind, "set map element") ? read_set(scan, token, error) : 0;
}

const struct oh_format oh_format_nft_json = {"nftables json",	 OH_FIRST_WINS, false,
					     sizeof(struct nft), claim,		.token = take};
