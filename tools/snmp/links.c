/* SPDX-License-Identifier: BSD-3-Clause */
#include "tools/snmp/links.h"

#include <libmnl/libmnl.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <stdlib.h>

#include "app/features/snmp/snmp.h"
#include "lib/base/addr.h"

#define DUMP_BUFFER 32768

static enum if_type type_of(const struct ifinfomsg *link)
{
	switch (link->ifi_type) {
	case ARPHRD_ETHER:
		return IF_TYPE_ETHERNET;
	case ARPHRD_PPP:
		return IF_TYPE_PPP;
	case ARPHRD_LOOPBACK:
		return IF_TYPE_LOOPBACK;
	case ARPHRD_TUNNEL:
	case ARPHRD_TUNNEL6:
	case ARPHRD_SIT:
	case ARPHRD_IPGRE:
	case ARPHRD_IP6GRE:
		return IF_TYPE_TUNNEL;
	default:
		return IF_TYPE_OTHER;
	}
}

static json_t *describe_counters(const void *payload, size_t size)
{
	struct rtnl_link_stats64 stats = {0};

	memcpy(&stats, payload, OH_MIN(size, sizeof(stats)));
	/* snmpd has a column of its own for multicast. */
	stats.rx_packets -= OH_MIN(stats.multicast, stats.rx_packets);
	return json_pack("{sI sI sI sI sI sI sI}", "rx_packets", stats.rx_packets, "rx_bytes",
			 stats.rx_bytes, "rx_discards", stats.rx_dropped + stats.rx_missed_errors,
			 "rx_errors", stats.rx_errors, "tx_packets", stats.tx_packets, "tx_bytes",
			 stats.tx_bytes, "tx_errors", stats.tx_errors);
}

static int take_attribute(const struct nlattr *attribute, void *row)
{
	const char *payload = mnl_attr_get_payload(attribute);
	size_t size = mnl_attr_get_payload_len(attribute);
	uint16_t type = mnl_attr_get_type(attribute);

	if (type == IFLA_IFNAME)
		json_object_set_new(row, "name",
				    json_stringn_nocheck(payload, strnlen(payload, size)));
	else if (type == IFLA_MTU && size == sizeof(uint32_t))
		json_object_set_new(row, "mtu", json_integer(mnl_attr_get_u32(attribute)));
	else if (type == IFLA_ADDRESS && size == sizeof(struct oh_mac) &&
		 memcmp(payload, &(struct oh_mac){0}, size) != 0)
		json_object_set_new(row, "mac", json_string(oh_mac_text((const void *)payload).s));
	else if (type == IFLA_STATS64)
		json_object_update_new(row, describe_counters(payload, size));
	return MNL_CB_OK;
}

static int take_link(const struct nlmsghdr *message, void *listing)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	json_t *row = json_pack("{si si sb sb}", "ifindex", link->ifi_index, "type", type_of(link),
				"admin_up", link->ifi_flags & IFF_UP, "up",
				link->ifi_flags & IFF_RUNNING);

	if (json_array_append_new(listing, row) < 0) {
		errno = ENOMEM;
		return MNL_CB_ERROR;
	}
	return mnl_attr_parse(message, sizeof(*link), take_attribute, row);
}

int links_list(json_t *listing)
{
	static char buffer[DUMP_BUFFER] OH_ALIGNED;
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
	int status;

	if (!socket)
		return -errno;
	request->nlmsg_type = RTM_GETLINK;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(request, sizeof(struct ifinfomsg));
	status = mnl_socket_sendto(socket, request, request->nlmsg_len) < 0 ? MNL_CB_ERROR
									    : MNL_CB_OK;
	while (status == MNL_CB_OK) {
		ssize_t size = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));

		status = size < 0 ? MNL_CB_ERROR
				  : mnl_cb_run(buffer, size, 0, 0, take_link, listing);
	}
	status = status == MNL_CB_ERROR ? -errno : 0;
	mnl_socket_close(socket);
	return status;
}

void link_add_speed(json_t *row)
{
	const char *name = json_string_value(json_object_get(row, "name"));
	char path[64], text[16];
	FILE *file;

	snprintf(path, sizeof(path), "/sys/class/net/%s/speed", name ? name : "");
	file = fopen(path, "re");
	if (!file)
		return;
	if (fgets(text, sizeof(text), file) && text[0] != '-')
		json_object_set_new(row, "mbps", json_integer(strtol(text, NULL, 10)));
	fclose(file);
}
