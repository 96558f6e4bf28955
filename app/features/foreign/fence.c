/* SPDX-License-Identifier: BSD-3-Clause */
#include "app/features/foreign/fence.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdlib.h>

#include "app/host/attributes.h"
#include "app/host/netlink.h"
#include "lib/base/mem.h"

#define CHAIN "forward"
#define POSTS_A_MESSAGE 1024 /* an attribute holds less than 64 KiB */
#define FIXED_ROOM 4096	     /* for all of a batch but its sets' elements */
#define ROOM_A_POST (POST_ROLES * 32)

/* The kernel only keeps these two, so that `nft list` shows names. */
#define NFT_TYPE_IFNAME 41
static const struct {
	uint8_t type, size;
	uint32_t value;
} __attribute__((packed)) keys_in_host_order = {0, sizeof(uint32_t), 1};

static const char *const set_names[POST_ROLES] = {"ours", "passed", "opened"};

/* In a VRF, `iif` is the VRF's device, and `sdif` the link itself. */
static const struct rule {
	enum nft_meta_keys link;
	enum post_role role;
	unsigned verdict;
} rules[] = {
	/* The first that matches decides. */
	{NFT_META_OIFNAME, POST_PASSED, NF_ACCEPT},
	{NFT_META_IIFNAME, POST_OURS, NF_DROP},
	{NFT_META_SDIFNAME, POST_OURS, NF_DROP},
	/* What is left came from another link than ours. */
	{NFT_META_OIFNAME, POST_OURS, NF_ACCEPT},
	{NFT_META_IIFNAME, POST_OPENED, NF_DROP},
	{NFT_META_SDIFNAME, POST_OPENED, NF_DROP},
};

/* Messages in a zeroed buffer that has room for them all. */
struct batch {
	char *start;
	struct nlmsghdr *last;
	uint8_t family;
};

static uint8_t protocol_of(enum oh_family family)
{
	return family == OH_IPV4 ? NFPROTO_IPV4 : NFPROTO_IPV6;
}

static char *end_of(const struct batch *batch)
{
	return batch->last ? mnl_nlmsg_get_payload_tail(batch->last) : batch->start;
}

static void add_header(struct batch *batch, uint16_t type, uint16_t flags)
{
	struct nfgenmsg *fixed;

	batch->last = mnl_nlmsg_put_header(end_of(batch));
	batch->last->nlmsg_type = type;
	batch->last->nlmsg_flags = NLM_F_REQUEST | flags;
	fixed = mnl_nlmsg_put_extra_header(batch->last, sizeof(*fixed));
	*fixed = (struct nfgenmsg){batch->family, NFNETLINK_V0, htobe16(NFNL_SUBSYS_NFTABLES)};
}

/* Every kind of message names its table by the same attribute. */
static struct nlmsghdr *add_message(struct batch *batch, enum nf_tables_msg_types type,
				    uint16_t flags)
{
	add_header(batch, NFNL_SUBSYS_NFTABLES << 8 | type, flags);
	mnl_attr_put_strz(batch->last, NFTA_TABLE_NAME, FENCE_TABLE);
	return batch->last;
}

static void put_number(struct nlmsghdr *header, uint16_t type, uint32_t number)
{
	mnl_attr_put_u32(header, type, htobe32(number));
}

static void add_chain(struct batch *batch)
{
	struct nlmsghdr *header = add_message(batch, NFT_MSG_NEWCHAIN, NLM_F_CREATE);
	struct nlattr *hook;

	mnl_attr_put_strz(header, NFTA_CHAIN_NAME, CHAIN);
	mnl_attr_put_strz(header, NFTA_CHAIN_TYPE, "filter");
	hook = mnl_attr_nest_start(header, NFTA_CHAIN_HOOK);
	put_number(header, NFTA_HOOK_HOOKNUM, NF_INET_FORWARD);
	put_number(header, NFTA_HOOK_PRIORITY, 0);
	mnl_attr_nest_end(header, hook);
}

