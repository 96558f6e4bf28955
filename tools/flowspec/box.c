/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/flowspec/box.h"

#include <netinet/in.h>

#define FLOW_LABEL_MAX 0xfffff
#define TCP_FLAGS_WIDE 0x1000 /* with the four bits before them; the data offset counts as 0 */

static const struct {
	enum field field;
	uint32_t max;
} plain_fields[COMPONENT_TYPES] = {
	[COMPONENT_PROTOCOL] = {FIELD_PROTOCOL, UINT8_MAX},
	[COMPONENT_DESTINATION_PORT] = {FIELD_DESTINATION_PORT, UINT16_MAX},
	[COMPONENT_SOURCE_PORT] = {FIELD_SOURCE_PORT, UINT16_MAX},
	[COMPONENT_ICMP_TYPE] = {FIELD_ICMP_TYPE, UINT8_MAX},
	[COMPONENT_ICMP_CODE] = {FIELD_ICMP_CODE, UINT8_MAX},
	[COMPONENT_LENGTH] = {FIELD_LENGTH, UINT16_MAX},
	[COMPONENT_DSCP] = {FIELD_DSCP, 63},
};

/* When there is no room, the last span grows over the gap, and it returns false. */
static bool append(struct spans *spans, uint32_t first, uint32_t last)
{
	bool joins = spans->count && spans->at[spans->count - 1].last + 1 == first;
	bool fits = joins || spans->count < SPANS_MAX;

	if (joins || !fits)
		spans->at[spans->count - 1].last = last;
	else
		spans->at[spans->count++] = (struct span){first, last};
	return fits;
}

/* The answer can change only at a term's value, or just past it. */
static void solve(const struct component *component, uint32_t max, struct spans *spans)
{
	spans->tested = true;
	spans->count = 0;
	for (uint32_t first = 0, last; first <= max; first = last + 1) {
		last = max;
		for (unsigned i = 0; i < component->count; i++) {
			uint32_t value = component->terms[i].value;

			if (value >= first)
				last = OH_MIN(last, value > first ? value - 1 : value);
		}
		if (component_holds(component, first))
			append(spans, first, last);
	}
}

static void narrow_field(struct box *box, enum field field, const struct spans *other)
{
	struct spans *own = &box->fields[field], both = {true};

	if (!other->tested)
		return;
	for (unsigned i = 0, j = 0; own->tested && i < own->count && j < other->count;) {
		struct span a = own->at[i], b = other->at[j];
		uint32_t first = OH_MAX(a.first, b.first), last = OH_MIN(a.last, b.last);

		if (first <= last && !append(&both, first, last))
			box->excess = "it has too many ranges";
		i += a.last == last;
		j += b.last == last;
	}
	*own = own->tested ? both : *other;
}

static void narrow_by_terms(struct box *box, enum field field, const struct component *component,
			    uint32_t max)
{
	struct spans spans;

	solve(component, max, &spans);
	narrow_field(box, field, &spans);
}

static void narrow_tcp_flags(struct box *box, const struct component *component)
{
	struct spans spans = {true};
	uint32_t named = 0;

	for (unsigned i = 0; i < component->count; i++)
		named |= component->terms[i].value;
	for (uint32_t flags = 0; flags <= UINT8_MAX; flags++) {
		bool some = false, all = true;

		for (uint32_t wide = flags; wide <= ((named | UINT8_MAX) % TCP_FLAGS_WIDE);
		     wide += 0x100) {
			bool holds = component_holds(component, wide);

			some |= holds;
			all &= holds;
		}
		if (some)
			append(&spans, flags, flags);
		if (some != all)
			box->excess = "it tests TCP's reserved bits";
	}
	narrow_field(box, FIELD_TCP_FLAGS, &spans);
}

/* RFC 8955 4.2.2.12. */
static void narrow_fragments(struct box *box, enum oh_family family,
			     const struct component *component)
{
	static const uint8_t bits[] = {0, FRAGMENT_FIRST, FRAGMENT_LATER,
				       FRAGMENT_LATER | FRAGMENT_LAST};
	uint32_t known = FRAGMENT_LATER | FRAGMENT_FIRST | FRAGMENT_LAST |
			 (family == OH_IPV4 ? FRAGMENT_DONT : 0);

	for (unsigned i = 0; i < component->count; i++) {
		if (component->terms[i].value & ~known) {
			box->excess = "it tests reserved fragment bits";
			return;
		}
	}
	for (unsigned kind = 0; kind < 8; kind++)
		if (!component_holds(component,
				     bits[kind % 4] | (kind / 4 * FRAGMENT_DONT & known)))
			box->fragments &= ~(1U << kind);
}

