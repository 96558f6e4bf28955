/* SPDX-License-Identifier: BSD-3-Clause */
/* The kernel's routing messages (rtnetlink), as plain structures. */
#pragma once

#include "app/host/link_message.h"

#define KERNEL_PATHS_MAX 64

/* It has no padding, so it may be compared and hashed as bytes. */
struct kernel_path {
	int ifindex;
	struct oh_addr gateway;
	bool has_gateway;
	uint16_t zero;
	uint32_t weight;
};

enum kernel_action {
	KERNEL_FORWARD,
	KERNEL_BLACKHOLE,
	KERNEL_UNREACHABLE,
	KERNEL_PROHIBIT,
	KERNEL_LOCAL,
};

/* Why onehop cannot do as a route says. */
enum kernel_flaw {
	FLAW_NONE,
	FLAW_TOS,
	FLAW_SOURCE,
	FLAW_TYPE,
	FLAW_ENCAP,
	FLAW_GATEWAY,
	FLAW_PATHS,
	FLAW_COUNT,
};

/* Where a route goes among those of the same prefix and metric, of which the first wins. */
enum kernel_place {
	PLACE_ALONE,
	PLACE_REPLACE,
	PLACE_FIRST,
	PLACE_LAST,
};

/* What a route does: all of it but prefix and metric. No padding; unused paths are undefined. */
struct kernel_target {
	uint32_t selector; /* a hash of the TOS or source that it is limited to; 0 for most */
	uint32_t variant;  /* a hash of what else tells two IPv4 routes apart */
	uint32_t object;   /* the next-hop object that stands for the paths, or 0 */
	uint32_t table;	   /* that of a route that forwards, since its paths may be leaks; else 0 */
	uint16_t mtu;	   /* 0: that of the link */
	bool connected;	   /* Linux made it for an address's subnet */
	uint8_t zero;
	uint8_t action;
	uint8_t flaw;
	bool merges; /* IPv6 joins such routes into one multipath route, and deletes path by path */
	uint8_t count;
	struct kernel_path paths[KERNEL_PATHS_MAX]; /* sorted */
};

/*
 * The metric of the routes that onehop gives to Linux, with ADDRESS_PROTOCOL as their protocol. Any
 * other route of the prefix wins; FRR too, which reads the top byte as a distance.
 */
#define EXPORT_METRIC (255U << 24 | ADDRESS_PROTOCOL)

struct kernel_route {
	struct oh_prefix prefix;
	uint32_t metric;
	enum kernel_place place;
	struct kernel_target target;
	uint32_t table; /* RT_TABLE_MAIN, or any other */
	bool exported;	/* it is one of our own */
};

/* A next-hop object: a blackhole, one path, or a group of other objects. */
struct kernel_object {
	uint32_t id;
	enum kernel_flaw flaw;
	bool blackhole;
	struct kernel_path path;
	unsigned count;
	struct {
		uint32_t id, weight;
	} members[KERNEL_PATHS_MAX];
};

struct message {
	enum message_kind kind;
	bool deleted;
	union {
		struct kernel_link link;
		struct kernel_address address;
		struct kernel_neighbor neighbor;
		struct kernel_route route;
		struct kernel_object object;
	};
};

/* Whether a whole message lies in the `size` bytes at `header`. libmnl 1.0.4 lets 2^31 pass. */
static inline bool message_fits(const struct nlmsghdr *header, int size)
{
	return size >= (int)sizeof(*header) && header->nlmsg_len >= sizeof(*header) &&
	       header->nlmsg_len <= (unsigned)size;
}

/* Reads no byte past `header->nlmsg_len`, whatever the content. */
void message_decode(const struct nlmsghdr *header, struct message *message);

/* The bytes of `target` that count. */
static inline size_t kernel_target_size(const struct kernel_target *target)
{
	return offsetof(struct kernel_target, paths) + target->count * sizeof(target->paths[0]);
}

/* Completes "this route ...". */
const char *kernel_flaw_text(enum kernel_flaw flaw);
