/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/field.h"

#include <ctype.h>

#define WORD_MAX 32 /* longer than any that is looked for */

static char lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static size_t count_digits(const char *text)
{
	size_t count = 0;

	while (text[count] >= '0' && text[count] <= '9')
		count++;
	return count;
}

static bool looks_like_ipv4(const char *text)
{
	size_t groups = 0, widest = 0, width;

	while ((width = count_digits(text)) > 0) {
		groups++;
		widest = OH_MAX(widest, width);
		text += width;
		if (*text != '.')
			break;
		text++;
	}
	return groups > 3 || (groups == 3 && widest < 4) || (groups == 2 && *text == '/') ||
	       (groups && *text == '*' && text[-1] == '.');
}

static bool looks_like_ipv6(const char *text)
{
	size_t colons = 0;

	for (const char *at = text; *at == ':' || isxdigit((uint8_t)*at); at++) {
		colons += *at == ':';
		/* Two colons make a time of day. */
		if (colons > 2 || (at[0] == ':' && at[1] == ':'))
			return true;
	}
	return colons && count_digits(text) && strchr(text, '/');
}

bool oh_field_looks_like_address(const char *text)
{
	return looks_like_ipv4(text) || looks_like_ipv6(text + (*text == '['));
}

const char *oh_field_scan_ipv4(const char *text, struct oh_addr *addr)
{
	const char *at = text;
	bool has_padding = false;
	uint32_t number = 0;

	/* An octet's width is as good as random, so no branch depends on it. */
	for (unsigned i = 0; i < 4; i++) {
		unsigned first, second, third, has_second, has_third, octet;

		if ((i && *at++ != '.') || (first = *at - '0') > 9)
			return NULL;
		second = at[1] - '0';
		has_second = second <= 9;
		third = at[1 + has_second] - '0';
		has_third = third <= 9;
		octet = first + has_second * (9 * first + second);
		octet += has_third * (9 * octet + third);
		if (octet > 255)
			return NULL;
		has_padding |= has_second & (first == 0);
		number = number << 8 | octet;
		at += 1 + has_second + has_third;
	}
	*addr = oh_addr_from_ipv4(number);
	/* Other leading zeros stay an error: some programs read them as octal. */
	return has_padding && at - text != strlen("000.000.000.000") ? NULL : at;
}

bool oh_field_is_address(const char *text, struct oh_addr *addr)
{
	const char *end = oh_field_scan_ipv4(text, addr);

	return end ? !*end : strchr(text, ':') && oh_addr_parse(text, addr, NULL) == 0;
}

int oh_field_address(const char *text, struct oh_addr *addr, struct oh_error *error)
{
	if (oh_field_is_address(text, addr))
		return 0;
	return oh_fail(error, EINVAL, "'%.60s' is not an IP address", text);
}

/* Reads the digits at the start of `text`, and returns what follows them; or NULL. */
static const char *read_digits(const char *text, uint32_t max, uint32_t *number)
{
	const char *at = text;
	uint64_t value = 0;

	while (*at >= '0' && *at <= '9' && value <= max)
		value = value * 10 + (*at++ - '0');
	if (at == text || value > max)
		return NULL;
	*number = value;
	return at;
}

bool oh_field_number(const char *text, uint32_t max, uint32_t *number)
{
	text = read_digits(text, max, number);
	return text && (!*text || strcmp(text, ".0") == 0 || strcmp(text, ".00") == 0);
}

bool oh_field_as_number(const char *text, uint32_t *number)
{
	if (strncasecmp(text, "AS", 2) == 0)
		text += 2;
	if (oh_field_number(text, UINT32_MAX, number))
		return true;
	if (strchr(text, ',') && *text != '{')
		return false;
	text += *text == '{';
	while ((text = read_digits(text, UINT32_MAX, number)) && (*text == '_' || *text == ','))
		text++;
	return text && !text[*text == '}'];
}

bool oh_field_is_integer(const char *text)
{
	size_t digits = count_digits(text);

	return digits && (!text[digits] || strcmp(text + digits, ".0") == 0);
}

/* Where `word` stands among `choices`; or -1. Each line asks this often, and strstr() is fast. */
static int find_word(const char *word, size_t length, const char *choices)
{
	if (length == 0)
		return *choices == ' ' ? 0 : -1;
	for (const char *at = choices; (at = strstr(at, word)); at++)
		if ((at == choices || at[-1] == ' ') && (at[length] == ' ' || !at[length]))
			return at - choices;
	return -1;
}

bool oh_field_is(const char *word, const char *choices)
{
	char plain[WORD_MAX + 1];
	size_t length = 0;

	for (; word[length]; length++) {
		if (length == WORD_MAX || word[length] == ' ')
			return false;
		plain[length] = lower(word[length]);
	}
	plain[length] = '\0';
	return length && find_word(plain, length, choices) >= 0;
}

int oh_field_name_rank(const char *name, const char *names)
{
	char plain[WORD_MAX + 1];
	size_t length = 0;

	for (; *name && length < WORD_MAX; name++) {
		char c = lower(*name);

		if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || (uint8_t)c >= 0x80)
			plain[length++] = c;
	}
	plain[length] = '\0';
	return find_word(plain, length, names);
}
