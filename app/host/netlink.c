/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/host/netlink.h"

#include <libmnl/libmnl.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/nexthop.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#define FILTER_PRIORITY 0x6f68U /* "oh": a restart finds it again, and nobody else uses it */

/* Room for any request below. It starts zeroed, since libmnl 1.0.4 does not clear padding. */
union request {
	struct nlmsghdr header;
	char bytes[128];
};

struct mnl_socket *netlink_open(int flags)
{
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | flags);

	if (socket && mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) < 0) {
		int cause = errno;

		mnl_socket_close(socket);
		errno = cause;
		return NULL;
	}
	return socket;
}

void netlink_close(struct mnl_socket *socket)
{
	if (socket)
		mnl_socket_close(socket);
}

int netlink_receive(struct mnl_socket *socket, void *datagram, size_t room)
{
	int size = mnl_socket_recvfrom(socket, datagram, room);

	return size < 0 ? -errno : size;
}

/* Returns the fixed part, for the caller to fill. */
static void *begin(union request *request, uint16_t type, uint16_t flags, size_t fixed_size)
{
	memset(request, 0, sizeof(*request));
	mnl_nlmsg_put_header(request);
	request->header.nlmsg_type = type;
	request->header.nlmsg_flags = NLM_F_REQUEST | flags;
	return mnl_nlmsg_put_extra_header(&request->header, fixed_size);
}

static int send_request(struct mnl_socket *socket, const union request *request)
{
	return mnl_socket_sendto(socket, request, request->header.nlmsg_len) < 0 ? -errno : 0;
}

static int keep_answer(const struct nlmsghdr *header, void *message)
{
	message_decode(header, message);
	return MNL_CB_OK;
}

/* The kernel answers with one message, before the send returns: data, or an acknowledgement. */
static int ask(struct mnl_socket *socket, const union request *request, struct message *answer)
{
	uint32_t buffer[4096];
	ssize_t size = send_request(socket, request);

	if (size < 0)
		return size;
	size = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));
	if (size < 0 || mnl_cb_run(buffer, size, 0, 0, answer ? keep_answer : NULL, answer) < 0)
		return -errno;
	return 0;
}

static uint8_t family_of(const struct oh_addr *addr)
{
	return addr->family == OH_IPV4 ? AF_INET : AF_INET6;
}

static void put_addr(union request *request, uint16_t type, const struct oh_addr *addr)
{
	mnl_attr_put(&request->header, type, oh_family_bits(addr->family) / 8, addr->bytes);
}

int netlink_start_dump(struct mnl_socket *socket, uint16_t type, uint8_t family)
{
	union request request;
	/* Only the newest kind of dump insists on its own fixed part. All start with the family. */
	struct rtgenmsg *fixed =
		begin(&request, type, NLM_F_DUMP,
		      type == RTM_GETNEXTHOP ? sizeof(struct nhmsg) : sizeof(struct rtgenmsg));

	fixed->rtgen_family = family;
	return send_request(socket, &request);
}

int netlink_start_table_dump(struct mnl_socket *socket, uint8_t family, uint8_t table)
{
	union request request;
	struct rtmsg *fixed = begin(&request, RTM_GETROUTE, NLM_F_DUMP, sizeof(*fixed));
	int status;

	*fixed = (struct rtmsg){.rtm_family = family, .rtm_table = table};
	mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &(int){1}, sizeof(int));
	status = send_request(socket, &request);
	mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &(int){0}, sizeof(int));
	return status;
}

struct dump {
	message_visitor *visit;
	void *context;
};

static int visit_answer(const struct nlmsghdr *header, void *context)
{
	const struct dump *dump = context;
	struct message message;

	message_decode(header, &message);
	dump->visit(dump->context, &message);
	return MNL_CB_OK;
}

static int read_dump(struct mnl_socket *socket, uint16_t type, mnl_cb_t visit, void *context)
{
	uint32_t buffer[8192];
	int status = netlink_start_dump(socket, type, AF_UNSPEC);

	if (status < 0)
		return status;
	do {
		ssize_t size = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));

		status = size < 0 ? MNL_CB_ERROR : mnl_cb_run(buffer, size, 0, 0, visit, context);
	} while (status == MNL_CB_OK);
	return status == MNL_CB_STOP ? 0 : -errno;
}

