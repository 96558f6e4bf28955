/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading text. Each function moves `*at` past what it took and the blanks after, or stays. */
#pragma once

#include <ctype.h>
#include <stdlib.h>

#include "lib/base/addr.h"

#define NAME_LENGTH_MAX 63

static inline bool scan_word(const char **at, const char *word)
{
	size_t length = strlen(word);

	if (strncmp(*at, word, length) != 0)
		return false;
	*at += length + strspn(*at + length, " \t");
	return true;
}

/* Decimal, or hexadecimal after 0x. */
static inline bool scan_number(const char **at, uint32_t *number)
{
	unsigned long long value;
	char *end;

	if (!isdigit((unsigned char)**at))
		return false;
	value = strtoull(*at, &end, strncmp(*at, "0x", 2) == 0 ? 16 : 10);
	if (value > UINT32_MAX)
		return false;
	*number = value;
	*at = end + strspn(end, " \t");
	return true;
}

/* With a length, or a bare address. */
static inline bool scan_prefix(const char **at, struct oh_prefix *prefix)
{
	size_t length = strspn(*at, "0123456789abcdef.:/");
	struct oh_text text = {""};

	memcpy(text.s, *at, OH_MIN(length, sizeof(text.s) - 1));
	return length < sizeof(text.s) && oh_prefix_parse(text.s, prefix, NULL) == 0 &&
	       scan_word(at, text.s);
}

/* Whether it can stand in a command as it is. */
static inline bool is_name(const char *text)
{
	size_t length = 0;

	while (isalnum((unsigned char)text[length]) ||
	       (text[length] && strchr("-_.", text[length])))
		length++;
	return length && length <= NAME_LENGTH_MAX && !text[length];
}
