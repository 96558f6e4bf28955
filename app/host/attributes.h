/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the attributes of a netlink message, whatever they hold. */
#pragma once

#include <libmnl/libmnl.h>
#include <xxhash.h>

#include "lib/base/addr.h"

#define ATTRIBUTE_TYPES 38 /* all that we read have lower numbers */

/* The attributes of one message. A getter that meets a wrong size sets `bad`, and carries on. */
struct attributes {
	const struct nlattr *by_type[ATTRIBUTE_TYPES];
	bool bad;
};

static inline void index_attributes(struct attributes *set, const void *start, int size)
{
	const struct nlattr *attribute = start;

	*set = (struct attributes){0};
	for (; mnl_attr_ok(attribute, size); attribute = mnl_attr_next(attribute)) {
		if (mnl_attr_get_type(attribute) < ATTRIBUTE_TYPES)
			set->by_type[mnl_attr_get_type(attribute)] = attribute;
		size -= MNL_ALIGN(attribute->nla_len);
	}
	set->bad = size > 0;
}

/* Returns the fixed part of a message, or NULL if it is cut short. */
static inline const void *split(const struct nlmsghdr *header, size_t fixed_size,
				struct attributes *set)
{
	const char *fixed = mnl_nlmsg_get_payload(header);

	if (header->nlmsg_len < MNL_NLMSG_HDRLEN + fixed_size)
		return NULL;
	index_attributes(set, fixed + fixed_size, mnl_nlmsg_get_payload_len(header) - fixed_size);
	return fixed;
}

static inline const void *get(struct attributes *set, unsigned type, size_t size)
{
	const struct nlattr *attribute = set->by_type[type];

	if (attribute && mnl_attr_get_payload_len(attribute) == size)
		return mnl_attr_get_payload(attribute);
	set->bad |= attribute != NULL;
	return NULL;
}

static inline uint32_t get_u32(struct attributes *set, unsigned type, uint32_t otherwise)
{
	const uint32_t *value = get(set, type, sizeof(*value));

	return value ? *value : otherwise;
}

static inline bool get_addr(struct attributes *set, unsigned type, enum oh_family family,
			    struct oh_addr *addr)
{
	const void *bytes = get(set, type, oh_family_bits(family) / 8);

	*addr = bytes ? oh_addr_from_bytes(family, bytes) : (struct oh_addr){.family = family};
	return bytes;
}

/* Other kinds of link have addresses of other sizes, which is no fault. */
static inline bool get_mac(const struct attributes *set, unsigned type, struct oh_mac *mac)
{
	const struct nlattr *attribute = set->by_type[type];

	if (!attribute || mnl_attr_get_payload_len(attribute) != sizeof(*mac))
		return false;
	memcpy(mac, mnl_attr_get_payload(attribute), sizeof(*mac));
	return true;
}

static inline uint32_t hash_attribute(const struct attributes *set, unsigned type, uint32_t seed)
{
	const struct nlattr *attribute = set->by_type[type];

	return attribute ? XXH32(attribute, attribute->nla_len, seed) : seed;
}

static inline bool read_family(unsigned af, enum oh_family *family)
{
	*family = af == AF_INET ? OH_IPV4 : OH_IPV6;
	return af == AF_INET || af == AF_INET6;
}

/* `text` is zeroed, and stays terminated. */
static inline void get_text(const struct attributes *set, unsigned type, char *text, size_t size)
{
	const struct nlattr *attribute = set->by_type[type];

	if (attribute)
		memcpy(text, mnl_attr_get_payload(attribute),
		       OH_MIN(mnl_attr_get_payload_len(attribute), size - 1));
}