int netlink_dump(struct mnl_socket *socket, uint16_t type, message_visitor *visit, void *context)
{
	return read_dump(socket, type, visit_answer, &(struct dump){visit, context});
}

int netlink_scan(int bus, uint16_t type, int (*visit)(const struct nlmsghdr *, void *))
{
	struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC);
	int status = socket ? read_dump(socket, type, visit, NULL) : -errno;

	netlink_close(socket);
	return status;
}

int netlink_get_link(struct mnl_socket *socket, int ifindex, struct kernel_link *link)
{
	union request request;
	struct ifinfomsg *fixed = begin(&request, RTM_GETLINK, 0, sizeof(*fixed));
	struct message answer = {.kind = MESSAGE_UNKNOWN};
	int status;

	fixed->ifi_index = ifindex;
	status = ask(socket, &request, &answer);
	if (status < 0)
		return status;
	if (answer.kind != MESSAGE_LINK)
		return -EPROTO;
	*link = answer.link;
	return 0;
}

int netlink_set_link(struct mnl_socket *socket, const struct kernel_link *link, unsigned parts)
{
	union request request;
	struct kernel_link present;
	struct ifinfomsg *fixed = begin(&request, RTM_SETLINK, NLM_F_ACK, sizeof(*fixed));
	int status = netlink_get_link(socket, link->ifindex, &present);

	if (status < 0)
		return status;
	fixed->ifi_index = link->ifindex;
	fixed->ifi_change = (parts & LINK_UP ? IFF_UP : 0) | (link->flags & IFF_NOARP);
	fixed->ifi_flags = link->flags & fixed->ifi_change;
	if (parts & LINK_MTU)
		mnl_attr_put_u32(&request.header, IFLA_MTU, link->mtu);
	/* Setting a MAC flushes the link's neighbors, static ones too, even if it is the same. */
	if (parts & LINK_MAC && memcmp(&present.mac, &link->mac, sizeof(link->mac)) != 0)
		mnl_attr_put(&request.header, IFLA_ADDRESS, sizeof(link->mac), &link->mac);
	/* Linux takes the link down and up for this. A master that is no VRF is not ours to drop.
	 */
	if (parts & LINK_VRF && present.table != link->table)
		mnl_attr_put_u32(&request.header, IFLA_MASTER, link->vrf);
	return ask(socket, &request, NULL);
}

static int name_group(struct mnl_socket *socket, uint16_t type, int ifindex, uint32_t group)
{
	union request request;
	struct ifinfomsg *fixed = begin(&request, type, NLM_F_ACK, sizeof(*fixed));

	fixed->ifi_index = ifindex;
	mnl_attr_put_u32(&request.header, IFLA_GROUP, group);
	return ask(socket, &request, NULL);
}

int netlink_set_group(struct mnl_socket *socket, int ifindex, uint32_t group)
{
	return name_group(socket, RTM_SETLINK, ifindex, group);
}

int netlink_delete_link(struct mnl_socket *socket, int ifindex)
{
	union request request;
	struct ifinfomsg *fixed = begin(&request, RTM_DELLINK, NLM_F_ACK, sizeof(*fixed));

	fixed->ifi_index = ifindex;
	return ask(socket, &request, NULL);
}

int netlink_delete_group(struct mnl_socket *socket, uint32_t group)
{
	return name_group(socket, RTM_DELLINK, 0, group);
}

int netlink_set_alias(struct mnl_socket *socket, int ifindex, const char *alias)
{
	union request request;
	struct ifinfomsg *fixed = begin(&request, RTM_SETLINK, NLM_F_ACK, sizeof(*fixed));

	fixed->ifi_index = ifindex;
	if (!mnl_attr_put_str_check(&request.header, sizeof(request), IFLA_IFALIAS, alias))
		return -E2BIG;
	return ask(socket, &request, NULL);
}

