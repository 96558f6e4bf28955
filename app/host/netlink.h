/* SPDX-License-Identifier: BSD-3-Clause */
/* Requests to the kernel. Each waits for its answer, and returns 0 or a negative errno. */
#pragma once

#include "app/host/message.h"

struct mnl_socket;

/* A bound rtnetlink socket, or NULL with errno set. `flags` is 0 or SOCK_NONBLOCK. */
struct mnl_socket *netlink_open(int flags);
/* Accepts NULL. */
void netlink_close(struct mnl_socket *socket);

/* Returns the size of one datagram, or a negative errno. */
int netlink_receive(struct mnl_socket *socket, void *datagram, size_t room);

/* Starts a dump of RTM_GETLINK or the like, and leaves the answer for the caller to read. */
int netlink_start_dump(struct mnl_socket *socket, uint16_t type, uint8_t family);
/* The same for one table of routes. Before Linux 4.20, the answer has all the others too. */
int netlink_start_table_dump(struct mnl_socket *socket, uint8_t family, uint8_t table);

/* The same, and reads it all. `visit` must not use this socket. */
typedef void message_visitor(void *context, const struct message *message);
int netlink_dump(struct mnl_socket *socket, uint16_t type, message_visitor *visit, void *context);

/* The same on a socket of its own, for any bus, undecoded. `visit` returns MNL_CB_OK or _STOP. */
int netlink_scan(int bus, uint16_t type, int (*visit)(const struct nlmsghdr *, void *));

int netlink_get_link(struct mnl_socket *socket, int ifindex, struct kernel_link *link);

enum link_parts {
	LINK_UP = 1 << 0, /* or down, by IFF_UP of its flags */
	LINK_MTU = 1 << 1,
	LINK_MAC = 1 << 2,
	LINK_VRF = 1 << 3,
};

/* Also sets IFF_NOARP, if the link has it. */
int netlink_set_link(struct mnl_socket *socket, const struct kernel_link *link, unsigned parts);
int netlink_set_group(struct mnl_socket *socket, int ifindex, uint32_t group);
int netlink_delete_link(struct mnl_socket *socket, int ifindex);
/* Deletes every link of the group. */
int netlink_delete_group(struct mnl_socket *socket, uint32_t group);
int netlink_set_alias(struct mnl_socket *socket, int ifindex, const char *alias);
/* Otherwise the first IPv4 address of a subnet takes all later ones with it when it goes. */
int netlink_promote_secondaries(struct mnl_socket *socket, int ifindex);

/* One that exists gives -EEXIST, unless `replace`. */
int netlink_add_address(struct mnl_socket *socket, const struct kernel_address *address,
			bool replace);
int netlink_delete_address(struct mnl_socket *socket, const struct kernel_address *address);

/* Adds or replaces one of our own routes, by paths that need no subnet; with none, deletes it. */
int netlink_export_route(struct mnl_socket *socket, const struct kernel_route *route);

/* Has Linux resolve or recheck a neighbor, as if it had a packet for it. */
int netlink_use_neighbor(struct mnl_socket *socket, int ifindex, const struct oh_addr *addr);

/* Adds or deletes a link's clsact qdisc, which holds filters. Adding one twice gives -EEXIST. */
int netlink_set_clsact(struct mnl_socket *socket, int ifindex, bool present);
/* Adds or deletes our filter there, which drops what arrives once packet sockets have seen it. */
int netlink_set_ingress_drop(struct mnl_socket *socket, int ifindex, bool present);
