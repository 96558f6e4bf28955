/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/field.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/number.h"

#define DIGITS "0123456789"

static bool looks_like_ipv4(const char *text)
{
	size_t groups = 0, widest = 0, width;

	while ((width = strspn(text, DIGITS)) > 0) {
		groups++;
		widest = OH_MAX(widest, width);
		text += width;
		if (*text != '.')
			break;
		text++;
	}
	return groups > 3 || (groups == 3 && widest < 4) || (groups == 2 && *text == '/');
}

static bool looks_like_ipv6(const char *text)
{
	size_t length = strspn(text, DIGITS "abcdefABCDEF:"), colons = 0;

	for (size_t i = 0; i < length; i++)
		colons += text[i] == ':';
	/* Two colons make a time of day. */
	return colons > 2 || memmem(text, length, "::", 2) ||
	       (colons && strspn(text, DIGITS) && strchr(text, '/'));
}

bool oh_field_looks_like_address(const char *text)
{
	return looks_like_ipv4(text) || looks_like_ipv6(text + (*text == '['));
}

/* Other leading zeros stay an error: some programs read them as octal. */
static bool parse_padded_ipv4(const char *text, struct oh_addr *addr)
{
	*addr = (struct oh_addr){.family = OH_IPV4};
	for (unsigned i = 0; i < 4; i++, text += 4) {
		unsigned long octet = strtoul(text, NULL, 10);

		if (strspn(text, DIGITS) != 3 || text[3] != (i < 3 ? '.' : '\0') || octet > 255)
			return false;
		addr->bytes[i] = octet;
	}
	return true;
}

int oh_field_address(const char *text, struct oh_addr *addr, struct oh_error *error)
{
	if (oh_addr_parse(text, addr, NULL) == 0 || parse_padded_ipv4(text, addr))
		return 0;
	return oh_fail(error, EINVAL, "'%.60s' is not an IP address", text);
}

/* The length that an IPv4 netmask stands for, or -1. */
static int netmask_length(const char *text)
{
	struct oh_addr mask;
	uint32_t hosts;

	if (oh_field_address(text, &mask, NULL) < 0 || mask.family != OH_IPV4)
		return -1;
	hosts = ~oh_addr_to_ipv4(&mask);
	return hosts & (hosts + 1) ? -1 : 32 - __builtin_popcount(hosts);
}

int oh_field_length(const char *text, struct oh_prefix *prefix, struct oh_error *error)
{
	unsigned bits = oh_family_bits(prefix->addr.family);
	uint32_t length;
	int from_mask;

	text += *text == '/';
	if (oh_field_number(text, bits, &length)) {
		prefix->length = length;
		return 0;
	}
	from_mask = prefix->addr.family == OH_IPV4 ? netmask_length(text) : -1;
	if (from_mask < 0)
		return oh_fail(error, EINVAL, "'%.60s' is not a prefix length from 0 to %u%s", text,
			       bits, bits == 32 ? ", or a netmask" : "");
	prefix->length = from_mask;
	return 0;
}

int oh_field_prefix(const char *text, struct oh_prefix *prefix, struct oh_error *error)
{
	const char *slash = strchrnul(text, '/');
	char address[sizeof(struct oh_text)] = "";

	if (!*text)
		return oh_fail(error, EINVAL, "the column of addresses is empty");
	if ((size_t)(slash - text) < sizeof(address))
		memcpy(address, text, slash - text);
	if (oh_field_address(address, &prefix->addr, NULL) < 0)
		return oh_fail(error, EINVAL, "'%.60s' is not an IP address or prefix", text);
	prefix->length = oh_family_bits(prefix->addr.family);
	if (*slash && oh_field_length(slash, prefix, error) < 0) {
		oh_error_prefix(error, "in %.60s", text);
		return -EINVAL;
	}
	return 0;
}

bool oh_field_is_netmask(const char *text, const struct oh_prefix *prefix)
{
	if (prefix->addr.family != OH_IPV4)
		return false;
	if (strcmp(text, "0.0.0.0") == 0)
		return oh_addr_to_ipv4(&prefix->addr) == 0;
	/* No host has an address in 255/8, so a faulty mask is still taken for a mask. */
	return strncmp(text, "255.", 4) == 0 || (strchr(text, '.') && netmask_length(text) > 0);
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

int oh_field_name_rank(const char *name, const char *names)
{
	char plain[32];
	size_t length = 0;

	for (; *name && length < sizeof(plain); name++) {
		char c = *name >= 'A' && *name <= 'Z' ? *name - 'A' + 'a' : *name;

		if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || (uint8_t)c >= 0x80)
			plain[length++] = c;
	}
	for (int rank = 0; *names; rank++) {
		size_t width = strcspn(names, " ");

		if (width == length && memcmp(names, plain, length) == 0)
			return rank;
		names += width + (names[width] == ' ');
	}
	return -1;
}
