/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/base/addr.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/number.h"

_Static_assert(sizeof(struct oh_prefix) == 18, "prefixes are compared as bytes");

int oh_addr_compare(const struct oh_addr *a, const struct oh_addr *b)
{
	if (a->family != b->family)
		return a->family - b->family;
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes));
}

int oh_prefix_compare(const struct oh_prefix *a, const struct oh_prefix *b)
{
	int order = oh_addr_compare(&a->addr, &b->addr);

	return order ? order : a->length - b->length;
}

/* The bits of one 64-bit half of an address that lie past `length`, in network order. */
static uint64_t host_bits(unsigned length, unsigned half)
{
	unsigned network = length - OH_MIN(length, 64 * half);

	return network >= 64 ? 0 : htobe64(UINT64_MAX >> network);
}

bool oh_prefix_mask(struct oh_prefix *prefix)
{
	uint64_t halves[2], stray = 0;

	memcpy(halves, prefix->addr.bytes, sizeof(halves));
	for (unsigned i = 0; i < 2; i++) {
		stray |= halves[i] & host_bits(prefix->length, i);
		halves[i] &= ~host_bits(prefix->length, i);
	}
	memcpy(prefix->addr.bytes, halves, sizeof(halves));
	return stray != 0;
}

struct oh_addr oh_prefix_last(const struct oh_prefix *prefix)
{
	uint64_t halves[2];

	memcpy(halves, prefix->addr.bytes, sizeof(halves));
	for (unsigned i = 0; i < 2; i++)
		halves[i] |= host_bits(prefix->length, i);
	return oh_addr_from_bytes(prefix->addr.family, halves);
}

bool oh_prefix_contains(const struct oh_prefix *prefix, const struct oh_addr *addr)
{
	struct oh_prefix network = *prefix, other = {*addr, prefix->length};

	oh_prefix_mask(&network);
	oh_prefix_mask(&other);
	return oh_prefix_equal(&network, &other);
}

int oh_addr_parse(const char *text, struct oh_addr *addr, struct oh_error *error)
{
	struct oh_addr parsed = {.family = strchr(text, ':') ? OH_IPV6 : OH_IPV4};

	if (inet_pton(parsed.family == OH_IPV6 ? AF_INET6 : AF_INET, text, parsed.bytes) != 1)
		return oh_fail(error, EINVAL, "'%.60s' is not an IP address", text);
	*addr = parsed;
	return 0;
}

int oh_prefix_parse(const char *text, struct oh_prefix *prefix, struct oh_error *error)
{
	const char *slash = strchrnul(text, '/');
	char address[INET6_ADDRSTRLEN] = "";
	struct oh_addr addr;
	uint64_t length;

	if ((size_t)(slash - text) < sizeof(address))
		memcpy(address, text, slash - text);
	if (oh_addr_parse(address, &addr, NULL) < 0)
		return oh_fail(error, EINVAL, "'%.60s' is not an IP prefix", text);
	length = oh_family_bits(addr.family);
	if (*slash && !oh_parse_uint(slash + 1, length, &length))
		return oh_fail(error, EINVAL, "'%.60s' needs a prefix length from 0 to %u", text,
			       oh_family_bits(addr.family));
	*prefix = (struct oh_prefix){addr, length};
	return 0;
}

int oh_prefix_parse_strict(const char *text, struct oh_prefix *prefix, struct oh_error *error)
{
	int rc = oh_prefix_parse(text, prefix, error);

	if (rc == 0 && oh_prefix_mask(prefix))
		return oh_fail(error, EINVAL, "%s has host bits set; did you mean %s?", text,
			       oh_prefix_text(prefix).s);
	return rc;
}

int oh_mac_parse(const char *text, struct oh_mac *mac, struct oh_error *error)
{
	const char *at = text;
	struct oh_mac parsed;

	for (size_t i = 0; i < sizeof(parsed.bytes); i++) {
		size_t digits = strspn(at, "0123456789abcdefABCDEF");
		bool last = i == sizeof(parsed.bytes) - 1;
		char next = at[digits];

		if (digits < 1 || digits > 2 || (last ? next != '\0' : next != ':' && next != '-'))
			return oh_fail(error, EINVAL,
				       "'%.60s' is not a MAC address like 02:00:00:00:00:01", text);
		parsed.bytes[i] = strtoul(at, NULL, 16);
		at += digits + 1;
	}
	*mac = parsed;
	return 0;
}

struct oh_text oh_addr_text(const struct oh_addr *addr)
{
	struct oh_text text = {""};

	inet_ntop(addr->family == OH_IPV6 ? AF_INET6 : AF_INET, addr->bytes, text.s,
		  sizeof(text.s));
	return text;
}

struct oh_text oh_prefix_text(const struct oh_prefix *prefix)
{
	struct oh_text text = oh_addr_text(&prefix->addr);
	size_t used = strlen(text.s);

	snprintf(text.s + used, sizeof(text.s) - used, "/%u", prefix->length);
	return text;
}

struct oh_text oh_mac_text(const struct oh_mac *mac)
{
	const uint8_t *b = mac->bytes;
	struct oh_text text;

	snprintf(text.s, sizeof(text.s), "%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2], b[3],
		 b[4], b[5]);
	return text;
}