static void narrow_flow_label(struct box *box, const struct component *component)
{
	struct spans labels;

	solve(component, FLOW_LABEL_MAX, &labels);
	if (!labels.count)
		box->fragments = 0;
	else if (labels.at[0].first > 0 || labels.at[0].last < FLOW_LABEL_MAX)
		box->excess = "access lists do not match flow labels";
}

/* RFC 8955 4.2.2.4: a test of a transport header holds only for a packet that has that header. */
static void narrow_protocols(struct box *box, enum oh_family family, enum component_type type)
{
	unsigned icmp = family == OH_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
	struct spans spans = {true};

	if (type < COMPONENT_PORT || type > COMPONENT_TCP_FLAGS)
		return;
	if (type == COMPONENT_ICMP_TYPE || type == COMPONENT_ICMP_CODE)
		append(&spans, icmp, icmp);
	else
		append(&spans, IPPROTO_TCP, IPPROTO_TCP);
	if (type <= COMPONENT_SOURCE_PORT)
		append(&spans, IPPROTO_UDP, IPPROTO_UDP);
	narrow_field(box, FIELD_PROTOCOL, &spans);
	box->fragments &= KINDS_WITH_HEADER | KINDS_WITH_HEADER << 4;
	box->has_header = true;
}

static void narrow_by(struct box *box, enum oh_family family, const struct component *component)
{
	enum component_type type = component->type;

	narrow_protocols(box, family, type);
	if (type == COMPONENT_UNREAD)
		box->excess = "a part of it is unknown";
	else if (component_is_prefix(type) && component->offset)
		box->excess = "access lists do not match an address at an offset";
	else if (component_is_prefix(type))
		box->prefixes[type - COMPONENT_DESTINATION] = component->prefix;
	else if (type == COMPONENT_TCP_FLAGS)
		narrow_tcp_flags(box, component);
	else if (type == COMPONENT_FRAGMENT)
		narrow_fragments(box, family, component);
	else if (type == COMPONENT_FLOW_LABEL)
		narrow_flow_label(box, component);
	else if (type != COMPONENT_PORT)
		narrow_by_terms(box, plain_fields[type].field, component, plain_fields[type].max);
}

static bool holds_any(const struct box *box)
{
	for (enum field field = 0; field < FIELDS; field++)
		if (box->fields[field].tested && !box->fields[field].count)
			return false;
	return box->fragments;
}

unsigned boxes_of(const struct rule *rule, struct box boxes[BOXES_MAX])
{
	const struct oh_prefix everywhere = {{.family = rule->family}};
	const struct component *port = NULL;
	unsigned count;

	boxes[0] = (struct box){{everywhere, everywhere}, UINT8_MAX};
	for (unsigned i = 0; i < rule->count; i++) {
		narrow_by(&boxes[0], rule->family, &rule->components[i]);
		if (rule->components[i].type == COMPONENT_PORT)
			port = &rule->components[i];
	}
	if (!port)
		return holds_any(&boxes[0]);
	boxes[1] = boxes[0];
	narrow_by_terms(&boxes[0], FIELD_SOURCE_PORT, port, UINT16_MAX);
	count = holds_any(&boxes[0]);
	if (!count)
		boxes[0] = boxes[1];
	narrow_by_terms(&boxes[count], FIELD_DESTINATION_PORT, port, UINT16_MAX);
	return count + holds_any(&boxes[count]);
}

static bool nest(const struct oh_prefix *a, const struct oh_prefix *b)
{
	return a->length < b->length ? oh_prefix_contains(a, &b->addr)
				     : oh_prefix_contains(b, &a->addr);
}

bool box_is_near(const struct box *box, const struct rule *rule)
{
	if (box->prefixes[0].addr.family != rule->family)
		return false;
	for (unsigned i = 0; i < rule->count && component_is_prefix(rule->components[i].type);
	     i++) {
		const struct component *address = &rule->components[i];

		if (!address->offset &&
		    !nest(&box->prefixes[address->type - COMPONENT_DESTINATION], &address->prefix))
			return false;
	}
	return true;
}

bool box_narrow(struct box *box, const struct box *other)
{
	for (unsigned side = 0; side < 2; side++) {
		if (!nest(&box->prefixes[side], &other->prefixes[side]))
			return false;
		if (other->prefixes[side].length > box->prefixes[side].length)
			box->prefixes[side] = other->prefixes[side];
	}
	for (enum field field = 0; field < FIELDS; field++)
		narrow_field(box, field, &other->fields[field]);
	box->fragments &= other->fragments;
	box->has_header |= other->has_header;
	box->excess = box->excess ?: other->excess;
	return holds_any(box);
}
