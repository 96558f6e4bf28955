/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/match.h"

#include "lib/base/mem.h"
#include "tools/flowspec/scan.h"

struct name {
	const char *text;
	unsigned value;
};

static const struct name types[] = {
	{"dst ", COMPONENT_DESTINATION},
	{"src ", COMPONENT_SOURCE},
	{"proto ", COMPONENT_PROTOCOL},
	{"next header ", COMPONENT_PROTOCOL},
	{"port ", COMPONENT_PORT},
	{"dport ", COMPONENT_DESTINATION_PORT},
	{"sport ", COMPONENT_SOURCE_PORT},
	{"icmp type ", COMPONENT_ICMP_TYPE},
	{"icmp code ", COMPONENT_ICMP_CODE},
	{"tcp flags ", COMPONENT_TCP_FLAGS},
	{"length ", COMPONENT_LENGTH},
	{"dscp ", COMPONENT_DSCP},
	{"fragment ", COMPONENT_FRAGMENT},
	{"label ", COMPONENT_FLOW_LABEL},
	{0},
};

static const struct name relations[] = {
	{"true", OP_LESS | OP_EQUAL | OP_GREATER},
	{"false", 0},
	{"!=", OP_LESS | OP_GREATER},
	{"<=", OP_LESS | OP_EQUAL},
	{">=", OP_GREATER | OP_EQUAL},
	{"<", OP_LESS},
	{">", OP_GREATER},
	{"=", OP_EQUAL},
	{0},
};

static const struct name fragment_bits[] = {
	{"dont_fragment", FRAGMENT_DONT},
	{"is_fragment", FRAGMENT_LATER},
	{"first_fragment", FRAGMENT_FIRST},
	{"last_fragment", FRAGMENT_LAST},
	{0},
};

static bool scan_name(const char **at, const struct name *names, unsigned *value)
{
	while (names->text && !scan_word(at, names->text))
		names++;
	if (names->text)
		*value = names->value;
	return names->text;
}

static bool add_term(struct component *component, unsigned op, uint32_t value)
{
	if (component->count == TERMS_MAX)
		return false;
	component->terms[component->count++] = (struct term){op, value};
	return true;
}

/* `53`, `!= 53` or `80..88`. */
static bool scan_comparison(const char **at, struct component *component, unsigned joint)
{
	unsigned relation = OP_EQUAL;
	bool bare = !scan_name(at, relations, &relation);
	uint32_t value, last;

	if (!scan_number(at, &value))
		return false;
	if (!bare || joint || !scan_word(at, ".."))
		return add_term(component, joint | relation, value);
	return scan_number(at, &last) && add_term(component, OP_GREATER | OP_EQUAL, value) &&
	       add_term(component, OP_AND | OP_LESS | OP_EQUAL, last);
}

/*
 * `B/B` is all of the bits and `0x0/B` none of them, and `!` negates either. A fragment's bit B is
 * `NAME` in the first form, and `!NAME` in the second.
 */
static bool scan_bitmask(const char **at, struct component *component, unsigned joint)
{
	unsigned negations = scan_word(at, "!"), bit;
	uint32_t value, mask;

	negations += scan_word(at, "!");
	if (component->type == COMPONENT_FRAGMENT && scan_name(at, fragment_bits, &bit))
		return add_term(component, joint | (unsigned[]){OP_ALL, OP_NOT, 0}[negations], bit);
	if (negations > 1 || !scan_number(at, &value) || !scan_word(at, "/") ||
	    !scan_number(at, &mask) || (value && value != mask))
		return false;
	return add_term(component, joint | ((value ? OP_ALL : OP_NOT) ^ negations * OP_NOT), mask);
}

static bool scan_terms(const char **at, struct component *component)
{
	bool bitmask = component_is_bitmask(component->type);
	unsigned joint = 0;

	while ((bitmask ? scan_bitmask : scan_comparison)(at, component, joint)) {
		joint = scan_word(at, "&&") ? OP_AND : 0;
		if (!joint && !scan_word(at, "||") && !scan_word(at, ","))
			return true;
	}
	return false;
}

static bool scan_address(const char **at, enum oh_family family, struct component *component)
{
	uint32_t offset = 0;

	if (!scan_prefix(at, &component->prefix) || component->prefix.addr.family != family ||
	    (scan_word(at, "offset") && !scan_number(at, &offset)))
		return false;
	oh_prefix_mask(&component->prefix);
	component->offset = offset;
	return offset <= component->prefix.length;
}

static bool scan_component(const char **at, const struct rule *rule, struct component *component)
{
	unsigned type;

	if (!scan_name(at, types, &type) ||
	    (rule->count && type <= rule->components[rule->count - 1].type))
		return false;
	component->type = type;
	return (component_is_prefix(type) ? scan_address(at, rule->family, component)
					  : scan_terms(at, component)) &&
	       scan_word(at, ";");
}

int match_read(struct rule *rule)
{
	const char *at = rule->text;

	rule->family = scan_word(&at, "flow4") ? OH_IPV4 : OH_IPV6;
	if (rule->family == OH_IPV6)
		scan_word(&at, "flow6");
	scan_word(&at, "{");
	while (strcmp(at, "}") != 0) {
		struct term terms[TERMS_MAX];
		struct component component = {.terms = terms};

		if (!scan_component(&at, rule, &component)) {
			rule->components[rule->count++].type = COMPONENT_UNREAD;
			rule_refuse(rule, strstr(rule->text, " ...}")
						  ? "BIRD shows only its beginning; announce it in "
						    "shorter parts"
						  : "its match cannot be read");
			break;
		}
		component.terms = oh_alloc_array(component.count + 1, sizeof(*terms));
		if (!component.terms)
			return -ENOMEM;
		memcpy(component.terms, terms, component.count * sizeof(*terms));
		rule->components[rule->count++] = component;
	}
	return 0;
}
