/* SPDX-License-Identifier: BSD-3-Clause */
#include "lib/formats/network.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/formats/field.h"

#define ALL_ONES (~(__uint128_t)0)
#define MAPPED_IPV4 0xffff /* the bits above an IPv4 address in ::ffff:0:0/96 */

static __uint128_t low_bits(unsigned count)
{
	return count ? ALL_ONES >> (128 - count) : 0;
}

static unsigned bit_width(__uint128_t number)
{
	uint64_t high = number >> 64, low = number;

	return high ? 128 - __builtin_clzll(high) : low ? 64 - __builtin_clzll(low) : 0;
}

static __uint128_t to_number(const struct oh_addr *addr)
{
	uint64_t halves[2];

	if (addr->family == OH_IPV4)
		return oh_addr_to_ipv4(addr);
	memcpy(halves, addr->bytes, sizeof(halves));
	return (__uint128_t)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static struct oh_addr first_address(const struct oh_network *network)
{
	uint64_t halves[] = {htobe64(network->first >> 64), htobe64(network->first)};

	return network->family == OH_IPV4 ? oh_addr_from_ipv4(network->first)
					  : oh_addr_from_bytes(OH_IPV6, halves);
}

struct oh_text oh_network_text(const struct oh_network *network)
{
	struct oh_addr first = first_address(network);

	return oh_addr_text(&first);
}

void oh_network_widen(struct oh_network *network, unsigned length)
{
	__uint128_t hosts = low_bits(oh_family_bits(network->family) - length);

	network->masked = (network->first & hosts) != 0;
	network->first &= ~hosts;
	network->last = network->first | hosts;
	network->bare = false;
}

struct oh_network oh_network_everything(enum oh_family family)
{
	return (struct oh_network){0, low_bits(oh_family_bits(family)), family};
}

bool oh_network_is_everything(const struct oh_network *network)
{
	return network->first == 0 && network->last == low_bits(oh_family_bits(network->family));
}

static bool is_low_bits(__uint128_t number)
{
	return (number & (number + 1)) == 0;
}

bool oh_network_is_prefix(const struct oh_network *network)
{
	__uint128_t hosts = network->last - network->first;

	return is_low_bits(hosts) && !(network->first & hosts);
}

bool oh_network_is_rounded(const struct oh_network *network)
{
	return ((network->first & 0xff) == 0 && (network->last & 0xff) == 0xff) ||
	       (oh_network_is_prefix(network) && network->last - network->first >= 7);
}

/* A mask is written as an address of the family, or as 0xffffff00. */
static bool parse_mask(const struct oh_network *network, const char *text, __uint128_t *mask)
{
	struct oh_addr addr;

	if (text[0] == '0' && text[1] == 'x' && strspn(text + 2, "0123456789abcdefABCDEF") == 8 &&
	    !text[10])
		addr = oh_addr_from_ipv4(strtoul(text, NULL, 16));
	else if (!strpbrk(text, ".:") || !oh_field_is_address(text, &addr))
		return false;
	*mask = to_number(&addr);
	return addr.family == network->family;
}

int oh_network_set_length(struct oh_network *network, const char *text, struct oh_error *error)
{
	unsigned bits = oh_family_bits(network->family);
	__uint128_t mask;
	uint32_t length;

	text += *text == '/';
	if (!oh_field_number(text, bits, &length)) {
		bool is_mask = parse_mask(network, text, &mask);

		if (is_mask && is_low_bits(mask ^ low_bits(bits)))
			mask ^= low_bits(bits);
		if (!is_mask || !is_low_bits(mask))
			return oh_fail(error, EINVAL,
				       "'%.60s' is not a prefix length from 0 to %u, or a mask "
				       "without gaps",
				       text, bits);
		length = bits - bit_width(mask);
	}
	oh_network_widen(network, length);
	return 0;
}

int oh_network_set_wildcard(struct oh_network *network, const char *text, struct oh_error *error)
{
	__uint128_t mask;

	if (strcmp(text, "0") == 0)
		mask = 0;
	else if (!parse_mask(network, text, &mask) || !is_low_bits(mask))
		return oh_fail(error, EINVAL, "'%.60s' is not a wildcard mask without gaps", text);
	oh_network_widen(network, oh_family_bits(network->family) - bit_width(mask));
	return 0;
}

bool oh_network_is_mask(const struct oh_network *network, const char *text)
{
	__uint128_t mask;

	/* No host has an address in 255/8 or 0/8, so a faulty mask is still taken for a mask. */
	if (network->family == OH_IPV4 && strncmp(text, "255.", 4) == 0)
		return true;
	if (!parse_mask(network, text, &mask))
		return false;
	if (network->family == OH_IPV6)
		return mask >> 112 == 0xffff;
	if (mask == 0)
		return network->first == 0;
	if (is_low_bits(mask ^ UINT32_MAX))
		return true;
	/* Above the address, a wildcard mask is as well the end of a range. */
	return mask < network->first && (mask >> 24 == 0 || is_low_bits(mask));
}

static int end_range(struct oh_network *network, __uint128_t last, const char *text,
		     struct oh_error *error)
{
	if (last < network->first)
		return oh_fail(error, EINVAL, "the range %s-%.60s ends before it starts",
			       oh_network_text(network).s, text);
	network->last = last;
	network->bare = false;
	return 0;
}

int oh_network_set_last(struct oh_network *network, const char *text, struct oh_error *error)
{
	struct oh_addr last;

	if (oh_field_address(text, &last, error) < 0)
		return -EINVAL;
	if (last.family != network->family)
		return oh_fail(error, EINVAL, "the range %s-%s mixes IPv4 and IPv6",
			       oh_network_text(network).s, text);
	return end_range(network, to_number(&last), text, error);
}

static bool parse_integer(const char *text, __uint128_t *number)
{
	const char *at = text;

	for (*number = 0; *at >= '0' && *at <= '9'; at++)
		if (*number > ALL_ONES / 10 ||
		    __builtin_add_overflow(*number * 10, *at - '0', number))
			return false;
	return at > text && (!*at || strcmp(at, ".0") == 0);
}

int oh_network_set_size(struct oh_network *network, const char *text, struct oh_error *error)
{
	__uint128_t size, room = low_bits(oh_family_bits(network->family)) - network->first;

	if (!parse_integer(text, &size) || size == 0 || size - 1 > room)
		return oh_fail(error, EINVAL, "'%.60s' is not a number of addresses", text);
	return end_range(network, network->first + size - 1, text, error);
}

int oh_network_parse_integers(const char *first, const char *last, struct oh_network *network,
			      struct oh_error *error)
{
	__uint128_t from, to;

	if (!parse_integer(first, &from) || !parse_integer(last, &to))
		return oh_fail(error, EINVAL, "'%.40s' to '%.40s' is not a range of two integers",
			       first, last);
	if (from >> 32 == MAPPED_IPV4 && to >> 32 == MAPPED_IPV4) {
		from &= UINT32_MAX;
		to &= UINT32_MAX;
	}
	*network = (struct oh_network){from, from, (from | to) >> 32 ? OH_IPV6 : OH_IPV4};
	return end_range(network, to, last, error);
}

static void set_address(struct oh_network *network, const struct oh_addr *addr)
{
	__uint128_t number = to_number(addr);

	*network = (struct oh_network){number, number, addr->family, .bare = true};
}

/* Cuts "192.0.2.1:80" and "[2001:db8::1]:80" down to their addresses. */
static const char *without_port(char *text)
{
	char *colon = strrchr(text, ':');
	uint32_t port;

	if (colon && colon > text && oh_field_number(colon + 1, UINT16_MAX, &port) &&
	    (colon[-1] == ']' || colon == strchr(text, ':')))
		*colon = '\0';
	if (*text != '[' || text[strlen(text) - 1] != ']')
		return text;
	text[strlen(text) - 1] = '\0';
	return text + 1;
}

/* Turns each closing ".*" into ".0", and counts them. */
static unsigned take_stars(char *text)
{
	unsigned stars = 0;

	for (size_t end = strlen(text); end > 2 && strncmp(text + end - 2, ".*", 2) == 0;
	     end -= 2) {
		text[end - 1] = '0';
		stars++;
	}
	return stars;
}

/* Reads the address that opens `text`, and returns what follows it; or NULL. */
static const char *parse_address(const char *text, struct oh_network *network)
{
	char copy[64];
	struct oh_addr addr;
	const char *rest = oh_field_scan_ipv4(text, &addr);
	unsigned stars = 0;

	if (OH_UNLIKELY(!rest || (*rest && *rest != '/'))) {
		rest = text + strcspn(text, "/- ");
		if ((size_t)(rest - text) >= sizeof(copy))
			return NULL;
		*(char *)mempcpy(copy, text, rest - text) = '\0';
		stars = *rest ? 0 : take_stars(copy);
		if (!oh_field_is_address(copy, &addr) &&
		    (*rest == '/' || !oh_field_is_address(without_port(copy), &addr)))
			return NULL;
	}
	set_address(network, &addr);
	if (stars)
		oh_network_widen(network, oh_family_bits(addr.family) - 8 * stars);
	return rest;
}

static const char *skip_spaces(const char *text)
{
	while (*text == ' ')
		text++;
	return text;
}

int oh_network_parse(const char *text, struct oh_network *network, struct oh_error *error)
{
	const char *rest = parse_address(text, network);

	if (!*text)
		return oh_fail(error, EINVAL, "the column of addresses is empty");
	if (rest && !*(rest = skip_spaces(rest)))
		return 0;
	if (rest && *rest == '-')
		return oh_network_set_last(network, skip_spaces(rest + 1), error);
	if (!rest || (*rest != '/' && !oh_network_is_mask(network, rest)))
		return oh_fail(error, EINVAL, "'%.60s' is not an IP address or prefix", text);
	if (oh_network_set_length(network, skip_spaces(rest + (*rest == '/')), error) == 0)
		return 0;
	oh_error_prefix(error, "in %.60s", text);
	return -EINVAL;
}

/* A mask may repeat what the length has said. */
static bool repeats_length(const struct oh_network *network, const char *text)
{
	struct oh_network again = *network;

	return (*text == '2' || *text == '0') && oh_network_is_mask(network, text) &&
	       oh_network_set_length(&again, text, NULL) == 0 && again.first == network->first &&
	       again.last == network->last;
}

int oh_network_read(char *const *words, unsigned count, unsigned *at, struct oh_network *network,
		    struct oh_error *error)
{
	int rc = oh_network_parse(*at < count ? words[*at] : "", network, error);
	const char *next, *value;

	if (++*at >= count || rc < 0)
		return rc;
	next = words[*at];
	if (!network->bare) {
		*at += repeats_length(network, next);
		return 0;
	}
	if (*next == '/' || oh_network_is_mask(network, next))
		return oh_network_set_length(network, words[(*at)++], error);
	if (*at + 1 == count || (*next >= '0' && *next <= '9'))
		return 0;
	value = words[*at + 1];
	if (oh_field_name_rank(next, "netmask mask subnetmask prefixlen prefixlength masklen") >= 0)
		rc = oh_network_set_length(network, value, error);
	else if (oh_field_name_rank(next, "wildcard") >= 0)
		rc = oh_network_set_wildcard(network, value, error);
	else if (strcmp(next, "-") == 0 && oh_field_looks_like_address(value))
		rc = oh_network_set_last(network, value, error);
	else
		return 0;
	*at += 2;
	return rc;
}

bool oh_network_take(struct oh_network *network, struct oh_prefix *prefix)
{
	__uint128_t first = network->first, span = network->last - first;
	/* The prefix is limited by the room left, and by the first address's lowest set bit. */
	__uint128_t hosts =
		(is_low_bits(span) ? span : low_bits(bit_width(span) - 1)) & ~first & (first - 1);

	*prefix = (struct oh_prefix){first_address(network),
				     oh_family_bits(network->family) - bit_width(hosts)};
	network->first += hosts + 1;
	return hosts != span;
}
