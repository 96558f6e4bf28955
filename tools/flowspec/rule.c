/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/rule.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"

#define OP_LAST 0x80
#define OP_SIZE_SHIFT 4
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static bool term_holds(const struct term *term, bool bitmask, uint32_t value)
{
	uint32_t common = value & term->value;

	if (bitmask)
		return (term->op & OP_ALL ? common == term->value : common != 0) ==
		       !(term->op & OP_NOT);
	return term->op & (value < term->value	 ? OP_LESS
			   : value > term->value ? OP_GREATER
						 : OP_EQUAL);
}

/* "And" binds more tightly than "or". */
bool component_holds(const struct component *component, uint32_t value)
{
	bool holds = false;

	for (unsigned i = 0; i < component->count; i++) {
		const struct term *term = &component->terms[i];

		if (holds && !(term->op & OP_AND))
			break;
		if (holds || !(term->op & OP_AND))
			holds = term_holds(term, component_is_bitmask(component->type), value);
	}
	return holds;
}

void rule_refuse(struct rule *rule, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (!*rule->refusal)
		vsnprintf(rule->refusal, sizeof(rule->refusal), format, args);
	va_end(args);
}

/* RFC 8956 4: the lower offset; then the longer of two that nest, or else the lower. */
static int compare_prefixes(const struct component *a, const struct component *b)
{
	unsigned common = OH_MIN(a->prefix.length, b->prefix.length);
	struct oh_prefix ours = {a->prefix.addr, common}, theirs = {b->prefix.addr, common};

	oh_prefix_mask(&ours);
	oh_prefix_mask(&theirs);
	return COMPARE(a->offset, b->offset)
		       ?: oh_prefix_compare(&ours, &theirs)
				  ?: COMPARE(b->prefix.length, a->prefix.length);
}

/* A term as it sorts on the wire. BIRD does not show a value's size, so we take the least. */
static uint64_t encode(const struct component *component, unsigned i)
{
	const struct term *term = &component->terms[i];
	unsigned size = (term->value > UINT8_MAX) + (term->value > UINT16_MAX);
	uint64_t op = term->op | size << OP_SIZE_SHIFT | (i + 1 == component->count ? OP_LAST : 0);

	return op << 32 | term->value;
}

/* The last term is marked, so two lists that differ do so before either ends. */
static int compare_terms(const struct component *a, const struct component *b)
{
	int order = 0;

	for (unsigned i = 0; !order && i < a->count; i++)
		order = COMPARE(encode(a, i), encode(b, i));
	return order;
}

/* RFC 8955 5.1. A rule that was not read to its end precedes all that it might. */
static int compare_matches(const struct rule *a, const struct rule *b)
{
	int order = COMPARE(a->family, b->family);

	for (unsigned i = 0; !order && i < a->count && i < b->count; i++) {
		const struct component *ours = &a->components[i], *theirs = &b->components[i];

		if (ours->type != theirs->type)
			return COMPARE(ours->type, theirs->type);
		if (ours->type == COMPONENT_UNREAD)
			return COMPARE(a->arrival, b->arrival);
		order = component_is_prefix(ours->type) ? compare_prefixes(ours, theirs)
							: compare_terms(ours, theirs);
	}
	return order ?: COMPARE(b->count, a->count);
}

static int compare_rules(const void *left, const void *right)
{
	const struct rule *a = left, *b = right;

	return compare_matches(a, b) ?: COMPARE(a->arrival, b->arrival);
}

static void free_rule(struct rule *rule)
{
	for (unsigned i = 0; i < rule->count; i++)
		free(rule->components[i].terms);
	free(rule->text);
}

struct rule *rules_append(struct rules *rules)
{
	if (rules->count == rules->room) {
		size_t room = 2 * rules->room + 16;
		struct rule *larger = oh_realloc_array(rules->at, room, sizeof(*larger));

		if (!larger)
			return NULL;
		rules->at = larger;
		rules->room = room;
	}
	rules->at[rules->count] = (struct rule){.actions.dscp = -1, .arrival = rules->count};
	return &rules->at[rules->count++];
}

void rules_sort(struct rules *rules)
{
	size_t kept = 1;

	if (!rules->count)
		return;
	qsort(rules->at, rules->count, sizeof(*rules->at), compare_rules);
	for (size_t i = 1; i < rules->count; i++) {
		if (compare_matches(&rules->at[kept - 1], &rules->at[i]))
			rules->at[kept++] = rules->at[i];
		else
			free_rule(&rules->at[i]);
	}
	rules->count = kept;
}

void rules_free(struct rules *rules)
{
	for (size_t i = 0; i < rules->count; i++)
		free_rule(&rules->at[i]);
	free(rules->at);
	*rules = (struct rules){0};
}