static void add_elements(struct batch *batch, enum post_role role, const struct post *posts,
			 size_t count)
{
	struct nlmsghdr *header = add_message(batch, NFT_MSG_NEWSETELEM, NLM_F_CREATE);
	struct nlattr *list;

	mnl_attr_put_strz(header, NFTA_SET_ELEM_LIST_SET, set_names[role]);
	list = mnl_attr_nest_start(header, NFTA_SET_ELEM_LIST_ELEMENTS);
	for (size_t i = 0; i < count; i++) {
		struct nlattr *element, *key;

		if (!(posts[i].roles & 1U << role))
			continue;
		element = mnl_attr_nest_start(header, NFTA_LIST_ELEM);
		key = mnl_attr_nest_start(header, NFTA_SET_ELEM_KEY);
		mnl_attr_put(header, NFTA_DATA_VALUE, IF_NAMESIZE, posts[i].name);
		mnl_attr_nest_end(header, key);
		mnl_attr_nest_end(header, element);
	}
	mnl_attr_nest_end(header, list);
}

static void add_set(struct batch *batch, enum post_role role, const struct post *posts,
		    size_t count)
{
	struct nlmsghdr *header = add_message(batch, NFT_MSG_NEWSET, NLM_F_CREATE);

	mnl_attr_put_strz(header, NFTA_SET_NAME, set_names[role]);
	put_number(header, NFTA_SET_ID, role);
	put_number(header, NFTA_SET_KEY_TYPE, NFT_TYPE_IFNAME);
	put_number(header, NFTA_SET_KEY_LEN, IF_NAMESIZE);
	mnl_attr_put(header, NFTA_SET_USERDATA, sizeof(keys_in_host_order), &keys_in_host_order);
	for (size_t at = 0; at < count; at += POSTS_A_MESSAGE)
		add_elements(batch, role, posts + at, OH_MIN(count - at, POSTS_A_MESSAGE));
}

struct expression {
	struct nlattr *element, *data;
};

static struct expression begin_expression(struct nlmsghdr *header, const char *name)
{
	struct nlattr *element = mnl_attr_nest_start(header, NFTA_LIST_ELEM);

	mnl_attr_put_strz(header, NFTA_EXPR_NAME, name);
	return (struct expression){element, mnl_attr_nest_start(header, NFTA_EXPR_DATA)};
}

static void end_expression(struct nlmsghdr *header, struct expression expression)
{
	mnl_attr_nest_end(header, expression.data);
	mnl_attr_nest_end(header, expression.element);
}

static void put_match(struct nlmsghdr *header, const struct rule *rule)
{
	struct expression expression = begin_expression(header, "meta");

	put_number(header, NFTA_META_KEY, rule->link);
	put_number(header, NFTA_META_DREG, NFT_REG_1);
	end_expression(header, expression);
	expression = begin_expression(header, "lookup");
	mnl_attr_put_strz(header, NFTA_LOOKUP_SET, set_names[rule->role]);
	put_number(header, NFTA_LOOKUP_SREG, NFT_REG_1);
	end_expression(header, expression);
}

static void put_verdict(struct nlmsghdr *header, unsigned code)
{
	struct expression expression = begin_expression(header, "immediate");
	struct nlattr *data, *verdict;

	put_number(header, NFTA_IMMEDIATE_DREG, NFT_REG_VERDICT);
	data = mnl_attr_nest_start(header, NFTA_IMMEDIATE_DATA);
	verdict = mnl_attr_nest_start(header, NFTA_DATA_VERDICT);
	put_number(header, NFTA_VERDICT_CODE, code);
	mnl_attr_nest_end(header, verdict);
	mnl_attr_nest_end(header, data);
	end_expression(header, expression);
}

static void add_rule(struct batch *batch, const struct rule *rule)
{
	struct nlmsghdr *header = add_message(batch, NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND);
	struct nlattr *list;

	mnl_attr_put_strz(header, NFTA_RULE_CHAIN, CHAIN);
	list = mnl_attr_nest_start(header, NFTA_RULE_EXPRESSIONS);
	put_match(header, rule);
	end_expression(header, begin_expression(header, "counter"));
	put_verdict(header, rule->verdict);
	mnl_attr_nest_end(header, list);
}

