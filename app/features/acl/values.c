/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/acl/values.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <strings.h>

#include "app/command/words.h"
#include "app/features/acl/acl.h"
#include "lib/base/number.h"

#define ITEM_SIZE 96 /* every flag by name, and again as the mask */

/* A list ends with NULL. A value is written by its first name. */
struct name {
	const char *text;
	uint8_t value;
};

static const struct name protocols[] = {
	{"tcp", IPPROTO_TCP},
	{"udp", IPPROTO_UDP},
	{"icmp", IPPROTO_ICMP},
	{"icmpv6", IPPROTO_ICMPV6},
	{"sctp", IPPROTO_SCTP},
	{"gre", IPPROTO_GRE},
	{"esp", IPPROTO_ESP},
	{"ah", IPPROTO_AH},
	{"igmp", IPPROTO_IGMP},
	{"ipip", IPPROTO_IPIP},
	{"dccp", IPPROTO_DCCP},
	{"udplite", IPPROTO_UDPLITE},
	{"ospf", 89},
	{"pim", IPPROTO_PIM},
	{"vrrp", 112},
	{"ipv6-icmp", IPPROTO_ICMPV6},
	{"icmp6", IPPROTO_ICMPV6},
	{0},
};

/* RFC 2474, 2597, 3246, 5865 and 8622. */
static const struct name code_points[] = {
	{"be", 0},    {"le", 1},    {"cs0", 0},	  {"cs1", 8},	{"cs2", 16},
	{"cs3", 24},  {"cs4", 32},  {"cs5", 40},  {"cs6", 48},	{"cs7", 56},
	{"af11", 10}, {"af12", 12}, {"af13", 14}, {"af21", 18}, {"af22", 20},
	{"af23", 22}, {"af31", 26}, {"af32", 28}, {"af33", 30}, {"af41", 34},
	{"af42", 36}, {"af43", 38}, {"va", 44},	  {"ef", 46},	{0},
};

static const struct name tcp_flags[] = {
	{"none", 0},   {"all", 0xff}, {"fin", 0x01}, {"syn", 0x02}, {"rst", 0x04}, {"psh", 0x08},
	{"ack", 0x10}, {"urg", 0x20}, {"ece", 0x40}, {"cwr", 0x80}, {0},
};

static const struct name fragment_kinds[] = {
	{"whole", OH_FRAGMENT_NONE},
	{"first", OH_FRAGMENT_FIRST},
	{"later", OH_FRAGMENT_MIDDLE | OH_FRAGMENT_LAST},
	{"middle", OH_FRAGMENT_MIDDLE},
	{"last", OH_FRAGMENT_LAST},
	{0},
};

const char *const field_keywords[OH_MATCH_TCP_FLAGS] = {
	[OH_MATCH_PROTOCOL] = "proto",
	[OH_MATCH_SOURCE_PORT] = "sport",
	[OH_MATCH_DESTINATION_PORT] = "dport",
	[OH_MATCH_LENGTH] = "length",
	[OH_MATCH_TTL] = "ttl",
	[OH_MATCH_DSCP] = "dscp",
	[OH_MATCH_ICMP_TYPE] = "icmp-type",
	[OH_MATCH_ICMP_CODE] = "icmp-code",
};

static const struct {
	uint16_t max;
	const char *what;
	const struct name *names;
} fields[OH_MATCH_TCP_FLAGS] = {
	[OH_MATCH_PROTOCOL] = {UINT8_MAX, "a protocol such as tcp, udp or icmp, or a number",
			       protocols},
	[OH_MATCH_SOURCE_PORT] = {UINT16_MAX, "a port"},
	[OH_MATCH_DESTINATION_PORT] = {UINT16_MAX, "a port"},
	[OH_MATCH_LENGTH] = {UINT16_MAX, "a length"},
	[OH_MATCH_TTL] = {UINT8_MAX, "a TTL"},
	[OH_MATCH_DSCP] = {DSCP_MAX, "a DSCP such as ef, af11 or cs1, or a number", code_points},
	[OH_MATCH_ICMP_TYPE] = {UINT8_MAX, "an ICMP type"},
	[OH_MATCH_ICMP_CODE] = {UINT8_MAX, "an ICMP code"},
};

void text_add(struct text *text, const char *more)
{
	text->end = stpcpy(text->end, more);
}

void text_add_number(struct text *text, unsigned number)
{
	if (number >= 10)
		text_add_number(text, number / 10);
	text_add(text, (char[]){(char)('0' + number % 10), '\0'});
}

/* A name, a decimal number, or a hexadecimal one after 0x. */
static bool read_number(const char *word, const struct name *name, uint16_t max, uint16_t *value)
{
	uint64_t number = UINT64_MAX;

	if (strncasecmp(word, "0x", 2) != 0)
		oh_parse_uint(word, max, &number);
	else if (word[2] && !word[2 + strspn(word + 2, "0123456789abcdefABCDEF")])
		number = strtoull(word, NULL, 16);
	for (; number > max && name && name->text; name++)
		if (strcasecmp(name->text, word) == 0)
			number = name->value;
	*value = number;
	return number <= max;
}

/*
 * Copies what precedes the next separator, and moves past that; to NULL after the last item. One
 * that is too long comes out cut, and with a mark that makes it no value.
 */
static bool next_item(const char **list, char separator, char item[ITEM_SIZE])
{
	const char *end = *list ? strchrnul(*list, separator) : NULL;

	if (!end)
		return false;
	if (end - *list < ITEM_SIZE)
		*(char *)mempcpy(item, *list, end - *list) = '\0';
	else
		memcpy(mempcpy(item, *list, ITEM_SIZE - sizeof("...")), "...", sizeof("..."));
	*list = *end ? end + 1 : NULL;
	return true;
}