/* As the sysctl, but /proc/sys is read-only in many containers. */
int netlink_promote_secondaries(struct mnl_socket *socket, int ifindex)
{
	static const uint16_t path[] = {IFLA_AF_SPEC, AF_INET, IFLA_INET_CONF};
	union request request;
	struct ifinfomsg *fixed = begin(&request, RTM_SETLINK, NLM_F_ACK, sizeof(*fixed));
	struct nlattr *nests[OH_COUNT(path)];

	fixed->ifi_index = ifindex;
	for (size_t i = 0; i < OH_COUNT(path); i++)
		nests[i] = mnl_attr_nest_start(&request.header, path[i]);
	mnl_attr_put_u32(&request.header, IPV4_DEVCONF_PROMOTE_SECONDARIES, 1);
	for (size_t i = 0; i < OH_COUNT(path); i++)
		mnl_attr_nest_end(&request.header, nests[i]);
	return ask(socket, &request, NULL);
}

static int change_address(struct mnl_socket *socket, uint16_t type, uint16_t flags,
			  const struct kernel_address *address)
{
	union request request;
	struct ifaddrmsg *fixed = begin(&request, type, NLM_F_ACK | flags, sizeof(*fixed));

	fixed->ifa_family = family_of(&address->prefix.addr);
	fixed->ifa_prefixlen = address->prefix.length;
	fixed->ifa_index = address->ifindex;
	/* An acknowledged address works at once, as it does on a port without a TAP. */
	fixed->ifa_flags = address->prefix.addr.family == OH_IPV6 ? IFA_F_NODAD : 0;
	put_addr(&request, IFA_LOCAL, &address->prefix.addr);
	put_addr(&request, IFA_ADDRESS, &address->prefix.addr);
	mnl_attr_put_u8(&request.header, ADDRESS_PROTOCOL_ATTRIBUTE, address->protocol);
	return ask(socket, &request, NULL);
}

int netlink_add_address(struct mnl_socket *socket, const struct kernel_address *address,
			bool replace)
{
	return change_address(socket, RTM_NEWADDR,
			      NLM_F_CREATE | (replace ? NLM_F_REPLACE : NLM_F_EXCL), address);
}

int netlink_delete_address(struct mnl_socket *socket, const struct kernel_address *address)
{
	return change_address(socket, RTM_DELADDR, 0, address);
}

static void put_gateway(struct nlmsghdr *header, enum oh_family family, const struct oh_addr *addr)
{
	size_t size = oh_family_bits(addr->family) / 8;
	struct {
		uint16_t family;
		uint8_t bytes[16];
	} via = {family_of(addr)};

	memcpy(via.bytes, addr->bytes, size);
	if (addr->family == family)
		mnl_attr_put(header, RTA_GATEWAY, size, via.bytes);
	else
		mnl_attr_put(header, RTA_VIA, sizeof(via.family) + size, &via);
}

static void put_paths(struct nlmsghdr *header, enum oh_family family,
		      const struct kernel_path *paths, unsigned count)
{
	struct nlattr *nest = mnl_attr_nest_start(header, RTA_MULTIPATH);

	for (unsigned i = 0; i < count; i++) {
		struct rtnexthop *hop = mnl_nlmsg_put_extra_header(header, sizeof(*hop));

		hop->rtnh_ifindex = paths[i].ifindex;
		hop->rtnh_hops = OH_MIN(paths[i].weight - 1, UINT8_MAX);
		hop->rtnh_flags = paths[i].has_gateway ? RTNH_F_ONLINK : 0;
		if (paths[i].has_gateway)
			put_gateway(header, family, &paths[i].gateway);
		hop->rtnh_len = (char *)mnl_nlmsg_get_payload_tail(header) - (char *)hop;
	}
	mnl_attr_nest_end(header, nest);
}