/* Sends the messages, and reads up to an error, an acknowledgement or the end of a dump. */
static int converse(const struct batch *batch, mnl_cb_t visit, void *context)
{
	struct mnl_socket *socket =
		mnl_socket_open2(NETLINK_NETFILTER, SOCK_CLOEXEC | SOCK_NONBLOCK);
	int size = end_of(batch) - batch->start, yes = 1, status;
	uint32_t answer[8192];

	if (!socket)
		return -errno;
	if (size > FIXED_ROOM)
		setsockopt(mnl_socket_get_fd(socket), SOL_SOCKET, SO_SNDBUFFORCE, &size,
			   sizeof(size));
	mnl_socket_setsockopt(socket, NETLINK_CAP_ACK, &yes, sizeof(yes));
	status = mnl_socket_sendto(socket, batch->start, size) < 0 ? MNL_CB_ERROR : MNL_CB_OK;
	while (status == MNL_CB_OK) {
		size = mnl_socket_recvfrom(socket, answer, sizeof(answer));
		status = size < 0 ? MNL_CB_ERROR : mnl_cb_run(answer, size, 0, 0, visit, context);
	}
	status = status == MNL_CB_STOP ? 0 : -errno;
	netlink_close(socket);
	return status;
}

int fence_build(enum oh_family family, const struct post *posts, size_t count)
{
	struct batch batch = {oh_alloc(FIXED_ROOM + count * ROOM_A_POST), NULL,
			      protocol_of(family)};
	int status;

	if (!batch.start)
		return -ENOMEM;
	add_header(&batch, NFNL_MSG_BATCH_BEGIN, 0);
	add_message(&batch, NFT_MSG_NEWTABLE, NLM_F_CREATE); /* so that there is one to delete */
	add_message(&batch, NFT_MSG_DELTABLE, 0);
	if (count) {
		add_message(&batch, NFT_MSG_NEWTABLE, NLM_F_CREATE);
		add_chain(&batch);
		for (enum post_role role = 0; role < POST_ROLES; role++)
			add_set(&batch, role, posts, count);
		for (size_t i = 0; i < OH_COUNT(rules); i++)
			add_rule(&batch, &rules[i]);
	}
	batch.last->nlmsg_flags |= NLM_F_ACK; /* any error comes before it */
	add_header(&batch, NFNL_MSG_BATCH_END, 0);
	status = converse(&batch, NULL, NULL);
	free(batch.start);
	return status;
}

static int count_rule(const struct nlmsghdr *header OH_UNUSED, void *count)
{
	++*(size_t *)count;
	return MNL_CB_OK;
}

bool fence_stands(enum oh_family family)
{
	uint32_t request[32] = {0};
	struct batch batch = {(char *)request, NULL, protocol_of(family)};
	size_t count = 0;

	add_message(&batch, NFT_MSG_GETRULE, NLM_F_DUMP);
	return converse(&batch, count_rule, &count) == 0 && count == OH_COUNT(rules);
}

struct visitor {
	void (*visit)(void *context, const char *name);
	void *context;
};

/* An attribute that is missing holds none. */
static struct attributes inside(const struct nlattr *nest)
{
	struct attributes set = {0};

	if (nest)
		index_attributes(&set, mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest));
	return set;
}

static int visit_elements(const struct nlmsghdr *header, void *context)
{
	const struct visitor *visitor = context;
	const struct nlattr *element;
	struct attributes set;

	if (!split(header, sizeof(struct nfgenmsg), &set) ||
	    !set.by_type[NFTA_SET_ELEM_LIST_ELEMENTS])
		return MNL_CB_OK;
	mnl_attr_for_each_nested(element, set.by_type[NFTA_SET_ELEM_LIST_ELEMENTS]) {
		struct attributes key = inside(inside(element).by_type[NFTA_SET_ELEM_KEY]);
		char name[IF_NAMESIZE] = "";

		get_text(&key, NFTA_DATA_VALUE, name, sizeof(name));
		visitor->visit(visitor->context, name);
	}
	return MNL_CB_OK;
}

int fence_list_opened(enum oh_family family, void (*visit)(void *context, const char *name),
		      void *context)
{
	uint32_t request[32] = {0};
	struct batch batch = {(char *)request, NULL, protocol_of(family)};

	mnl_attr_put_strz(add_message(&batch, NFT_MSG_GETSETELEM, NLM_F_DUMP),
			  NFTA_SET_ELEM_LIST_SET, set_names[POST_OPENED]);
	return converse(&batch, visit_elements, &(struct visitor){visit, context});
}