int value_read(enum oh_match_field field, const char *word, uint16_t *value, struct oh_error *error)
{
	if (read_number(word, fields[field].names, fields[field].max, value))
		return 0;
	return oh_fail(error, EINVAL, "%s is not %s from 0 to %u", words_show(word).s,
		       fields[field].what, fields[field].max);
}

static int read_range(enum oh_match_field field, char *item, struct oh_range *range,
		      struct oh_error *error)
{
	char *dash = *item ? strchr(item + 1, '-') : NULL;

	/* A name may have a dash of its own. */
	if (!dash || read_number(item, fields[field].names, fields[field].max, &range->first)) {
		int rc = value_read(field, item, &range->first, error);

		range->last = range->first;
		return rc;
	}
	*dash = '\0';
	if (value_read(field, item, &range->first, error) < 0 ||
	    value_read(field, dash + 1, &range->last, error) < 0)
		return -EINVAL;
	if (range->first > range->last)
		return oh_fail(error, EINVAL, "the range %s-%s runs backwards", item, dash + 1);
	return 0;
}

int ranges_read(enum oh_match_field field, const char *word, struct rule_field *ranges,
		struct oh_error *error)
{
	char item[ITEM_SIZE];

	while (next_item(&word, ',', item)) {
		if (ranges->count == RULE_RANGES_MAX)
			return oh_fail(error, E2BIG, "there can be at most %u ranges",
				       RULE_RANGES_MAX);
		if (read_range(field, item, &ranges->ranges[ranges->count++], error) < 0)
			return -EINVAL;
	}
	return 0;
}

void ranges_write(enum oh_match_field field, const struct rule_field *ranges, struct text *text)
{
	for (unsigned i = 0; i < ranges->count; i++) {
		struct oh_range range = ranges->ranges[i];
		const struct name *name = protocols;

		text_add(text, i ? "," : "");
		while (field == OH_MATCH_PROTOCOL && name->text && name->value != range.first)
			name++;
		if (field == OH_MATCH_PROTOCOL && name->text && range.first == range.last)
			text_add(text, name->text);
		else
			text_add_number(text, range.first);
		if (range.first < range.last) {
			text_add(text, "-");
			text_add_number(text, range.last);
		}
	}
}

static void write_bits(uint8_t bits, const struct name *name, struct text *text)
{
	for (const char *comma = ""; name->text; name++) {
		if (name->value ? (bits & name->value) != name->value : bits != 0)
			continue;
		text_add(text, comma);
		text_add(text, name->text);
		comma = ",";
		bits &= ~name->value;
		if (!bits)
			return;
	}
}

static int flag_set_read(const char *word, uint8_t *flags, struct oh_error *error)
{
	char item[ITEM_SIZE];
	uint16_t bits;

	for (*flags = 0; next_item(&word, ',', item); *flags |= bits)
		if (!read_number(item, tcp_flags, UINT8_MAX, &bits))
			return oh_fail(
				error, EINVAL,
				"%s is not fin, syn, rst, psh, ack, urg, ece, cwr, all, none "
				"or a number up to 0xff",
				words_show(item).s);
	return 0;
}

int acl_read_value(enum oh_match_field field, const char *word, uint16_t *value,
		   struct oh_error *error)
{
	uint8_t flags;
	int rc;

	if (field != OH_MATCH_TCP_FLAGS)
		return value_read(field, word, value, error);
	rc = flag_set_read(word, &flags, error);
	*value = flags;
	return rc;
}

static int read_masked_flags(char *item, struct masked_flags *flags, struct oh_error *error)
{
	char *slash = strchr(item, '/');

	if (slash)
		*slash = '\0';
	if (flag_set_read(item, &flags->value, error) < 0 ||
	    (slash && flag_set_read(slash + 1, &flags->mask, error) < 0))
		return -EINVAL;
	if (!slash)
		flags->mask = flags->value ? flags->value : UINT8_MAX;
	if (flags->value & ~flags->mask)
		return oh_fail(error, EINVAL, "the flags %s are not all in the mask %s", item,
			       slash + 1);
	return 0;
}

int flags_read(const char *word, struct rule_flags *all, struct oh_error *error)
{
	char item[ITEM_SIZE];

	while (next_item(&word, '|', item)) {
		if (all->count == RULE_RANGES_MAX)
			return oh_fail(error, E2BIG, "there can be at most %u alternatives",
				       RULE_RANGES_MAX);
		if (read_masked_flags(item, &all->any[all->count++], error) < 0)
			return -EINVAL;
	}
	return 0;
}

void flags_write(const struct rule_flags *all, struct text *text)
{
	for (unsigned i = 0; i < all->count; i++) {
		struct masked_flags flags = all->any[i];

		text_add(text, i ? "|" : "");
		write_bits(flags.value, tcp_flags, text);
		if (flags.mask != (flags.value ? flags.value : UINT8_MAX)) {
			text_add(text, "/");
			write_bits(flags.mask, tcp_flags, text);
		}
	}
}

int fragments_read(const char *word, uint8_t *kinds, struct oh_error *error)
{
	char item[ITEM_SIZE];

	while (next_item(&word, ',', item)) {
		const struct name *name = fragment_kinds;

		while (name->text && strcasecmp(name->text, item) != 0)
			name++;
		if (!name->text)
			return oh_fail(error, EINVAL,
				       "%s is not whole, first, middle, last or later",
				       words_show(item).s);
		*kinds |= name->value;
	}
	return 0;
}

void fragments_write(uint8_t kinds, struct text *text)
{
	write_bits(kinds, fragment_kinds, text);
}