int netlink_export_route(struct mnl_socket *socket, const struct kernel_route *route)
{
	const struct oh_prefix *prefix = &route->prefix;
	const struct kernel_path *paths = route->target.paths;
	unsigned count = route->target.count;
	union {
		union request start;
		char bytes[sizeof(union request) +
			   KERNEL_PATHS_MAX * (sizeof(struct rtnexthop) + 24)];
	} request = {.bytes = {0}};
	struct nlmsghdr *header = &request.start.header;
	struct rtmsg *fixed =
		begin(&request.start, count ? RTM_NEWROUTE : RTM_DELROUTE,
		      NLM_F_ACK | (count ? NLM_F_CREATE | NLM_F_REPLACE : 0), sizeof(*fixed));

	*fixed = (struct rtmsg){
		.rtm_family = family_of(&prefix->addr),
		.rtm_dst_len = prefix->length,
		.rtm_protocol = ADDRESS_PROTOCOL,
		.rtm_scope = count ? RT_SCOPE_UNIVERSE : RT_SCOPE_NOWHERE,
		.rtm_type = RTN_UNICAST,
	};
	put_addr(&request.start, RTA_DST, &prefix->addr);
	mnl_attr_put_u32(header, RTA_TABLE, route->table);
	mnl_attr_put_u32(header, RTA_PRIORITY, EXPORT_METRIC);
	if (route->target.mtu) {
		struct nlattr *metrics = mnl_attr_nest_start(header, RTA_METRICS);

		mnl_attr_put_u32(header, RTAX_MTU, route->target.mtu);
		mnl_attr_nest_end(header, metrics);
	}
	if (count > 1) {
		put_paths(header, prefix->addr.family, paths, count);
	} else if (count) {
		mnl_attr_put_u32(header, RTA_OIF, paths->ifindex);
		fixed->rtm_flags = paths->has_gateway ? RTNH_F_ONLINK : 0;
		if (paths->has_gateway)
			put_gateway(header, prefix->addr.family, &paths->gateway);
	}
	return ask(socket, &request.start, NULL);
}

int netlink_use_neighbor(struct mnl_socket *socket, int ifindex, const struct oh_addr *addr)
{
	union request request;
	struct ndmsg *fixed =
		begin(&request, RTM_NEWNEIGH, NLM_F_ACK | NLM_F_CREATE, sizeof(*fixed));

	fixed->ndm_family = family_of(addr);
	fixed->ndm_ifindex = ifindex;
	fixed->ndm_flags = NTF_USE;
	put_addr(&request, NDA_DST, addr);
	return ask(socket, &request, NULL);
}

int netlink_set_clsact(struct mnl_socket *socket, int ifindex, bool present)
{
	union request request;
	struct tcmsg *fixed =
		begin(&request, present ? RTM_NEWQDISC : RTM_DELQDISC,
		      NLM_F_ACK | (present ? NLM_F_CREATE | NLM_F_EXCL : 0), sizeof(*fixed));

	fixed->tcm_ifindex = ifindex;
	fixed->tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0);
	fixed->tcm_parent = TC_H_CLSACT;
	mnl_attr_put_strz(&request.header, TCA_KIND, "clsact");
	return ask(socket, &request, NULL);
}

int netlink_set_ingress_drop(struct mnl_socket *socket, int ifindex, bool present)
{
	/* Classic BPF, which needs no further privilege. */
	const struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, TC_ACT_SHOT);
	union request request;
	struct tcmsg *fixed = begin(&request, present ? RTM_NEWTFILTER : RTM_DELTFILTER,
				    NLM_F_ACK | (present ? NLM_F_CREATE : 0), sizeof(*fixed));
	struct nlattr *options;

	fixed->tcm_ifindex = ifindex;
	fixed->tcm_handle = 1;
	fixed->tcm_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS);
	fixed->tcm_info = TC_H_MAKE(FILTER_PRIORITY << 16, htobe16(ETH_P_ALL));
	mnl_attr_put_strz(&request.header, TCA_KIND, "bpf");
	options = mnl_attr_nest_start(&request.header, TCA_OPTIONS);
	mnl_attr_put_u16(&request.header, TCA_BPF_OPS_LEN, 1);
	mnl_attr_put(&request.header, TCA_BPF_OPS, sizeof(drop), &drop);
	mnl_attr_put_u32(&request.header, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
	mnl_attr_nest_end(&request.header, options);
	return ask(socket, &request, NULL);
}
